/* The data as a fit sees them: centred, scaled, ordered and merged, so that neither units nor the
   order of the rows matter. A site at x is the vector z = (x, 1), and a boundary is a vector theta
   of that length, with the hinge max(0, <theta, z>) as its basis function. */
#ifndef LD_PWL_SITES_H
#define LD_PWL_SITES_H

#include "base/arena.h"
#include "base/cpu.h"
#include <math.h>
#include <stdint.h>

enum { LD_PWL_WORD = 64, LD_PWL_LANES = 8 };
enum { LD_PWL_MOST_DOUBLES = 1 << 26 }; /* in any one table of a thread's working memory */

typedef struct {
  size_t count, stride; /* the stride is a whole number of words */
  double *x, *y, *w;    /* a row for each input, each output, and each group */
  double *tiles;        /* for each word and input, the middle and half the width of its sites */
  double *squares;      /* for each output, Σ w y² */
  double *moments;      /* a record for each site; with one input, sums from the nearer end */
  double *total;        /* the record of all sites */
} ld_pwl_sites;

/* A record holds the upper triangle of w z z' for each group, in `gram` doubles, then w y z for
   each output. The outputs of a group share their weights, and so one factorization. */
typedef struct {
  int inputs, outputs, groups, gram, record;
  double *centre, *scale; /* x = centre + scale × the site's x */
  double *level, height;  /* y = level + height × the site's y */
  ld_pwl_sites all;
  ld_pwl_sites coarse; /* merged into a few thousand; the same as `all` unless those are many */
} ld_pwl_data;

/* The numbers of inputs, outputs and groups (1, or one for each output) must be set. Weights are
   not negative, and each group has a positive one. */
ld_status ld_pwl_prepare(ld_arena *arena, ld_pwl_data *data, size_t count, const double *const *x,
                         const double *const *y, const double *const *w, const ld_monitor *monitor);

/* The sites to search on. With one input, a trial costs the same however many there are. */
static inline const ld_pwl_sites *ld_pwl_searched(const ld_pwl_data *data) {
  return data->inputs == 1 ? &data->all : &data->coarse;
}

static inline int ld_pwl_triangle(int a, int b) {
  return a < b ? b * (b + 1) / 2 + a : a * (a + 1) / 2 + b;
}

static inline int ld_pwl_padded(int count) {
  return (count + LD_PWL_LANES - 1) / LD_PWL_LANES * LD_PWL_LANES;
}

static inline int ld_pwl_group(const ld_pwl_data *data, int output) {
  return data->groups == 1 ? 0 : output;
}

/* A bit for each site of the word at `first` that has low < <theta, z> <= high. The sites of
   a word lie close together, so most words are settled by their bounding box. */
LD_INLINE uint64_t ld_pwl_between(const ld_pwl_sites *sites, const double *theta, int n,
                                  size_t first, double low, double high) {
  size_t left = sites->count - first;
  uint64_t present = left < LD_PWL_WORD ? (UINT64_C(1) << left) - 1 : UINT64_MAX;
  const double *tile = sites->tiles + first / LD_PWL_WORD * 2 * n;
  double middle = theta[n], reach = 0;
  for (int i = 0; i < n; i++)
    middle += theta[i] * tile[2 * i], reach += fabs(theta[i]) * tile[2 * i + 1];
  if (middle + reach <= low || middle - reach > high) return 0;
  if (middle - reach > low && middle + reach <= high) return present;

  double distance[LD_PWL_WORD];
  for (int p = 0; p < LD_PWL_WORD; p++) distance[p] = theta[n];
  for (int i = 0; i < n; i++) {
    const double *x = sites->x + i * sites->stride + first, slope = theta[i];
#pragma omp simd
    for (int p = 0; p < LD_PWL_WORD; p++) distance[p] += slope * x[p];
  }
  uint64_t bits = 0;
#pragma omp simd reduction(| : bits)
  for (uint64_t p = 0; p < LD_PWL_WORD; p++)
    bits |= (uint64_t)((distance[p] > low) & (distance[p] <= high)) << p;
  return bits & present;
}

#endif
