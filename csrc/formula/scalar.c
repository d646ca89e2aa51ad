/* Rewrites a code for one point at a time, where the cost is not arithmetic but branches that are
   mispredicted and steps that wait for the one before. So sums and products all become the one
   operation a b + c, which is exact for them, and steps are sorted by their depth in the graph, so
   that neighbours are independent. No register is then written twice. */
#include "formula/formula.h"

#include <stdlib.h>

/* The numbers that follow the inputs. Adding minus zero changes nothing, not even a zero's sign. */
enum { MINUS_ZERO, ONE, MINUS_ONE, OWN_NUMBERS };

typedef struct {
  ld_step step;
  int depth;
} placed_step;

typedef struct {
  const ld_code *from;
  ld_code *to;
  int first_number;
  int *renamed; /* the new register that holds each old one's present value */
  int *depths;  /* of each new register */
} rewriting;

static ld_step product_sum(int operation, int a, int b, int c) {
  return (ld_step){.operation = operation, .operands = {a, b, c}};
}

static ld_step rewritten(const rewriting *r, const ld_step *step) {
  int a = r->renamed[step->operands[0]], b = r->renamed[step->operands[1]];
  int zero = r->first_number + MINUS_ZERO, one = r->first_number + ONE;
  int k = r->first_number + OWN_NUMBERS + step->operands[2];
  switch (step->operation) {
  case LD_ADD: return product_sum(LD_MUL_ADD, a, one, b);
  case LD_SUB: return product_sum(LD_MUL_ADD, b, r->first_number + MINUS_ONE, a);
  case LD_MUL: return product_sum(LD_MUL_ADD, a, b, zero);
  case LD_SHIFT: return product_sum(LD_MUL_ADD, a, one, k);
  case LD_SCALE: return product_sum(LD_MUL_ADD, a, k, zero);
  case LD_SCALE_ADD: return product_sum(LD_MUL_ADD, a, k, b);
  case LD_CHAIN: return product_sum(LD_CHAIN_ADD, a, b, zero);
  default: return (ld_step){step->operation, 0, {a, b, r->renamed[step->operands[2]]}};
  }
}

static int deepest(const rewriting *r, const int *registers, int count) {
  int depth = 0;
  for (int k = 0; k < count; k++)
    if (r->depths[registers[k]] > depth) depth = r->depths[registers[k]];
  return depth;
}

/* Gives a step its new operands and registers. `call` is the new code's, if the step is one. */
static placed_step place(const rewriting *r, const ld_step *step, const ld_call *call) {
  placed_step placed = {.step = call ? *step : rewritten(r, step)};
  placed.step.result = r->to->registers;
  placed.depth = 1 + (call ? deepest(r, call->arguments, call->model->inputs)
                           : deepest(r, placed.step.operands, 3));
  for (int k = 0; k < (call ? ld_call_results(call) : 1); k++) {
    r->depths[r->to->registers] = placed.depth;
    r->renamed[step->result + k] = r->to->registers++;
  }
  return placed;
}

static int *renamed_list(ld_arena *arena, const rewriting *r, const int *registers, size_t count) {
  int *list = LD_NEW(arena, int, count);
  for (size_t k = 0; list && k < count; k++)
    list[k] = registers[k] < 0 ? -1 : r->renamed[registers[k]];
  return list;
}

static int by_depth(const void *first, const void *second) {
  const placed_step *a = first, *b = second;
  if (a->depth != b->depth) return a->depth - b->depth;
  if (a->step.operation != b->step.operation) return a->step.operation - b->step.operation;
  return a->step.result - b->step.result;
}

static ld_status rewrite(ld_arena *arena, ld_arena *scratch, rewriting *r) {
  const ld_code *from = r->from;
  ld_code *to = r->to;
  size_t registers = (size_t)to->registers + from->step_count;
  for (const ld_step *step = from->steps; step < from->steps + from->step_count; step++)
    if (step->operation == LD_CALL) registers += ld_call_results(&from->calls[step->operands[0]]);
  r->renamed = LD_NEW(scratch, int, from->registers);
  r->depths = LD_NEW(scratch, int, registers);
  placed_step *placed = LD_NEW(scratch, placed_step, from->step_count);
  ld_step *steps = LD_NEW(arena, ld_step, from->step_count);
  ld_call *calls = LD_COPY(arena, ld_call, from->calls, from->call_count);
  LD_TRY(ld_arena_status(scratch));
  LD_TRY(ld_arena_status(arena));
  for (int i = 0; i < r->first_number; i++) r->renamed[i] = i;

  for (const ld_step *step = from->steps; step < from->steps + from->step_count; step++) {
    ld_call *call = step->operation == LD_CALL ? &calls[step->operands[0]] : NULL;
    if (call)
      call->arguments =
          renamed_list(arena, r, from->calls[step->operands[0]].arguments, call->model->inputs);
    LD_TRY(ld_arena_status(arena));
    if (step->operation == LD_CONSTANT)
      r->renamed[step->result] = r->first_number + OWN_NUMBERS + step->operands[2];
    else
      placed[to->step_count++] = place(r, step, call);
  }
  qsort(placed, to->step_count, sizeof *placed, by_depth);
  for (int s = 0; s < to->step_count; s++) steps[s] = placed[s].step;
  to->steps = steps;
  to->calls = calls;
  to->results = renamed_list(arena, r, from->results, from->result_count);
  return ld_arena_status(arena);
}

ld_status ld_code_for_scalars(ld_arena *arena, const ld_code *from, int inputs, ld_code *to) {
  int count = OWN_NUMBERS + from->number_count;
  double *numbers = LD_NEW(arena, double, count);
  LD_TRY(ld_arena_status(arena));
  numbers[MINUS_ZERO] = -0.0;
  numbers[ONE] = 1;
  numbers[MINUS_ONE] = -1;
  for (int k = 0; k < from->number_count; k++) numbers[OWN_NUMBERS + k] = from->numbers[k];
  *to = (ld_code){.registers = inputs + count,
                  .number_count = count,
                  .numbers = numbers,
                  .call_count = from->call_count,
                  .result_count = from->result_count};
  ld_arena scratch = {0};
  ld_status status =
      rewrite(arena, &scratch, &(rewriting){.from = from, .to = to, .first_number = inputs});
  ld_arena_free(&scratch);
  return status;
}
