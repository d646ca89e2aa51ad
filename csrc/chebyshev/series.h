/* Σ a_ij T_i(x) T_j(y) in one or two variables, each mapped from its range to [-1, 1]. */
#ifndef LD_SERIES_H
#define LD_SERIES_H

#include "base/arena.h"
#include "base/model.h"

typedef struct {
  int variables;
  int degree[2]; /* the second is zero for one variable */
  double middle[2], half_width[2];
} ld_basis;

static inline size_t ld_basis_size(const ld_basis *basis) {
  return (size_t)(basis->degree[0] + 1) * (basis->degree[1] + 1);
}

typedef struct {
  ld_model base;
  ld_basis basis;
  const double *coefficients; /* a_ij at i * (degree[1] + 1) + j */
} ld_series;

void ld_series_init(ld_series *series, const ld_basis *basis, const double *coefficients);

/* The series' ld_model.convolve: Clenshaw's recurrence on spectra (Närhi, equation 30). */
ld_status ld_series_convolve(const ld_model *model, const struct ld_convolution *convolution,
                             const ld_batch *rows, const ld_monitor *monitor);

#endif
