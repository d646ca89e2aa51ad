/* The multipliers are the eigenvalues of the monodromy matrix. Its steps are halved until they
   settle.

   Any stable method damps what it does not resolve, so a circuit that oscillates far above its
   drive would seem stable. The poles at some instants of the orbit show such a mode. */
#include "circuit/stability/floquet.h"

#include "base/eigen.h"
#include "base/lapack.h"
#include "circuit/stability/poles.h"
#include <math.h>
#include <string.h>

enum { MOST_LEVELS = 8, INSTANTS = 4, MOST_DENSE = 150, MOST_QUICK = 40, DECAY_PERIODS = 40 };
static const double RADIANS_PER_STEP = 0.7; /* of a fast mode that must be resolved */
static const double MOST_RADIANS = 3000,
                    MOST_GROWTH = 200; /* of such a mode in a period, and in nepers */
/* Radii that the coarsest steps, and any finer ones, could not be wrong about. The coarsest can
   miss a junction's brief conduction, and then half of the radius. */
static const double CLEARLY_STABLE[] = {0.1, 0.8};
static const double DIED_AWAY =
    5e-3; /* the share of its part in a random start that no mode may keep */
static const double ACCURACY = 1e-4, NEUTRAL = 1e-9;

static void apply(void *variation, const double *x, double *y) {
  ld_variation_apply(variation, x, y, NULL);
}

/* A pole that is too fast for the grid, and still grows one step later; 0 if there is none. */
static ld_status find_fast_pole(ld_arena *scratch, const ld_floquet_problem *p,
                                double complex *fastest) {
  ld_grid grid;
  double *x = LD_NEW(scratch, double, p->orbit.dynamics->circuit->size + 1);
  LD_TRY(ld_orbit_grid(scratch, &p->orbit, 0, INFINITY, &grid));
  ld_pole_problem frozen = {p->orbit.dynamics, x, p->passive_stamps, p->work};
  *fastest = 0;
  for (size_t instant = 0, step = 0; instant < INSTANTS; instant++) {
    /* These shares of the period differ in every low harmonic's phase too. */
    double t =
        p->orbit.period * ((double)instant + 0.3 + 0.13 * (double)instant) / (INSTANTS + 0.4);
    while (step + 1 < grid.steps && grid.ends[step + 1] < t) step++;
    double complex pole = 1;
    for (size_t end = step; end <= step + 1 && pole != 0; end++) {
      LD_TRY(ld_orbit_at(&p->orbit, 1, &grid.ends[end], x));
      LD_TRY(ld_fast_unstable_pole(&frozen, grid.ends[step + 1] - grid.ends[step], &pole));
    }
    if (creal(pole) > creal(*fastest)) *fastest = pole;
  }
  return LD_OK;
}

/* A large circuit is stable if a random disturbance dies away; that needs no eigenvalue. */
static ld_status watch_decay(ld_arena *scratch, const ld_variation *v, ld_work *work,
                             double *radius) {
  int states = v->dynamics->state_count;
  double *x = LD_NEW(scratch, double, states), size = INFINITY;
  LD_TRY(ld_arena_status(scratch));
  ld_fill_randomly(states, x);
  *radius = INFINITY;
  for (int period = 1; period <= DECAY_PERIODS && size > DIED_AWAY; period++) {
    LD_TRY(ld_spend(work, v->work));
    ld_variation_apply(v, x, x, NULL);
    size = cblas_dnrm2(states, x, 1);
    if (size <= DIED_AWAY) *radius = pow(size / sqrt(states), 1.0 / period);
  }
  return LD_OK;
}

static void drop_neutral(int neutral, ld_eigenvalues *all) {
  for (; neutral > 0 && all->count > 0; neutral--) {
    int nearest = 0;
    for (int k = 1; k < all->count; k++)
      if (cabs(all->values[k] - 1) < cabs(all->values[nearest] - 1)) nearest = k;
    memmove(all->values + nearest, all->values + nearest + 1,
            (--all->count - nearest) * sizeof *all->values);
  }
}

/* A multiplier gives a frequency only up to whole harmonics; the mode's own turning gives those. */
static ld_status describe_mode(ld_arena *scratch, const ld_floquet_problem *p,
                               const ld_variation *v, const double *vector, ld_floquet *found) {
  const ld_dynamics *d = v->dynamics;
  size_t width = d->circuit->size + 1;
  double *re = LD_NEW(scratch, double, 2 * v->count * width + d->state_count),
         *im = re + v->count * width;
  LD_TRY(ld_arena_status(scratch));
  ld_variation_apply(v, vector, im + v->count * width, re);
  ld_variation_apply(v, vector + d->state_count, im + v->count * width, im);
  memcpy(found->mode, re + (v->count - 1) * width, width * sizeof *re);
  size_t largest = 0;
  double most = 0, turned = 0;
  for (size_t k = 1; k < width; k++) {
    double power = 0;
    for (size_t at = (LD_STAGES - 1) * width + k; d->is_stored[k] && at < v->count * width;
         at += LD_STAGES * width)
      power += re[at] * re[at] + im[at] * im[at];
    if (power > most) largest = k;
    most = fmax(most, power);
  }
  size_t last = (v->count - 1) * width + largest;
  double complex before = (re[last] + im[last] * I) / cexp(found->exponents[0] * p->orbit.period);
  for (size_t at = (LD_STAGES - 1) * width + largest; at <= last; at += LD_STAGES * width) {
    double complex now = re[at] + im[at] * I, turn = now * conj(before);
    turned += im[at] != 0 ? carg(turn) : creal(turn) < 0 ? LD_PI : 0;
    before = now;
  }
  found->growing_hz = fabs(turned) / (2 * LD_PI * p->orbit.period);
  return LD_OK;
}

