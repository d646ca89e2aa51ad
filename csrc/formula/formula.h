/* A traced Lua formula: a straight-line program on registers, each a row of points or a spectrum.
   The steps that give the values come first, and those that give the derivatives follow. */
#ifndef LD_FORMULA_H
#define LD_FORMULA_H

#include "base/elementwise.h"
#include "base/model.h"

/* Beyond the elementary operations. */
enum {
  LD_CALL = LD_OPERATION_COUNT, /* operands[0] numbers the call */
};

typedef struct {
  int operation, result, operands[3];
} ld_step;

/* A call's outputs, and then its derivatives, fill the registers from the step's result on. */
typedef struct {
  const ld_model *model;
  const int *arguments;
} ld_call;

/* The first registers are the inputs, and the constants follow. No step writes to either. */
typedef struct {
  ld_model base;
  int constant_count, registers, value_steps, step_count, call_count;
  bool tangent; /* for its calls: see ld_batch */
  const double *constants;
  const ld_step *steps;
  const ld_call *calls;
  const int *results; /* the register of each output, then of each derivative or -1 for zero */
} ld_formula;

/* Completes `base`, given its inputs, outputs and depends. */
void ld_formula_init(ld_formula *formula);

ld_status ld_formula_convolve(const ld_model *model, const struct ld_convolution *convolution,
                              const double *const *x, double *const *y, double *const *dy);

/* Collects the rows of a call's arguments. */
static inline const double *const *ld_call_arguments(const ld_call *call, double *const *registers,
                                                     const double **arguments) {
  for (int i = 0; i < call->model->inputs; i++) arguments[i] = registers[call->arguments[i]];
  return arguments;
}

enum { LD_MOST_ARGUMENTS = 128 };

#endif
