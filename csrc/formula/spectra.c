/* Runs a rational formula on spectra. */
#include "formula/formula.h"

#include "spectral/convolution.h"
#include <string.h>

typedef struct {
  const ld_code *code;
  const ld_convolution *tables;
  const ld_monitor *monitor;
  size_t size;
  double *registers, *workspace, **call_rows;
} machine;

static double *row(const machine *m, int number) {
  return m->registers + number * m->size;
}

static ld_status run_call(const machine *m, const ld_step *step) {
  const ld_model *model = m->code->calls[step->operands[0]].model;
  ld_batch rows = ld_call_batch(m->code, step, m->registers, m->size, m->call_rows);
  return model->convolve(model, m->tables, &rows, m->monitor);
}

static ld_status run_step(const machine *m, const ld_step *step) {
  if (step->operation == LD_CALL) return run_call(m, step);
  double *y = row(m, step->result);
  const double *a = row(m, step->operands[0]), *b = row(m, step->operands[1]);
  double k = ld_takes_number(step->operation) ? m->code->numbers[step->operands[2]] : 0;
  switch (step->operation) {
  case LD_CONSTANT: y[0] = k; break;
  case LD_SHIFT:
    memcpy(y, a, m->size * sizeof *y);
    y[0] += k;
    break;
  case LD_SCALE:
    for (size_t p = 0; p < m->size; p++) y[p] = k * a[p];
    break;
  case LD_SCALE_ADD:
    for (size_t p = 0; p < m->size; p++) y[p] = k * a[p] + b[p];
    break;
  case LD_MUL:
  case LD_CHAIN: ld_convolve(m->tables, a, b, y, m->workspace); break;
  case LD_MUL_ADD:
  case LD_CHAIN_ADD:
    ld_convolve(m->tables, a, b, y, m->workspace);
    for (size_t p = 0; p < m->size; p++) y[p] += row(m, step->operands[2])[p];
    break;
  case LD_DIV: return ld_deconvolve(m->tables, a, b, y, m->monitor);
  default: ld_elementwise(step->operation, m->size, (const double *[]){a, b}, y);
  }
  return LD_OK;
}

static ld_status run(ld_arena *scratch, const ld_model *model, machine *m, const ld_batch *rows) {
  const ld_code *code = m->code;
  size_t bytes = m->size * sizeof(double);
  m->registers = LD_NEW(scratch, double, (code->registers * m->size));
  m->call_rows = LD_NEW(scratch, double *, ld_most_call_rows(code));
  m->workspace = LD_NEW(scratch, double, ld_convolution_workspace(m->tables));
  LD_TRY(ld_arena_status(scratch));
  for (int i = 0; i < model->inputs; i++) memcpy(row(m, i), rows->x[i], bytes);
  for (int s = 0; s < code->step_count; s++) {
    LD_TRY(ld_poll(m->monitor));
    LD_TRY(run_step(m, &code->steps[s]));
  }
  for (int o = 0; o < model->outputs; o++) memcpy(rows->y[o], row(m, code->results[o]), bytes);
  for (int d = 0; rows->dy && d < model->outputs * model->inputs; d++)
    if (model->depends[d]) memcpy(rows->dy[d], row(m, code->results[model->outputs + d]), bytes);
  return LD_OK;
}

ld_status ld_formula_convolve(const ld_model *model, const ld_convolution *convolution,
                              const ld_batch *rows, const ld_monitor *monitor) {
  const ld_formula *formula = (const ld_formula *)model;
  machine m = {.code = rows->dy ? &formula->derivatives.rows : &formula->values.rows,
               .tables = convolution,
               .monitor = monitor,
               .size = 2 * (size_t)convolution->set->count};
  ld_arena scratch = {0};
  ld_status status = run(&scratch, model, &m, rows);
  ld_arena_free(&scratch);
  return status;
}
