#include "base/fourier.h"

#include "base/lapack.h"

enum { FINE_TURNS = 32 }; /* each turn is a coarse one times one of these */

__attribute__((constructor)) static void lock_the_planner(void) {
  fftw_make_planner_thread_safe();
}

static void destroy(void *plan) {
  fftw_destroy_plan(plan);
}

ld_status ld_own_plan(ld_arena *arena, fftw_plan plan) {
  return plan ? ld_arena_defer(arena, destroy, plan) : LD_NO_MEMORY;
}

ld_status ld_real_transform_make(ld_arena *arena, int samples, ld_real_transform *t) {
  if (samples % 2) return LD_INVALID;
  *t = (ld_real_transform){.half = samples / 2,
                           .turns = LD_NEW(arena, double complex, samples / 2 + 1)};
  LD_TRY(ld_arena_status(arena));
  for (int k = 0; k <= t->half; k++)
    t->turns[k] = k < FINE_TURNS || k % FINE_TURNS == 0
                      ? cexp(2 * LD_PI * k / samples * I)
                      : t->turns[k - k % FINE_TURNS] * t->turns[k % FINE_TURNS];
  /* An estimating planner looks only at the arrays' alignment, and at whether they differ. */
  _Alignas(64) double complex from[1], to[1];
  t->forward = fftw_plan_dft_1d(t->half, from, to, FFTW_FORWARD, FFTW_ESTIMATE);
  LD_TRY(ld_own_plan(arena, t->forward));
  t->backward = fftw_plan_dft_1d(t->half, from, to, FFTW_BACKWARD, FFTW_ESTIMATE);
  return ld_own_plan(arena, t->backward);
}

/* FFTW keeps the input of a complex transform, though it does not declare so. */
void ld_fold(const ld_real_transform *t, const double *samples, double complex *folded) {
  fftw_execute_dft(t->forward, (double complex *)samples, folded);
  folded[t->half] = folded[0];
}

void ld_unfold(const ld_real_transform *t, const double complex *folded, double *samples) {
  fftw_execute_dft(t->backward, (double complex *)folded, (double complex *)samples);
}
