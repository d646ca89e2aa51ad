/* Where a model of two inputs must be zero: in a box, which no boundary may then enter, or along a
   stretch of a line x2 = constant. Boundaries can cross that line only in fans, which meet on it
   and whose bends cancel along it. */
#ifndef LD_PWL_ZEROS_H
#define LD_PWL_ZEROS_H

#include <stdbool.h>

enum { LD_PWL_APART = -1 };

typedef struct {
  int boundaries;
  const double *box, *line; /* each NULL, or low and high for each input, in the scaled data */
} ld_pwl_zeros;

/* The least and the greatest <theta, z> over a box. */
void ld_pwl_span(const double *box, const double *theta, double *least, double *greatest);

/* Whether a boundary passes through a box, which may be NULL, and does not merely touch it. */
bool ld_pwl_enters(const double *box, const double *theta);

/* The first input where a boundary meets the line. */
static inline double ld_pwl_foot(const ld_pwl_zeros *zeros, const double *theta) {
  return -(theta[2] + theta[1] * zeros->line[2]) / theta[0];
}

/* For each boundary the first of its fan, or LD_PWL_APART if it does not cross the line. */
void ld_pwl_find_fans(const ld_pwl_zeros *zeros, const double *theta, int *fans);

/* Whether boundary k can have no bend: it enters the box, or crosses the line alone. */
bool ld_pwl_is_barred(const ld_pwl_zeros *zeros, const double *theta, const int *fans, int k);

/* Shifts the boundaries of each fan to meet where its first one does. */
void ld_pwl_close_fans(const ld_pwl_zeros *zeros, const int *fans, double *theta);

#endif
