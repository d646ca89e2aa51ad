#include "circuit/time/shooting.h"

#include "base/gmres.h"
#include "base/lapack.h"
#include "circuit/time/variation.h"
#include <limits.h>
#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 150, MOST_KRYLOV_STEPS = 120 };
static const double NEWTON_PERIODS = 1e12; /* an N at which the step is Newton's */
static const double LONGEST_STEP = 1;      /* in swings of the circuit's largest unknown */

typedef struct {
  ld_integrator *it;
  ld_shooting *shooting;
  int states;
  double periods;               /* N */
  double *x, *q;                /* at the start */
  double *right, *step, *drift; /* by state and in its unit, and then for the period */
  ld_gmres gmres;
  ld_variation variation;
  double *changes; /* that the step makes to each point after the first */
} shooter;

/* With a free period, `drift` is the direction along the orbit: a longer period carries the end
   that way, and a step may not move the start that way. */
static void apply(void *context, const double *step, double *result) {
  shooter *s = context;
  ld_variation_apply(&s->variation, step, result, NULL);
  for (int k = 0; k < s->states; k++)
    result[k] = (1 + 1 / s->periods) * step[k] - result[k] - s->drift[k] * step[s->states];
  result[s->states] =
      s->shooting->autonomous ? cblas_ddot(s->states, s->drift, 1, step, 1) : step[s->states];
}

/* Finds the step and its changes; and the change of period that goes with it. */
static ld_status find_step(ld_arena *scratch, shooter *s, double *lengthening) {
  ld_integrator *it = s->it;
  const ld_trajectory *path = &it->path;
  size_t count = path->count - 1;
  ld_difference *formulas = LD_NEW(scratch, ld_difference, count);
  s->changes = LD_NEW(scratch, double, (count * path->width));
  LD_TRY(ld_arena_status(scratch));
  for (size_t p = 0; p < count; p++)
    formulas[p] =
        ld_backward_difference(path->times[p + 1], path->times + p, (int)path->orders[p + 1]);
  LD_TRY(ld_variation_make(scratch, &it->dynamics, count, formulas, path->values + path->width,
                           it->problem.work, &s->variation));
  const double *units = s->variation.units;
  for (int k = 0; k < s->states; k++) {
    s->right[k] = (it->past_charges[0][k] - s->q[k]) / units[k];
    s->drift[k] =
        s->shooting->autonomous ? (it->past_charges[0][k] - it->past_charges[1][k]) / units[k] : 0;
  }
  double moved = cblas_dnrm2(s->states, s->drift, 1) + 1e-300;
  cblas_dscal(s->states, 1 / moved, s->drift, 1);
  LD_TRY(
      ld_gmres_solve(&s->gmres, &(ld_operator){s, apply, NULL}, s->right, 1e-7, INT_MAX, s->step));
  LD_TRY(ld_spend(it->problem.work, (s->gmres.steps + 1) * s->variation.work));
  ld_variation_apply(&s->variation, s->step, s->right, s->changes);
  for (int k = 0; k < s->states; k++) s->step[k] *= units[k];
  *lengthening = s->step[s->states] / moved * (path->times[count] - path->times[count - 1]);
  return LD_OK;
}

/* How large the changes are. */
typedef struct {
  double typical; /* the greatest rms change of an unknown over time, in its own swings */
  double
      start; /* the greatest change at the start of a stored unknown, in the largest of its kind */
  bool linear; /* they are so small everywhere that they may simply be added */
} extent;

static extent measure(const shooter *s) {
  const ld_integrator *it = s->it;
  const ld_circuit *circuit = it->problem.circuit;
  const ld_trajectory *path = &it->path;
  const double *scales = it->corrector.scales, *settled = s->changes + path->width;
  extent size = {.linear = !s->shooting->autonomous};
  double largest[2] = {0.1, 1e-4}; /* volts, then amperes */
  for (int k = 1; k <= circuit->size; k++)
    largest[circuit->is_current[k]] =
        fmax(largest[circuit->is_current[k]], scales[k] + fabs(it->highs[k]) / 2);
  for (int k = 1; k <= circuit->size; k++) {
    if (!it->dynamics.is_stored[k]) continue;
    double squares = 0;
    for (size_t p = 2; p < path->count; p++) {
      double change = s->changes[(p - 1) * path->width + k];
      squares += change * change * (path->times[p] - path->times[p - 1]);
    }
    size.typical = fmax(size.typical, sqrt(squares / s->shooting->period) / scales[k]);
    size.start = fmax(size.start, fabs(settled[k]) / largest[circuit->is_current[k]]);
  }
  double share = sqrt(it->problem.tolerance); /* its square is what is left out */
  for (size_t p = 2; size.linear && p < path->count; p++)
    for (int c = 0; c < circuit->control_count; c++) {
      ld_pair pair = circuit->controls[c];
      double change = fabs(ld_across(s->changes + (p - 1) * path->width, pair));
      size.linear &= change <= share * fmin(scales[pair.p] + scales[pair.n], 0.3);
    }
  return size;
}

