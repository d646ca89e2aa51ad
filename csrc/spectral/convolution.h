/* Products and quotients of spectra, truncated to their frequency set (Närhi, section II-B). */
#ifndef LD_CONVOLUTION_H
#define LD_CONVOLUTION_H

#include "spectral/frequencies.h"

/* The index tables. Both operands are spread out two-sided, in rows along the tone with the most
   harmonics. Four neighbouring outputs of a row, a strip, are then a sum of terms, each one phasor
   of the first operand times four neighbours of the second: one vector load and no gather. */
typedef struct ld_convolution {
  const ld_frequencies *set;
  int width;      /* complex numbers in one spread-out operand, the zeros between rows included */
  int copies;     /* of the second operand, one for each order that maxIMp may cut it to */
  int *places;    /* where each frequency's +k and -k lie */
  int *sources;   /* for each frequency, the one of its two entries in `places` that is computed */
  int *occupants; /* for each place, as ld_frequencies_find gives it */
  int strips;
  int *strip_places;
  size_t *strip_ends; /* in terms */
  struct ld_term {
    uint32_t first, second; /* offsets in doubles */
  } * terms;
} ld_convolution;

ld_status ld_convolution_make(ld_arena *arena, const ld_frequencies *set, ld_convolution *tables);

/* The doubles of workspace that a product needs. They must start as zeros, and can be reused. */
size_t ld_convolution_workspace(const ld_convolution *tables);

/* c = a * b. c may be either operand. */
void ld_convolve(const ld_convolution *tables, const double *a, const double *b, double *c,
                 double *workspace);

enum { LD_MOST_MATRIX_ROWS = 16000 }; /* 2 GB */

/* Adds to `matrix` the one that multiplies by a (equations 15 to 21): column-major, of 2 * count
   rows. The row and column of DC's imaginary part stay zero. */
void ld_convolution_matrix(const ld_convolution *tables, const double *a, double *matrix);

/* Solves a system of `blocks` by `blocks` such matrices in place, for the spectra in x. */
ld_status ld_spectra_solve(int count, int blocks, double *matrix, double *x,
                           const ld_monitor *monitor);

/* b = c / a (equation 22). */
ld_status ld_deconvolve(const ld_convolution *tables, const double *c, const double *a, double *b,
                        const ld_monitor *monitor);

#endif
