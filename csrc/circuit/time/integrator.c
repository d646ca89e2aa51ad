/* The choice of steps and orders. Newton's divided differences of the unknowns give the prediction,
   and the local error that each order would make. */
#include "circuit/time/integrator.h"

#include "base/cpu.h"
#include "circuit/time/events.h"
#include <math.h>
#include <string.h>

enum { DIFFERENCES = LD_HIGHEST_ORDER + 2, MOST_PIECES = 64, MOST_LEAPS = 4 };

/* How fast the steps may grow at each order: the higher formulas are unstable on uneven steps. */
static const double GROWTH[] = {0, 10, 2.4, 1.8, 1.5, 1.4};
static const double SAFETY = 0.8;
/* After a step of order 2, order 1 seems better than it is, and the two could take turns for ever.
 */
static const double EULER_HANDICAP = 1.4;
static const double NOISE_GAIN = 30; /* what differences of high order make of rounding */
static const double QUIET_SHARE =
    0.05; /* of the largest swing: no unknown is measured against less */
static const double RESTART_SHARE = 1e-3; /* of the last step, for the unchecked ones at a corner */
static const double CHORD_TOLERANCES = 100; /* how far the straight lines of a plot may stray */

/* An unknown can jump, and then no step is short enough. So its error counts in full only if it
   lasts for this share of the time scale: a short time for a stored unknown, whose error persists.
 */
static const double STORED_DURATION = 1e-7, OTHER_DURATION = 0.01;

ld_status ld_integrator_make(ld_arena *arena, const ld_time_problem *problem, ld_integrator *it) {
  size_t width = problem->circuit->size + 1;
  *it = (ld_integrator){.problem = *problem};
  LD_TRY(ld_dynamics_make(arena, problem->circuit, &it->dynamics));
  double **vectors[] = {&it->lows, &it->highs, &it->swings, &it->x, &it->weights, &it->noise};
  for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
    *vectors[k] = LD_NEW(arena, double, width);
  for (int j = 0; j < DIFFERENCES; j++) {
    it->differences[j] = LD_NEW(arena, double, width);
    it->trial_differences[j] = LD_NEW(arena, double, width);
  }
  for (int j = 0; j <= LD_HIGHEST_ORDER; j++)
    it->past_charges[j] = LD_NEW(arena, double, it->dynamics.state_count);
  LD_TRY(ld_arena_status(arena));
  LD_TRY(ld_trajectory_make(arena, width, &it->path));
  return ld_corrector_make(arena, &it->problem, &it->dynamics, &it->corrector);
}

static inline double larger(double a, double b) {
  return a > b ? a : b;
}

/* A quiet unknown is measured against the others of its kind, and none against less than rounding.
 */
static void update_scales(ld_integrator *it) {
  const ld_circuit *circuit = it->problem.circuit;
  const int *is_current = circuit->is_current;
  double *restrict scales = it->corrector.scales, *restrict lows = it->lows,
                   *restrict highs = it->highs;
  double volts = 1e-5, amperes = 1e-8, rounding = 1e-11 / it->problem.tolerance;
  for (int k = 1; k <= circuit->size; k++) {
    double x = it->x[k];
    lows[k] = x < lows[k] ? x : lows[k];
    highs[k] = larger(highs[k], x);
    scales[k] = larger(highs[k] - lows[k], it->swings[k]);
    double least = QUIET_SHARE * scales[k] + rounding * fabs(x);
    if (is_current[k])
      amperes = larger(amperes, least);
    else
      volts = larger(volts, least);
  }
  amperes = larger(amperes, 1e-5 * volts); /* the current of that voltage in 100 kilohms */
  for (int k = 1; k <= circuit->size; k++) scales[k] += is_current[k] ? amperes : volts;
}

