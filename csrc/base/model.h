/* A model is a function: values and derivatives for a batch of points. Piecewise-linear models,
   Chebyshev series and traced formulas each begin with an ld_model, and never change once made. */
#ifndef LD_MODEL_H
#define LD_MODEL_H

#include "base/status.h"
#include <stddef.h>

/* Each row holds one number for each point. No output row overlaps an input row. */
typedef struct {
  size_t count;
  const double *const *x; /* a row for each input */
  double *const *y;       /* a row for each output */
  double *const *dy;      /* NULL, or dy[o * inputs + i] = ∂y_o/∂x_i: see ld_model.depends */
  double *scratch;        /* ld_model.scratch doubles, aligned to 64 bytes */
  bool tangent; /* beyond its range a polynomial goes on along its tangent, and does not run away */
} ld_batch;

typedef struct ld_model ld_model;
struct ld_convolution;

struct ld_model {
  enum { LD_PWL_MODEL, LD_CHEBYSHEV_MODEL, LD_FORMULA_MODEL } kind;
  int inputs, outputs;
  size_t scratch;

  /* NULL if every output may depend on every input. Otherwise laid out like dy, and the rows of dy
     where it is false are left alone, and may be NULL. */
  const bool *depends;

  void (*evaluate)(const ld_model *model, ld_batch *batch);

  /* The same on spectra, by convolution; NULL for a model that is not rational. Each row of
     x, y and any dy is one spectrum. */
  ld_status (*convolve)(const ld_model *model, const struct ld_convolution *convolution,
                        const ld_batch *rows, const ld_monitor *monitor);
};

static inline bool ld_model_depends(const ld_model *model, int output, int input) {
  return !model->depends || model->depends[output * model->inputs + input];
}

#endif
