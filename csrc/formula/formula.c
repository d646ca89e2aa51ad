/* Runs a formula on points, a block at a time so that its registers stay in cache. */
#include "formula/formula.h"

#include <string.h>

enum { BLOCK = 128 };

static void run_step(const ld_formula *formula, const ld_step *step, double *const *rows,
                     size_t count, const ld_batch *batch) {
  double *result = rows[step->result];
  if (step->operation == LD_CALL) {
    const ld_call *call = &formula->calls[step->operands[0]];
    const double *arguments[LD_MOST_ARGUMENTS];
    ld_batch inner = {.count = count,
                      .x = ld_call_arguments(call, rows, arguments),
                      .y = rows + step->result,
                      .dy = batch->dy ? rows + step->result + call->model->outputs : NULL,
                      .scratch = rows[formula->registers],
                      .tangent = formula->tangent};
    call->model->evaluate(call->model, &inner);
  } else {
    const double *x[3] = {rows[step->operands[0]], rows[step->operands[1]],
                          rows[step->operands[2]]};
    ld_elementwise(step->operation, count, x, result);
  }
}

/* The scratch holds the rows' addresses, the rows, and then the scratch of the models called. */
static size_t room_for_addresses(const ld_formula *formula) {
  return ((size_t)formula->registers / 8 + 1) * 8;
}

static void evaluate(const ld_model *model, ld_batch *batch) {
  const ld_formula *formula = (const ld_formula *)model;
  int inputs = model->inputs, outputs = model->outputs;
  int steps = batch->dy ? formula->step_count : formula->value_steps;
  size_t stride = batch->count < BLOCK ? (batch->count + 7) / 8 * 8 : BLOCK;
  double **rows = (double **)batch->scratch;
  for (int r = inputs; r <= formula->registers; r++)
    rows[r] = batch->scratch + room_for_addresses(formula) + (r - inputs) * stride;
  for (int c = 0; c < formula->constant_count; c++)
    for (size_t p = 0; p < stride; p++) rows[inputs + c][p] = formula->constants[c];

  for (size_t start = 0; start < batch->count; start += BLOCK) {
    size_t count = batch->count - start < BLOCK ? batch->count - start : BLOCK;
    for (int i = 0; i < inputs; i++) rows[i] = (double *)batch->x[i] + start;
    for (int s = 0; s < steps; s++) run_step(formula, &formula->steps[s], rows, count, batch);
    for (int o = 0; o < outputs; o++)
      memcpy(batch->y[o] + start, rows[formula->results[o]], count * sizeof(double));
    for (int d = 0; batch->dy && d < outputs * inputs; d++)
      if (model->depends[d])
        memcpy(batch->dy[d] + start, rows[formula->results[outputs + d]], count * sizeof(double));
  }
}

static bool is_rational(const ld_formula *formula, const ld_step *step) {
  switch (step->operation) {
  case LD_ADD:
  case LD_SUB:
  case LD_NEG:
  case LD_MUL:
  case LD_CHAIN:
  case LD_DIV: return true;
  case LD_CALL: return formula->calls[step->operands[0]].model->convolve != NULL;
  default: return false;
  }
}

void ld_formula_init(ld_formula *formula) {
  ld_model *base = &formula->base;
  size_t for_calls = 0;
  for (int c = 0; c < formula->call_count; c++)
    if (formula->calls[c].model->scratch > for_calls) for_calls = formula->calls[c].model->scratch;
  base->kind = LD_FORMULA_MODEL;
  base->scratch = room_for_addresses(formula) + (size_t)formula->registers * BLOCK + for_calls;
  base->evaluate = evaluate;
  base->convolve = ld_formula_convolve;
  for (int s = 0; s < formula->step_count; s++)
    if (!is_rational(formula, &formula->steps[s])) base->convolve = NULL;
}
