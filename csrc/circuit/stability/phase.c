/* The adjoint's monodromy matrix M has the eigenvalue 1. With u the direction along the orbit,
   which is the matching eigenvector on the other side, (I - M + u uᵀ) y = u picks out its
   eigenvector. */
#include "circuit/stability/floquet.h"

#include "base/gmres.h"
#include "base/lapack.h"
#include <limits.h>
#include <math.h>
#include <string.h>

enum { MOST_KRYLOV_STEPS = 400 };
static const double NUDGE = 1e-3; /* of a step, for the orbit's derivative */

typedef struct {
  ld_variation variation;
  double *along;
} bordered;

static void apply(void *context, const double *y, double *result) {
  const bordered *b = context;
  int states = b->variation.dynamics->state_count;
  double share = cblas_ddot(states, b->along, 1, y, 1);
  ld_variation_adjoint(&b->variation, y, result, NULL);
  for (int s = 0; s < states; s++) result[s] = y[s] - result[s] + share * b->along[s];
}

/* The variation's point at the start of a step of the grid, as it runs backwards. */
static size_t point_of(const ld_grid *grid, size_t step) {
  return (grid->steps - step) * LD_STAGES - 1;
}

/* Sets x, and dq/dt = C dx/dt by state, at the start of each step. */
static ld_status find_rates(ld_arena *arena, const ld_orbit *orbit, const ld_grid *grid,
                            const ld_variation *v, double *x, double *rates) {
  const ld_dynamics *d = orbit->dynamics;
  size_t width = d->circuit->size + 1;
  double *times = LD_NEW(arena, double, grid->steps),
         *later = LD_NEW(arena, double, (grid->steps * width));
  LD_TRY(ld_arena_status(arena));
  for (size_t step = 0; step < grid->steps; step++)
    times[step] = grid->ends[step] + NUDGE * (grid->ends[step + 1] - grid->ends[step]);
  LD_TRY(ld_orbit_at(orbit, grid->steps, grid->ends, x));
  LD_TRY(ld_orbit_at(orbit, grid->steps, times, later));
  cblas_daxpy((int)(grid->steps * width), -1, x, 1, later, 1);
  for (size_t step = 0; step < grid->steps; step++)
    ld_add_charges(d, v->stored + point_of(grid, step) * d->storage_count,
                   1 / (times[step] - grid->ends[step]), later + step * width,
                   rates + step * d->state_count);
  return LD_OK;
}

ld_status ld_phase_sensitivity(ld_arena *arena, const ld_orbit *orbit, const ld_grid *grid,
                               ld_work *work, double *x, double *y) {
  const ld_dynamics *d = orbit->dynamics;
  int states = d->state_count;
  size_t width = d->circuit->size + 1;
  bordered b = {.along = LD_NEW(arena, double, states)};
  double *rates = LD_NEW(arena, double, (grid->steps * states)),
         *first = LD_NEW(arena, double, states);
  double *adjoints = LD_NEW(arena, double, (grid->steps * LD_STAGES * width));
  ld_gmres gmres;
  LD_TRY(ld_gmres_make(arena, states, states < MOST_KRYLOV_STEPS ? states : MOST_KRYLOV_STEPS,
                       &gmres));
  LD_TRY(ld_orbit_variation(arena, orbit, grid, true, work, &b.variation));
  LD_TRY(find_rates(arena, orbit, grid, &b.variation, x, rates));
  size_t calm = 0; /* a trajectory's very first steps are too short to show the way */
  while (grid->ends[calm + 1] < 1e-5 * orbit->period) calm++;
  for (int s = 0; s < states; s++) b.along[s] = rates[calm * states + s] / b.variation.units[s];
  cblas_dscal(states, 1 / cblas_dnrm2(states, b.along, 1), b.along, 1);
  gmres.monitor = work->monitor;
  LD_TRY(ld_gmres_solve(&gmres, &(ld_operator){&b, apply, NULL}, b.along, 1e-10, INT_MAX, first));
  if (!(gmres.reduction < 1e-5)) return LD_NO_CONVERGENCE;
  ld_variation_adjoint(&b.variation, first, first, adjoints);
  double product = 0; /* yᵀ dq/dt is the same all along; its mean is the best measure of it */
  for (size_t step = 0; step < grid->steps; step++) {
    memcpy(y + step * width, adjoints + point_of(grid, step) * width, width * sizeof *y);
    for (int s = 0; s < states; s++)
      product += y[step * width + d->state_rows[s]] * rates[step * states + s] *
                 (grid->ends[step + 1] - grid->ends[step]);
  }
  cblas_dscal((int)(grid->steps * width), orbit->period / product, y, 1);
  return isfinite(orbit->period / product) ? LD_OK : LD_NO_CONVERGENCE;
}
