/* Runs a formula on points, a block at a time so that its registers stay in cache. The interpreter
   is compiled for each of a few widths of block, so that a step is a handful of instructions. */
#include "formula/formula.h"

#include "base/cpu.h"
#include "base/vector_math.h"
#include <string.h>

enum {
  NARROW = 4,
  MEDIUM = 16,
  WIDE = 64,
  MOST_WIDE_REGISTERS =
      256, /* more than these overflow the cache, and run faster in MEDIUM blocks */
};

/* Some of a batch's points. The last of them fills the rest of the width. */
typedef struct {
  const ld_formula *formula;
  const ld_code *code;
  size_t start, count, width;
  double *registers;
  double **call_rows;
  double *call_scratch;
} block;

size_t ld_most_call_rows(const ld_code *code) {
  size_t most = 0;
  for (const ld_call *call = code->calls; call < code->calls + code->call_count; call++) {
    size_t rows = (size_t)call->model->inputs + ld_call_results(call);
    if (rows > most) most = rows;
  }
  return most;
}

ld_batch ld_call_batch(const ld_code *code, const ld_step *step, double *registers, size_t width,
                       double **rows) {
  const ld_call *call = &code->calls[step->operands[0]];
  double **results = rows + call->model->inputs;
  for (int i = 0; i < call->model->inputs; i++) rows[i] = registers + call->arguments[i] * width;
  for (int r = 0; r < ld_call_results(call); r++)
    results[r] = registers + (step->result + r) * width;
  return (ld_batch){.count = width,
                    .x = (const double *const *)rows,
                    .y = results,
                    .dy = call->derivatives ? results + call->model->outputs : NULL};
}

static void run_call(const block *b, const ld_step *step) {
  const ld_model *model = b->code->calls[step->operands[0]].model;
  ld_batch batch = ld_call_batch(b->code, step, b->registers, b->width, b->call_rows);
  batch.scratch = b->call_scratch;
  batch.tangent = b->formula->tangent;
  model->evaluate(model, &batch);
}

#define AS_CASE(name, text, arity, value)                                                          \
  case LD_##name: {                                                                                \
    double k = ld_takes_number(LD_##name) ? numbers[step->operands[2]] : 0;                        \
    const double *first = registers + step->operands[0] * width;                                   \
    const double *second = registers + step->operands[1] * width;                                  \
    const double *third = (arity) > 2 ? registers + step->operands[2] * width : first;             \
    _Pragma("omp simd") for (size_t p = 0; p < width; p++) {                                       \
      double a = first[p], b = second[p], c = third[p];                                            \
      (void)a, (void)b, (void)c, (void)k;                                                          \
      y[p] = (value);                                                                              \
    }                                                                                              \
    break;                                                                                         \
  }

LD_INLINE void run_steps(const block *own, const ld_step *step, size_t width) {
  const ld_step *end = own->code->steps + own->code->step_count;
  const double *numbers = own->code->numbers;
  double *registers = own->registers;
  for (; step < end; step++) {
    double *y = registers + step->result * width;
    if (width == 1 && __builtin_expect(step->operation >= LD_MUL_ADD, true)) {
      const int *at = step->operands;
      *y = registers[at[0]] * registers[at[1]] + registers[at[2]];
      if (__builtin_expect(!isnan(*y), true)) continue; /* else CHAIN_ADD may differ */
    }
    switch (step->operation) {
      LD_OPERATIONS(AS_CASE)
      LD_FUSED_OPERATIONS(AS_CASE)
    case LD_CALL: run_call(own, step); break;
    default: __builtin_unreachable();
    }
  }
}

/* Ends a turn of a loop. */
LD_INLINE void carry(const block *b, size_t width) {
  for (int o = 0; o < b->formula->base.outputs; o++)
    memmove(b->registers + o * width, b->registers + b->code->results[o] * width,
            width * sizeof(double));
}

LD_INLINE bool is_going(const double *going, size_t width) {
  bool any = false;
  for (size_t p = 0; p < width; p++) any |= going[p] > 0;
  return any;
}

/* Gives NaN at the points where a loop has not ended. */
static void give_up(const block *b) {
  for (int o = 1; o < b->formula->base.outputs; o++)
    for (size_t p = 0; p < b->width; p++)
      if (b->registers[p] > 0) b->registers[b->code->results[o] * b->width + p] = NAN;
}

LD_INLINE void copy(double *to, const double *from, size_t count, size_t width) {
  if (count == width) /* a constant, so that this is inlined */
    memcpy(to, from, width * sizeof(double));
  else
    memcpy(to, from, count * sizeof(double));
}