static ld_status on_grid(ld_arena *scratch, const ld_floquet_problem *p, int level, double longest,
                         ld_floquet *found) {
  int states = p->orbit.dynamics->state_count,
      most_dense = p->verdict_only ? MOST_QUICK : MOST_DENSE;
  ld_grid grid;
  ld_variation variation;
  LD_TRY(ld_orbit_grid(scratch, &p->orbit, level, longest, &grid));
  LD_TRY(ld_orbit_variation(scratch, &p->orbit, &grid, false, p->work, &variation));
  if (p->verdict_only && states > most_dense && p->neutral == 0) {
    double radius = INFINITY;
    LD_TRY(watch_decay(scratch, &variation, p->work, &radius));
    if (radius < 1)
      *found = (ld_floquet){
          .exponents = found->exponents, .mode = found->mode, .radius = radius, .settled = true};
    if (radius < 1) return LD_OK;
  }
  ld_eigenproblem problem = {
      .operator= {&variation, apply, NULL},
      .size = states,
      .most_dense = 2 * p->neutral + 40 > MOST_DENSE ? states : MOST_DENSE,
      .wanted = p->neutral + 6,
      .restarts = p->verdict_only ? 3 : 20,
      .apply_work = variation.work,
      .work = p->work,
      .vector = found->radius > 1 ? LD_NEW(scratch, double, 2 * (size_t)states) : NULL};
  ld_eigenvalues all;
  LD_TRY(ld_eigenvalues_find(scratch, &problem, &all));
  drop_neutral(p->neutral, &all);
  found->radius = all.count > 0 ? fmax(cabs(all.values[0]), all.unsettled) : all.unsettled;
  found->count = 0;
  for (int k = 0; k < all.count; k++)
    if (cimag(all.values[k]) >= 0) /* a negative multiplier lies at +π */
      found->exponents[found->count++] =
          (log(cabs(all.values[k]) + 1e-300) + fabs(carg(all.values[k])) * I) / p->orbit.period;
  if (problem.vector && all.count > 0 && found->radius > 1)
    return describe_mode(scratch, p, &variation, problem.vector, found);
  return LD_OK;
}

static bool has_settled(const ld_floquet_problem *p, double before, double radius) {
  double change = fabs(radius - before), margin = fabs(1 - radius);
  if ((before > 1) != (radius > 1) && change > NEUTRAL) return false;
  if (p->verdict_only) return change <= 0.4 * margin + NEUTRAL;
  return change <= ACCURACY * fmin(radius + 1e-7, 30 * margin) + NEUTRAL;
}

ld_status ld_floquet_find(ld_arena *arena, const ld_floquet_problem *p, ld_floquet *found) {
  const ld_dynamics *d = p->orbit.dynamics;
  *found = (ld_floquet){.exponents = LD_NEW(arena, double complex, d->state_count),
                        .mode = LD_NEW(arena, double, d->circuit->size + 1),
                        .settled = d->state_count == 0};
  LD_TRY(ld_arena_status(arena));
  if (found->settled) return LD_OK;
  ld_arena scratch = {0};
  double complex fast = 0;
  ld_status status = find_fast_pole(&scratch, p, &fast);
  ld_arena_free(&scratch);
  LD_TRY(status);
  if (cabs(fast) * p->orbit.period > MOST_RADIANS || creal(fast) * p->orbit.period > MOST_GROWTH) {
    found->exponents[found->count++] = fast;
    found->radius = exp(fmin(creal(fast) * p->orbit.period, 700));
    found->growing_hz = cimag(fast) / (2 * LD_PI);
    found->settled = true;
    return LD_OK;
  }
  for (int level = 0; level < MOST_LEVELS && !found->settled; level++) {
    double before = found->radius;
    status =
        on_grid(&scratch, p, level, fast != 0 ? RADIANS_PER_STEP / cabs(fast) : INFINITY, found);
    ld_arena_free(&scratch);
    if (level > 0 && (status == LD_OUT_OF_WORK || status == LD_TOO_LARGE)) break;
    LD_TRY(status);
    found->settled |= (p->verdict_only && found->radius < CLEARLY_STABLE[level > 0]) ||
                      (level > 0 && has_settled(p, before, found->radius));
  }
  return LD_OK;
}
