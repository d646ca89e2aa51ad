/* FFTW, with its planner made safe for several threads. Plans are estimated, not measured, so the
   same call always rounds the same way. */
#ifndef LD_FOURIER_H
#define LD_FOURIER_H

#include <complex.h>

#include "base/arena.h"
#include <fftw3.h>

/* Hands a new plan, which may be NULL for failure, to an arena. */
ld_status ld_own_plan(ld_arena *arena, fftw_plan plan);

/* The transform of n real samples, n even, as that of n / 2 complex ones. FFTW's own real
   transforms work so too, but take milliseconds to plan, and unfold every bin where a spectrum
   needs few. The folded transform Z gives the bins X, with w = exp(2πi k / n), by

       2 X[k] = Z[k] conj(1 + i w) + conj(Z[n/2 - k]) (1 + i conj(w)). */
typedef struct {
  int half;
  fftw_plan forward, backward;
  double complex *turns; /* w, for k from 0 to n / 2 */
} ld_real_transform;

ld_status ld_real_transform_make(ld_arena *arena, int samples, ld_real_transform *transform);

/* The samples must be aligned to 16 bytes. `folded` has n / 2 + 1 numbers. */
void ld_fold(const ld_real_transform *transform, const double *samples, double complex *folded);
void ld_unfold(const ld_real_transform *transform, const double complex *folded, double *samples);

/* X[k], unscaled, for k from 0 to n / 2. */
static inline double complex ld_folded_bin(const ld_real_transform *t, const double complex *folded,
                                           int k) {
  double complex low = folded[k], high = folded[t->half - k];
  double sum_re = creal(low) + creal(high), sum_im = cimag(low) + cimag(high);
  double less_re = creal(low) - creal(high), less_im = cimag(low) - cimag(high);
  double cosine = creal(t->turns[k]), sine = cimag(t->turns[k]);
  return __builtin_complex((sum_re + cosine * sum_im - sine * less_re) / 2,
                           (less_im - cosine * less_re - sine * sum_im) / 2);
}

/* Adds to what ld_unfold takes the wave Re(phasor w^p), at the samples p, for 0 <= k < n / 2. */
static inline void ld_add_to_folded(const ld_real_transform *t, int k, double re, double im,
                                    double complex *folded) {
  double cosine = creal(t->turns[k]) / 2, sine = cimag(t->turns[k]) / 2;
  folded[k] += __builtin_complex(re * (0.5 - sine) - im * cosine, im * (0.5 - sine) + re * cosine);
  folded[k > 0 ? t->half - k : 0] +=
      __builtin_complex(re * (0.5 + sine) + im * cosine, re * cosine - im * (0.5 + sine));
}

#endif