/* Sets the corrector's equations for a step to time t, and it->x to the prediction. */
LD_INLINE void set_up_kernel(ld_integrator *it, double t, int order) {
  const ld_circuit *circuit = it->problem.circuit;
  const ld_trajectory *path = &it->path;
  const double *last = path->times + path->count - 1;
  ld_corrector *c = &it->corrector;
  memset(c->known, 0, path->width * sizeof *c->known);
  for (int s = 0; s < circuit->source_count; s++)
    ld_add_flow(c->known, circuit->branches[circuit->branch_count + s],
                ld_signal_value(&it->problem.signals[s], t, (t + *last) / 2));
  if (isfinite(it->dynamics.shortest_delay)) ld_add_delayed_flows(circuit, path, t, 1, c->known);
  const ld_difference formula = it->formula = ld_backward_difference(t, last, order);
  c->rate = formula.weights[0];
  int states = it->dynamics.state_count;
  const double *origin = memcpy(c->origin, it->past_charges[0], states * sizeof *origin);
  double *restrict history = memset(c->spare, 0, states * sizeof *history);
  for (int j = 2; j <= order; j++)
    for (int s = 0; s < states; s++)
      history[s] += formula.weights[j] * (it->past_charges[j - 1][s] - origin[s]);
  for (int s = 0; s < states; s++) c->known[it->dynamics.state_rows[s]] += history[s];
  int degree = order < it->known_points ? order : it->known_points - 1;
  double *restrict x = memcpy(it->x, it->differences[degree], path->width * sizeof *x);
  for (int j = degree - 1; j >= 0; j--) {
    double span = t - last[-j];
    for (size_t k = 1; k < path->width; k++) x[k] = x[k] * span + it->differences[j][k];
  }
}
LD_DISPATCH(set_up, (ld_integrator * it, double t, int order), (it, t, order))

/* Finds the divided differences with the new point, and the weights of their errors. */
LD_INLINE void difference_kernel(ld_integrator *it, double t) {
  const double *last = it->path.times + it->path.count - 1;
  size_t width = it->path.width;
  memcpy(it->trial_differences[0], it->x, width * sizeof *it->x);
  for (int j = 1; j < DIFFERENCES && j <= it->known_points; j++) {
    const double *newer = it->trial_differences[j - 1], *older = it->differences[j - 1];
    double *restrict next = it->trial_differences[j], factor = 1 / (t - last[1 - j]);
    for (size_t k = 1; k < width; k++) next[k] = (newer[k] - older[k]) * factor;
  }
  double share = (t - *last) / it->problem.time_scale;
  double stored = fmin(1, share / STORED_DURATION), other = fmin(1, share / OTHER_DURATION);
  double noise = NOISE_GAIN * fmin(it->noise_step / (t - *last), 100);
  double tolerance = it->problem.tolerance, *restrict weights = it->weights;
  for (size_t k = 1; k < width; k++) weights[k] = it->dynamics.is_stored[k] ? stored : other;
  for (size_t k = 1; k < width; k++)
    weights[k] /= tolerance * (it->corrector.scales[k] + fabs(it->x[k] - it->differences[0][k])) +
                  noise * fabs(it->noise[k]);
}
LD_DISPATCH(difference, (ld_integrator * it, double t), (it, t))

static double weighted_size(const ld_integrator *it, const double *values) {
  double size = 0;
#pragma omp simd reduction(max : size)
  for (size_t k = 1; k < it->path.width; k++) size = larger(size, fabs(values[k]) * it->weights[k]);
  return size;
}

/* The local error of the step to t, had it been of this order, in tolerances. */
static double error_at(const ld_integrator *it, double t, int order) {
  const double *last = it->path.times + it->path.count - 1;
  double product = 1, rate = 0;
  for (int j = 0; j < order; j++) {
    product *= t - last[-j];
    rate += 1 / (t - last[-j]);
  }
  return weighted_size(it, it->trial_differences[order + 1]) * product / rate;
}

static double step_factor(double error, int order) {
  return fmin(GROWTH[order], SAFETY * exp(-log(error + 1e-30) / (order + 1)));
}

static double longest_step(const ld_integrator *it) {
  return fmin(it->problem.longest_step, it->dynamics.shortest_delay);
}

/* Moves to the order that allows the longest next step, and returns the factor for that step. Of
   orders that all allow the longest there is, it takes the most accurate. */