LD_INLINE void run_block(const block *b, const ld_batch *batch, bool has_constants, size_t width) {
  const ld_code *code = b->code;
  const ld_model *model = &b->formula->base;
  size_t count = width == 1 ? 1 : b->count;
  for (int i = 0; i < model->inputs; i++) {
    double *row = b->registers + i * width;
    copy(row, batch->x[i] + b->start, count, width);
    for (size_t p = count; p < width; p++) row[p] = row[count - 1];
  }
  if (width == 1 && !has_constants)
    memcpy(b->registers + model->inputs, code->numbers, code->number_count * sizeof(double));
  for (int turn = 1;; turn++) {
    run_steps(b, code->steps + (has_constants || turn > 1 ? code->constant_steps : 0), width);
    if (b->formula->most_turns == 0) break;
    carry(b, width);
    if (!is_going(b->registers, width)) break;
    if (turn < b->formula->most_turns) continue;
    give_up(b);
    break;
  }
  const int *results = code->results;
  for (int o = 0; o < model->outputs; o++)
    copy(batch->y[o] + b->start, b->registers + results[o] * width, count, width);
  results += model->outputs;
  for (int d = 0; batch->dy && d < model->outputs * model->inputs; d++)
    if (model->depends[d])
      copy(batch->dy[d] + b->start, b->registers + results[d] * width, count, width);
}

static size_t widest(const ld_code *code) {
  return code->registers > MOST_WIDE_REGISTERS ? MEDIUM : WIDE;
}

/* The width that takes the next points in the least time. */
static size_t width_for(const ld_code *code, size_t points) {
  if (points > WIDE - MEDIUM) return widest(code);
  if (points > MEDIUM / 2) return MEDIUM;
  return points > NARROW / 2 ? NARROW : 1;
}

LD_INLINE void run_blocks_kernel(block *b, const ld_codes *codes, const ld_batch *batch) {
  for (; b->start < batch->count; b->start += b->count) {
    size_t left = batch->count - b->start, width = width_for(&codes->rows, left);
    bool has_constants = width == b->width;
    b->code = width == 1 ? &codes->scalars : &codes->rows;
    b->width = width;
    b->count = left < width ? left : width;
    switch (width) {
    case 1: run_block(b, batch, has_constants, 1); break;
    case NARROW: run_block(b, batch, has_constants, NARROW); break;
    case MEDIUM: run_block(b, batch, has_constants, MEDIUM); break;
    default: run_block(b, batch, has_constants, WIDE);
    }
  }
}
LD_DISPATCH(run_blocks, (block * b, const ld_codes *codes, const ld_batch *batch),
            (b, codes, batch))

/* The scratch holds the registers, a call's rows, and then the scratch of the model called. */
static void evaluate(const ld_model *model, ld_batch *batch) {
  const ld_formula *formula = (const ld_formula *)model;
  bool derivatives = batch->dy && formula->derivatives.rows.results;
  block b = {.formula = formula,
             .registers = batch->scratch,
             .call_rows = (double **)(batch->scratch + formula->call_rows_at),
             .call_scratch = batch->scratch + formula->call_scratch_at};
  run_blocks(&b, derivatives ? &formula->derivatives : &formula->values, batch);
}

/* Raises a size to hold `count` doubles, in whole cache lines. */
static void make_room(size_t *size, size_t count) {
  if (count > *size) *size = (count + 7) / 8 * 8;
}

static void lay_out_scratch(ld_formula *formula) {
  size_t registers = 0, call_rows = 0, call_scratch = 0;
  const ld_codes *both[] = {&formula->values, &formula->derivatives};
  for (int k = 0; k < 2; k++) {
    const ld_code *code = &both[k]->rows;
    make_room(&registers, code->registers * widest(code));
    make_room(&registers, both[k]->scalars.registers);
    make_room(&call_rows, ld_most_call_rows(code));
    for (int c = 0; c < code->call_count; c++)
      make_room(&call_scratch, code->calls[c].model->scratch);
  }
  formula->call_rows_at = registers;
  formula->call_scratch_at = registers + call_rows;
  formula->base.scratch = registers + call_rows + call_scratch;
}

static bool is_rational(const ld_code *code) {
  for (const ld_step *step = code->steps; step < code->steps + code->step_count; step++) {
    switch (step->operation) {
    case LD_ADD:
    case LD_SUB:
    case LD_NEG:
    case LD_MUL:
    case LD_CHAIN:
    case LD_DIV: break;
    case LD_CALL:
      if (!code->calls[step->operands[0]].model->convolve) return false;
      break;
    default:
      if (step->operation < LD_CALL) return false;
    }
  }
  return true;
}

ld_status ld_formula_init(ld_arena *arena, ld_formula *formula) {
  ld_model *base = &formula->base;
  ld_codes *values = &formula->values, *derivatives = &formula->derivatives;
  LD_TRY(ld_code_for_scalars(arena, &values->rows, base->inputs, &values->scalars));
  base->kind = LD_FORMULA_MODEL;
  base->evaluate = evaluate;
  if (derivatives->rows.results) {
    LD_TRY(ld_code_for_scalars(arena, &derivatives->rows, base->inputs, &derivatives->scalars));
    if (is_rational(&values->rows) && is_rational(&derivatives->rows))
      base->convolve = ld_formula_convolve;
  }
  lay_out_scratch(formula);
  return LD_OK;
}
