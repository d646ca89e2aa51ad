#include "circuit/time/shooting.h"

#include "base/gmres.h"
#include "base/lapack.h"
#include "circuit/time/variation.h"
#include <limits.h>
#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 80, MOST_SETTLING = 16, MOST_KRYLOV_STEPS = 120 };
static const double NEWTON_PERIODS = 1e12; /* an N at which the step is Newton's */
/* New steps make new errors, so the changes stop falling. If they do below this share of the swing,
   the steps are kept, for as long as none is off by more than so many tolerances. */
static const double NEAR = 0.03, WORST_KEPT_STEP = 50;
static const double FINEST_TOLERANCE = 1e-6; /* that shooting tightens further by itself */
static const double LONGEST_STEP = 1;        /* in swings of the circuit's largest unknown */

typedef struct {
  ld_integrator *it;
  ld_shooting *shooting;
  int states;
  double periods; /* N */
  int settling;   /* plain periods after each step, in which what the step upset can die away */
  double last_size, least_size; /* of the steps so far */
  double *x, *q;                /* at the start */
  double *right, *step, *drift; /* by state and in its unit, and then for the period */
  ld_gmres gmres;
  ld_variation variation;
  bool keeps_steps; /* from one period to the next */
  double *changes;  /* that the step makes to each point after the first */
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
static ld_status iterate(ld_arena *scratch, shooter *s, bool *done) {
  ld_trajectory *path = &s->it->path;
  double lengthening = 0, tolerance = s->it->problem.tolerance;
  LD_TRY(find_step(scratch, s, &lengthening));
  extent size = measure(s);
  double stretch = fabs(lengthening) / s->shooting->period;
  bool is_newton = s->periods >= NEWTON_PERIODS;
  bool stalled = size.typical > 0.7 * s->last_size;
  bool negligible = fmax(size.typical, stretch) <= (stalled ? 100 : 10) * tolerance;
  bool was_kept = s->keeps_steps;
  s->keeps_steps = size.typical < NEAR && (size.typical > 0.3 * s->last_size || was_kept);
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
  int settled_for = s->settling;
  bool near = size.linear || negligible || (s->keeps_steps && !was_kept);
  if (near || size.typical < s->last_size)
    s->periods = near || s->periods > 1e4 ? NEWTON_PERIODS : 3 * s->periods;
  else
    s->periods = fmax(2, fmin(s->periods, 1e3) / 5);
  if (near || size.typical < 0.2 * s->least_size || s->shooting->iterations == 0)
    s->settling = near || s->shooting->iterations == 0 ? 0 : s->settling / 2;
  else if (size.typical > 0.8 * s->least_size)
    s->settling = (int)fmin(2 * s->settling + 1, MOST_SETTLING);
  /* If even plain periods do not settle, the steps' errors may be too large, as in long ringing. */
  if (s->settling > settled_for && s->settling > 1 && tolerance > FINEST_TOLERANCE)
    s->it->problem.tolerance /= 6;
  s->least_size = fmin(1.1 * s->least_size, size.typical);
  s->last_size = size.typical;
  return LD_OK;
}

/* The settling periods, and then the one to linearise along. */
static ld_status run_periods(shooter *s) {
  double period = s->shooting->period, worst = INFINITY;
  for (int k = 0; k < s->settling; k++) {
    LD_TRY(ld_integrate(s->it, period, s->x, s->q));
    carry_on(s);
    s->shooting->plain_periods++;
  }
  ld_status status = s->keeps_steps ? ld_integrate_again(s->it, period, s->x, s->q, &worst) : LD_OK;
  if (status != LD_OK && ld_is_final(status)) return status;
  return status == LD_OK && worst <= WORST_KEPT_STEP ? LD_OK
                                                     : ld_integrate(s->it, period, s->x, s->q);
}

ld_status ld_shoot(ld_arena *arena, ld_integrator *it, const double *x, ld_shooting *shooting) {
  int states = it->dynamics.state_count;
  if (isfinite(it->dynamics.shortest_delay)) return LD_INVALID;
  shooter s = {.it = it,
               .shooting = shooting,
               .states = states,
               .periods = NEWTON_PERIODS,
               .settling = shooting->warm_up,
               .last_size = INFINITY,
               .least_size = INFINITY,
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
  for (bool done = false; !done; shooting->iterations++) {
    if (shooting->iterations == MOST_ITERATIONS) return LD_NO_CONVERGENCE;
    ld_status status = run_periods(&s);
    if (!ld_is_final(status) && s.periods > 2) { /* no state has those charges: go back to x's */
      s.periods = fmax(2, fmin(s.periods, 1e3) / 10);
      LD_TRY(ld_corrector_charge(&it->corrector, s.x));
      memcpy(s.q, it->corrector.charges, states * sizeof *s.q);
      continue;
    }
    LD_TRY(status);
    ld_arena scratch = {0};
    status = iterate(&scratch, &s, &done);
    ld_arena_free(&scratch);
    LD_TRY(status);
  }
  return LD_OK;
}