static double choose_order(ld_integrator *it, double t, double error, int *order) {
  int present = *order;
  double h = t - it->path.times[it->path.count - 1], most = longest_step(it) / h;
  double lower = present > 1 ? error_at(it, t, present - 1) : INFINITY;
  ld_ringing_step taken = {.order = present, .length = h, .upper = error, .lower = lower};
  if (it->ringing.calm_steps > 0) {
    taken.upper = error_at(it, t, LD_STABLE_ORDER + 1);
    taken.lower = error_at(it, t, LD_STABLE_ORDER);
  }
  int highest = error > 1 ? present : ld_ringing_note(&it->ringing, taken);
  if (present > highest) {
    *order = highest;
    return fmin(step_factor(error_at(it, t, highest), highest), most);
  }
  double best = fmin(step_factor(error, present), most), least = error;
  for (int other = present - 1; other <= present + 1; other += 2) {
    if (other < 1 || other > highest || other >= it->known_points) continue;
    double own = other < present ? lower : error_at(it, t, other);
    double factor = fmin(step_factor(own, other), most);
    if (other == 1 && error <= 1 && factor < most) factor /= EULER_HANDICAP;
    if (factor < best || (factor == best && own >= least)) continue;
    best = factor;
    least = own;
    *order = other;
  }
  return best;
}

static ld_status accept(ld_integrator *it, double t, int order) {
  double h = t - it->path.times[it->path.count - 1];
  /* A chord misses a parabola by a quarter of its second divided difference times h². */
  double strays = order > 1 ? weighted_size(it, it->trial_differences[2]) * h * h / 4 : 0;
  int pieces = (int)fmin(1 + sqrt(strays / CHORD_TOLERANCES), MOST_PIECES);
  ld_solved_step step = {.time = t,
                         .last = it->path.times + it->path.count - 1,
                         .formula = &it->formula,
                         .rings = ld_ringing_persists(&it->ringing),
                         .past_charges = order < it->known_points ? it->past_charges : NULL};
  if (it->error) LD_TRY(ld_global_error_step(it->error, &step));
  LD_TRY(ld_trajectory_add(&it->path, t, order, pieces, it->x));
  for (int j = 0; j < DIFFERENCES; j++) {
    double *old = it->differences[j];
    it->differences[j] = it->trial_differences[j];
    it->trial_differences[j] = old;
  }
  memcpy(ld_recycle_oldest(it->past_charges, LD_HIGHEST_ORDER + 1), it->corrector.charges,
         it->dynamics.state_count * sizeof(double));
  it->known_points += it->known_points < DIFFERENCES;
  update_scales(it);
  return LD_OK;
}

static double shortest_step(const ld_integrator *it, double t) {
  return fmax(1e-13 * it->problem.time_scale, 1e-14 * t);
}

/* Two short steps of backward Euler, with no past to check them by. The first crosses any jump, and
   so is forgotten too. */
static ld_status restart(ld_integrator *it, double h) {
  for (int k = 0; k < 2; k++) {
    double t = it->path.times[it->path.count - 1] + h;
    it->known_points = 1;
    set_up(it, t, 1);
    LD_TRY(ld_correct(&it->corrector, it->differences[0], true, it->x));
    difference(it, t);
    LD_TRY(accept(it, t, 1));
  }
  return LD_OK;
}

/* Short steps creep up to a fold until Newton's method just fails, and there it cannot tell which
   way the circuit falls. A longer step, well past the fold, can. */
static ld_status leap(ld_integrator *it, double end, double *h) {
  ld_status status = LD_NO_CONVERGENCE;
  *h = it->problem.tolerance * it->problem.time_scale / 100;
  for (int k = 0; k < MOST_LEAPS && !ld_is_final(status); k++) {
    double left = end - it->path.times[it->path.count - 1];
    *h = fmin(10 * *h, fmin(left / 4, it->dynamics.shortest_delay));
    status = restart(it, *h);
  }
  it->jumps++;
  return status;
}

/* Steps to `end`, with no corner on the way, or to just after a jump. `h` is the length to try, and
   is left as the next call's. */