/* Makes the end of the last period the start of the next. */
static void carry_on(shooter *s) {
  const ld_trajectory *path = &s->it->path;
  memcpy(s->x, path->values + (path->count - 1) * path->width, path->width * sizeof *s->x);
  memcpy(s->q, s->it->past_charges[0], s->states * sizeof *s->q);
}

/* Takes one step from the period in the path, unless that is the solution. */
static ld_status iterate(ld_arena *scratch, shooter *s, double *last_size, bool *done) {
  ld_trajectory *path = &s->it->path;
  double lengthening = 0, tolerance = s->it->problem.tolerance;
  LD_TRY(find_step(scratch, s, &lengthening));
  extent size = measure(s);
  double stretch = fabs(lengthening) / s->shooting->period;
  bool is_newton = s->periods >= NEWTON_PERIODS;
  bool stalled = size.typical > 0.7 * *last_size;
  /* The steps differ from period to period, so the changes stop falling at some tolerances. */
  bool negligible = fmax(size.typical, stretch) <= (stalled ? 100 : 10) * tolerance;
  *done = is_newton && (size.linear || negligible);
  for (size_t k = 0; *done && size.linear && k < (path->count - 1) * path->width; k++)
    path->values[path->width + k] += s->changes[k];
  if (*done) { /* the first points carry the jump from the guess to the given charges */
    for (size_t p = 0; p < 2; p++)
      memcpy(path->values + p * path->width, path->values + 2 * path->width,
             path->width * sizeof *s->x);
    s->shooting->period += lengthening;
    return LD_OK;
  }
  double share = fmin(1, fmin(LONGEST_STEP / size.start, 0.2 / stretch));
  for (int k = 0; k < s->states; k++) /* a shortened step still gets one period's progress */
    s->q[k] = share * (s->q[k] + s->step[k]) + (1 - share) * s->it->past_charges[0][k];
  memcpy(s->x, path->values + (path->count - 1) * path->width, path->width * sizeof *s->x);
  s->shooting->period += share * lengthening;
  if (size.linear || negligible || !(size.typical > *last_size))
    s->periods = s->periods > 1e4 || size.linear || negligible ? NEWTON_PERIODS : 3 * s->periods;
  else
    s->periods = fmax(2, fmin(s->periods, 1e3) / 5);
  *last_size = size.typical * (s->periods > 100 && !is_newton ? 3 : 1);
  return LD_OK;
}

ld_status ld_shoot(ld_arena *arena, ld_integrator *it, const double *x, ld_shooting *shooting) {
  int states = it->dynamics.state_count;
  if (isfinite(it->dynamics.shortest_delay)) return LD_INVALID;
  shooter s = {.it = it,
               .shooting = shooting,
               .states = states,
               .periods = NEWTON_PERIODS,
               .x = LD_COPY(arena, double, x, it->path.width),
               .q = LD_NEW(arena, double, states),
               .right = LD_NEW(arena, double, states + 1),
               .step = LD_NEW(arena, double, states + 1),
               .drift = LD_NEW(arena, double, states + 1)};
  LD_TRY(ld_gmres_make(arena, states + 1,
                       states < MOST_KRYLOV_STEPS ? states + 1 : MOST_KRYLOV_STEPS, &s.gmres));
  s.gmres.monitor = it->problem.work->monitor;
  LD_TRY(ld_corrector_charge(&it->corrector, x));
  memcpy(s.q, it->corrector.charges, states * sizeof *s.q);
  /* With no states a period still tells which branch a circuit with hysteresis starts on. */
  for (int k = 0; k < shooting->warm_up; k++) {
    LD_TRY(ld_integrate(it, shooting->period, s.x, s.q));
    carry_on(&s);
  }
  double last_size = INFINITY;
  for (bool done = false; !done; shooting->iterations++) {
    if (shooting->iterations == MOST_ITERATIONS) return LD_NO_CONVERGENCE;
    ld_status status = ld_integrate(it, shooting->period, s.x, s.q);
    if (!ld_is_final(status) && s.periods > 2) { /* no state has those charges: go back to x's */
      s.periods = fmax(2, fmin(s.periods, 1e3) / 10);
      LD_TRY(ld_corrector_charge(&it->corrector, s.x));
      memcpy(s.q, it->corrector.charges, states * sizeof *s.q);
      continue;
    }
    LD_TRY(status);
    ld_arena scratch = {0};
    status = iterate(&scratch, &s, &last_size, &done);
    ld_arena_free(&scratch);
    LD_TRY(status);
  }
  return LD_OK;
}
