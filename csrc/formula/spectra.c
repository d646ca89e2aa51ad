/* Runs a rational formula on spectra. */
#include "formula/formula.h"

#include "spectral/convolution.h"
#include <string.h>

typedef struct {
  const ld_formula *formula;
  const ld_convolution *tables;
  size_t size;
  double **rows, *workspace;
  bool derivatives;
} machine;

static bool is_constant(const machine *m, int operand) {
  int inputs = m->formula->base.inputs;
  return operand >= inputs && operand < inputs + m->formula->constant_count;
}

static ld_status scale(const machine *m, const double *spectrum, double factor, double *result) {
  for (size_t k = 0; k < m->size; k++) result[k] = factor * spectrum[k];
  return LD_OK;
}

static ld_status run_step(const machine *m, const ld_step *step) {
  double *result = m->rows[step->result];
  if (step->operation == LD_CALL) {
    const ld_call *call = &m->formula->calls[step->operands[0]];
    const double *arguments[LD_MOST_ARGUMENTS];
    double *const *y = m->rows + step->result;
    return call->model->convolve(call->model, m->tables,
                                 ld_call_arguments(call, m->rows, arguments), y,
                                 m->derivatives ? y + call->model->outputs : NULL);
  }
  const double *x[2] = {m->rows[step->operands[0]], m->rows[step->operands[1]]};
  switch (step->operation) {
  case LD_MUL:
  case LD_CHAIN:
    if (is_constant(m, step->operands[0])) return scale(m, x[1], x[0][0], result);
    if (is_constant(m, step->operands[1])) return scale(m, x[0], x[1][0], result);
    ld_convolve(m->tables, x[0], x[1], result, m->workspace);
    return LD_OK;
  case LD_DIV:
    if (is_constant(m, step->operands[1])) return scale(m, x[0], 1 / x[1][0], result);
    return ld_deconvolve(m->tables, x[0], x[1], result);
  default: ld_elementwise(step->operation, m->size, x, result); return LD_OK;
  }
}

static ld_status run(ld_arena *scratch, machine *m, const double *const *x, double *const *y,
                     double *const *dy) {
  const ld_formula *formula = m->formula;
  int inputs = formula->base.inputs, outputs = formula->base.outputs;
  double *storage = LD_NEW(scratch, double, (formula->registers * m->size));
  m->rows = LD_NEW(scratch, double *, formula->registers);
  m->workspace = LD_NEW(scratch, double, ld_convolution_workspace(m->tables));
  LD_TRY(ld_arena_status(scratch));
  for (int r = 0; r < formula->registers; r++) {
    m->rows[r] = r < inputs ? (double *)x[r] : storage + r * m->size;
    if (is_constant(m, r)) m->rows[r][0] = formula->constants[r - inputs];
  }
  for (int s = 0; s < (dy ? formula->step_count : formula->value_steps); s++)
    LD_TRY(run_step(m, &formula->steps[s]));
  for (int o = 0; o < outputs; o++)
    memcpy(y[o], m->rows[formula->results[o]], m->size * sizeof(double));
  for (int d = 0; dy && d < outputs * inputs; d++)
    if (formula->base.depends[d])
      memcpy(dy[d], m->rows[formula->results[outputs + d]], m->size * sizeof(double));
  return LD_OK;
}

ld_status ld_formula_convolve(const ld_model *model, const ld_convolution *convolution,
                              const double *const *x, double *const *y, double *const *dy) {
  machine m = {.formula = (const ld_formula *)model,
               .tables = convolution,
               .size = 2 * (size_t)convolution->set->count,
               .derivatives = dy != NULL};
  ld_arena scratch = {0};
  ld_status status = run(&scratch, &m, x, y, dy);
  ld_arena_free(&scratch);
  return status;
}