static ld_status run_to(ld_integrator *it, double end, double *h) {
  double now = it->path.times[it->path.count - 1], longest = longest_step(it);
  double step = fmax(RESTART_SHARE * fmin(fmin(*h, longest), end - now), shortest_step(it, now));
  ld_status started = restart(it, step);
  if (started != LD_OK) return ld_is_final(started) ? started : leap(it, end, h);
  it->ringing.calm_steps = 0;
  for (int order = 1, failures = 0; (now = it->path.times[it->path.count - 1]) < end;) {
    bool is_shortest = step <= shortest_step(it, now);
    *h = step = fmin(fmax(step, shortest_step(it, now)), longest);
    double t = end - now <= 1.001 * step ? end : now + fmin(step, (end - now) / 2);
    set_up(it, t, order);
    /* Where halving the step does not help, the solution has jumped. */
    bool patient = is_shortest || t - now < 1e-3 * STORED_DURATION * it->problem.time_scale;
    ld_status status = ld_correct(&it->corrector, it->differences[0], patient, it->x);
    if (status != LD_OK && ld_is_final(status)) return status;
    if (status != LD_OK && is_shortest) return leap(it, end, h);
    double error = INFINITY, factor = 0.25;
    int next_order = order;
    if (status == LD_OK && (failures > 0 || t - now < it->noise_step / 4)) {
      ld_corrector_noise(&it->corrector, it->noise);
      it->noise_step = t - now;
    }
    if (status == LD_OK) {
      difference(it, t);
      error = error_at(it, t, order);
      factor = choose_order(it, t, error, &next_order);
    }
    double unseen = error <= 1 ? ld_step_unseen_peak(it, t - now) : 0;
    if (unseen > 0) {
      error = INFINITY;
      factor = unseen;
    }
    if (error <= 1 || is_shortest) {
      bool jumped = ld_step_has_jumped(it, t, order);
      LD_TRY(accept(it, t, order));
      it->jumps += jumped;
      if (jumped) {
        *h = (t - now) / RESTART_SHARE;
        return LD_OK;
      }
      if (failures > 0) factor = fmin(factor, 1);
      failures = 0;
    } else { /* past a kink the error falls only slowly with the step, whatever the order */
      it->rejections++;
      factor = fmax(0.1, fmin(factor, ++failures > 1 ? 0.4 : 0.8));
      if (failures > 2 || (status != LD_OK && order > 2)) next_order = order > 2 ? 2 : 1;
    }
    order = next_order;
    step = (t - now) * factor;
  }
  return LD_OK;
}

static ld_status begin(ld_integrator *it, const double *x, const double *charges) {
  size_t bytes = it->path.width * sizeof *x;
  for (size_t k = 0; it->path.count > 0 && k < it->path.width; k++)
    it->swings[k] = it->highs[k] - it->lows[k];
  memmove(it->x, x, bytes);
  memcpy(it->differences[0], it->x, bytes);
  memcpy(it->lows, it->x, bytes);
  memcpy(it->highs, it->x, bytes);
  update_scales(it);
  if (!charges) LD_TRY(ld_corrector_charge(&it->corrector, it->x));
  memmove(it->past_charges[0], charges ? charges : it->corrector.charges,
          it->dynamics.state_count * sizeof *x);
  it->path.count = 0;
  it->ringing = (ld_ringing){.tolerance = it->problem.tolerance};
  return ld_trajectory_add(&it->path, 0, 0, 1, it->x);
}

ld_status ld_integrate_again(ld_integrator *it, double stop, const double *x, const double *charges,
                             double *worst) {
  size_t count = it->path.count;
  double stretch = stop / it->path.times[count - 1];
  LD_TRY(begin(it, x, charges));
  *worst = 0;
  for (size_t p = 1; p < count; p++) { /* each point is read just before it is written again */
    double t = it->path.times[p] * stretch;
    int order = (int)it->path.orders[p];
    if (order == 1) it->known_points = 1; /* there may be a corner */
    set_up(it, t, order);
    LD_TRY(ld_correct(&it->corrector, it->differences[0], true, it->x));
    difference(it, t);
    if (order < it->known_points) *worst = fmax(*worst, error_at(it, t, order));
    LD_TRY(accept(it, t, order));
  }
  return LD_OK;
}

ld_status ld_integrate(ld_integrator *it, double stop, const double *x, const double *charges) {
  const ld_circuit *circuit = it->problem.circuit;
  LD_TRY(begin(it, x, charges));
  double h = 1e-3 * it->problem.time_scale;
  while (it->path.times[it->path.count - 1] < stop) {
    double now = it->path.times[it->path.count - 1];
    double end = stop, blur = 4 * shortest_step(it, now); /* closer corners are one */
    for (int s = 0; s < circuit->source_count; s++)
      end = fmin(end, ld_signal_next_corner(&it->problem.signals[s], now + blur));
    LD_TRY(run_to(it, stop - end < 4 * shortest_step(it, stop) ? stop : end, &h));
  }
  return LD_OK;
}
