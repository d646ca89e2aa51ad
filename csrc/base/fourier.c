#include "base/fourier.h"

__attribute__((constructor)) static void lock_the_planner(void) {
  fftw_make_planner_thread_safe();
}

static void destroy(void *plan) {
  fftw_destroy_plan(plan);
}

ld_status ld_own_plan(ld_arena *arena, fftw_plan plan) {
  return plan ? ld_arena_defer(arena, destroy, plan) : LD_NO_MEMORY;
}
