/* Coefficients from data: least squares, plain or penalised, and interpolation. */
#ifndef LD_SERIES_FIT_H
#define LD_SERIES_FIT_H

#include "chebyshev/series.h"

typedef struct {
  size_t count;
  const double *x[2], *y, *weights;
  const ld_monitor *monitor;
} ld_scattered;

typedef struct {
  double *coefficients; /* p's, and then q's but the first */
  double conditioning;  /* the problem's least singular value over its greatest */
  double *leverages;    /* NULL, or for each point the derivative of the fit there by its own y */
} ld_plain_fit;

/* Minimises Σ w (p(x) - y q(x))², where q's first coefficient is 1; a q of degree zero makes this
   the plain fit. Of coefficients that do equally well, it takes the smallest. */
ld_status ld_series_fit(ld_arena *scratch, const ld_scattered *data, const ld_basis *p,
                        const ld_basis *q, ld_plain_fit *fit);

/* Turns values at the points cos(π i / degree) of each variable into coefficients, in place. */
ld_status ld_series_interpolate(const ld_basis *basis, double *values);

/* T_0 to T_degree of one variable: table[p * (degree + 1) + i] = T_i(x_p). */
void ld_series_tabulate(const ld_basis *basis, int variable, size_t count, const double *x,
                        double *table);

/* Adds Σ w T_i(x) T_j(y) over the points to each of `moments`, laid out like coefficients. */
ld_status ld_series_moments(ld_arena *scratch, const ld_scattered *data, const ld_basis *basis,
                            double *moments);

/* A fit whose coefficients are, before the data, independent and normal. As T_i T_k =
   (T_(i+k) + T_|i-k|) / 2, the normal matrix follows from the weights' moments up to twice the
   degree, whatever the number of points. */
typedef struct {
  int degree[2];
  const double *moments; /* of the weights, each one over its point's variance */
  int count;
  const int *terms;         /* the positions, from 1, of the coefficients that take part */
  const double *deviations; /* of each, before the data */
  const ld_monitor *monitor;
} ld_penalised_problem;

typedef struct {
  double *modes;      /* count × count: times its transpose, the coefficients' covariance */
  double *determined; /* for each term, from 0 if only the prior sets it to 1 if only the data */
  double *variance;   /* of the series' value: itself a series, of twice the degree */
  double log_determinant; /* of the prior's covariance over the posterior's */
  double rounding; /* how many terms' worth of the precision is only a guard against rounding */
} ld_posterior;

/* The arrays of the posterior must be there, and zero. */
ld_status ld_series_posterior(ld_arena *scratch, const ld_penalised_problem *problem,
                              ld_posterior *posterior);

#endif
