/* A traced Lua formula: a straight-line program on registers, each a row of points or a spectrum.
 */
#ifndef LD_FORMULA_H
#define LD_FORMULA_H

#include "base/arena.h"
#include "base/elementwise.h"
#include "base/model.h"

/* Steps beyond the elementary operations, listed as those are. The number k is the code's
   numbers[operands[2]], and takes no register. */
#define LD_FUSED_OPERATIONS(X)                                                                     \
  X(CONSTANT, "constant", 0, k)                                                                    \
  X(SHIFT, "shift", 1, k + a)                                                                      \
  X(SCALE, "scale", 1, (k * a))                                                                    \
  X(SCALE_ADD, "scale_add", 2, (k * a) + b)                                                        \
  X(MUL_ADD, "mul_add", 3, (a * b) + c)                                                            \
  X(CHAIN_ADD, "chain_add", 3, LD_CHAIN_PRODUCT(a, b) + c)

enum {
  LD_CALL = LD_OPERATION_COUNT, /* operands[0] numbers the call */
  LD_FUSED_OPERATIONS(LD_AS_ENUM) LD_STEP_KINDS
};

typedef struct {
  int operation, result, operands[3];
} ld_step;

/* A call's outputs, and then any derivatives, fill the registers from the step's result on. */
typedef struct {
  const ld_model *model;
  const int *arguments;
  bool derivatives;
} ld_call;

/* The first registers are the inputs. The first steps set the constants, which then stay. */
typedef struct {
  int registers, constant_steps, step_count, number_count, call_count, result_count;
  const double *numbers;
  const ld_step *steps;
  const ld_call *calls;
  const int *results; /* the register of each output, then of any derivative or -1 for zero */
} ld_code;

typedef struct {
  ld_code rows;
  ld_code scalars; /* the same for one point; its numbers are the registers after the inputs */
} ld_codes;

typedef struct {
  ld_model base;
  ld_codes values, derivatives; /* the second gives the values too, or is all zero */
  bool tangent;                 /* for its calls: see ld_batch */

  /* Above 0 for a loop, which has no derivatives: while its first input is positive, the outputs
     replace the first inputs. A point that is still going after so many turns gives NaN. */
  int most_turns;

  size_t call_rows_at, call_scratch_at; /* in the scratch */
} ld_formula;

/* Completes a formula, given the codes for rows, and its inputs, outputs and depends. */
ld_status ld_formula_init(ld_arena *arena, ld_formula *formula);

ld_status ld_code_for_scalars(ld_arena *arena, const ld_code *from, int inputs, ld_code *to);

ld_status ld_formula_convolve(const ld_model *model, const struct ld_convolution *convolution,
                              const ld_batch *rows, const ld_monitor *monitor);

static inline bool ld_takes_number(int operation) {
  return operation >= LD_CONSTANT && operation <= LD_SCALE_ADD;
}

/* The number of registers that a call fills. */
static inline int ld_call_results(const ld_call *call) {
  return call->model->outputs * (call->derivatives ? 1 + call->model->inputs : 1);
}

/* The most rows that one of a code's calls reads and fills. */
size_t ld_most_call_rows(const ld_code *code);

/* Lists in `rows` a call's arguments and then its results, where a register has `width` numbers. */
ld_batch ld_call_batch(const ld_code *code, const ld_step *step, double *registers, size_t width,
                       double **rows);

#endif
