/* Newton's method at DC, and the continuations that wrap it. */
#include "circuit/dc.h"

#include "base/elementwise.h"
#include <math.h>
#include <string.h>

enum {
  MOST_HALVINGS = 12, /* of a step that leaves a law's domain */
  DIRECT_STEPS = 60,  /* of Newton's method from a guess */
  STRIDE_STEPS = 30,  /* and within one stride of a continuation */
  FEW_STRIDES = 200,  /* of a continuation, until every strategy has had its turn */
  MOST_STRIDES = 2000,
  JITTER_REVERSALS = 5, /* more than a converging iteration makes */
};
static const double GMIN = 1e-12;        /* siemens: SPICE's leak across each junction */
static const double FIRST_LEAK = 1e3;    /* siemens: amperes then move a node by millivolts */
static const double WIDEST_JITTER = 1e3; /* of the usual last step: five digits are still right */
static const double LEAP_VOLTS = 1;
static const double LEAKING_VOLTS = 100;  /* below this a leak carries no current to speak of */
static const double RUNAWAY_VOLTS = 1e15; /* beyond any root, even one that leaks hold */
static const double PLAIN_VOLTS = 10, PLAIN_AMPERES = 0.5; /* see `strain` */

/* What a strategy changes in the circuit, or in how it is solved. */
typedef struct {
  double leak; /* a conductance from each node to its voltage in dc->anchor */
  bool unlimited;
  bool onward; /* x solves a nearby problem, so its junctions may stay where they are */
  int most_steps;
} variant;

static size_t bytes(const ld_dc *dc) {
  return (dc->circuit->size + 1) * sizeof(double);
}

/* Evaluates at x; where a law is not finite there, goes back along the last step. */
static ld_status evaluate_within_domain(ld_dc *dc, double *x, ld_evaluation how, bool first) {
  ld_status status = ld_dc_evaluate(dc, x, how);
  /* The first guess is arbitrary: a law that fails there sits out one step. */
  dc->limited |= status != LD_OK;
  for (int tries = 0; status != LD_OK && !first; tries++) {
    if (tries == MOST_HALVINGS) return status;
    for (int k = 1; k <= dc->circuit->size; k++) x[k] += dc->step[k] /= 2;
    status = ld_dc_evaluate(dc, x, how);
  }
  return LD_OK;
}

/* Whether rounding x alone could account for the residual. */
static bool is_rounding(ld_dc *dc, const double *x) {
  const ld_pattern *pattern = &dc->circuit->pattern;
  double *sizes = memset(dc->step, 0, bytes(dc));
  for (int j = 0; j < pattern->size; j++)
    for (int e = pattern->starts[j]; e < pattern->starts[j + 1]; e++)
      sizes[pattern->rows[e] + 1] += fabs(dc->jacobian[e] * x[j + 1]);
  for (int k = 1; k <= pattern->size; k++)
    if (!(fabs(dc->residual[k]) <= 1e-14 * sizes[k] + 1e-24 && sizes[k] < 1e12)) return false;
  return true;
}

/* The unknown that last moved too far, its step, and how often such a step was then reversed. */
typedef struct {
  int unknown, reversals;
  double step;
} jitter;

/* A law whose terms cancel is noisy, and Newton's method then steps to and fro about the root. */
static bool is_jitter(const ld_dc *dc, double size, jitter *seen) {
  if (dc->limited || !(size < WIDEST_JITTER)) {
    *seen = (jitter){0};
    return false;
  }
  seen->reversals += seen->step * dc->step[seen->unknown] < 0;
  seen->unknown = dc->culprit.unknown;
  seen->step = dc->step[seen->unknown];
  return seen->reversals >= JITTER_REVERSALS;
}

static ld_status newton(ld_dc *dc, double *x, variant how) {
  const ld_circuit *circuit = dc->circuit;
  ld_devices_limit_from(&dc->devices, how.onward ? x : NULL);
  bool balanced = false, was_small = false;
  jitter seen = {0};
  for (int steps = 0; steps < how.most_steps; steps++) {
    LD_TRY(ld_poll(dc->monitor));
    LD_TRY(evaluate_within_domain(dc, x, how.unlimited ? LD_WITH_SLOPES : LD_LIMITING, steps == 0));
    ld_dc_assemble(dc);
    for (int k = 1; how.leak > 0 && k <= circuit->size; k++) {
      dc->jacobian[circuit->diagonal_slots[k]] += how.leak;
      if (!circuit->is_current[k]) dc->residual[k] += how.leak * (x[k] - dc->anchor[k]);
    }
    if (!dc->limited && is_rounding(dc, x)) {
      memcpy(dc->balanced, x, bytes(dc));
      balanced = true;
    }
    LD_TRY(ld_dc_factor(dc));
    memcpy(dc->step, dc->residual, bytes(dc));
    ld_dc_solve(dc, dc->step);
    if (ld_first_not_finite(circuit->size, dc->step + 1) < (size_t)circuit->size) break;
    for (int k = 1; k <= circuit->size; k++) x[k] -= dc->step[k];
    /* One small step proves nothing: it may just have crossed from a steep piece to a flat one. */
    double size = ld_dc_step_size(dc, x, dc->step);
    bool small = size <= 1 && !dc->limited;
    if ((small && was_small) || is_jitter(dc, size, &seen)) return LD_OK;
    was_small = small;
  }
  if (!balanced) return LD_NO_CONVERGENCE;
  /* A gain of 1e10 or more turns rounding into steps that never settle. */
  memcpy(x, dc->balanced, bytes(dc));
  dc->degenerate = true;
  return LD_OK;
}

ld_status ld_dc_polish(ld_dc *dc, double *x) {
  return newton(dc, x, (variant){.onward = true, .most_steps = DIRECT_STEPS});
}

static ld_status from_afar(ld_dc *dc, double *x) {
  return newton(dc, x, (variant){.most_steps = DIRECT_STEPS});
}

/* For a law that only looks like a junction, and lies far up that slope. */
static ld_status without_limiting(ld_dc *dc, double *x) {
  return newton(dc, x, (variant){.unlimited = true, .most_steps = DIRECT_STEPS});
}

static double largest_volts(const ld_dc *dc, const double *x) {
  double volts = 0;
  for (int k = 1; k <= dc->circuit->size; k++)
    if (!dc->circuit->is_current[k]) volts = fmax(volts, fabs(x[k]));
  return volts;
}

/* Whether a stride has carried a device's control so far that it may have passed over a root. */
static bool has_leapt(const ld_dc *dc, const double *x) {
  const ld_circuit *circuit = dc->circuit;
  for (int c = 0; c < circuit->control_count; c++) {
    double before = ld_across(dc->anchor, circuit->controls[c]);
    if (fabs(ld_across(x, circuit->controls[c]) - before) > LEAP_VOLTS + fabs(before)) return true;
  }
  return false;
}

/* Lets the circuit settle as if each node had a capacitor, by implicit steps that grow. */
static ld_status pseudo_transient(ld_dc *dc, double *x, bool may_leap) {
  double leak = FIRST_LEAK;
  bool onward = false;
  for (int strides = 0; strides < dc->most_strides && leak < 1e9; strides++) {
    memcpy(dc->anchor, x, bytes(dc));
    bool last = leak < GMIN / 100;
    ld_status status = newton(
        dc, x, (variant){.leak = last ? 0 : leak, .onward = onward, .most_steps = STRIDE_STEPS});
    if (status == LD_OK && !may_leap && leak < FIRST_LEAK && has_leapt(dc, x))
      status = LD_NO_CONVERGENCE;
    if (ld_is_final(status) && (last || status != LD_OK)) return status;
    if (status != LD_OK) memcpy(x, dc->anchor, bytes(dc));
    if (largest_volts(dc, x) > RUNAWAY_VOLTS) break;
    onward |= status == LD_OK;
    leak *= status == LD_OK ? 0.25 : 6;
  }
  return LD_NO_CONVERGENCE;
}

static ld_status settle(ld_dc *dc, double *x) {
  return pseudo_transient(dc, x, true);
}

static ld_status settle_gently(ld_dc *dc, double *x) {
  return pseudo_transient(dc, x, false);
}

/* Follows the solution from x as a parameter goes from 0 to 1. `set_up` moves to one value. */
static ld_status follow(ld_dc *dc, double *x, double stride, const void *context,
                        variant (*set_up)(ld_dc *, double, const void *)) {
  double reached = 0;
  for (int strides = 0; strides < dc->most_strides && stride > 1e-9; strides++) {
    double next = fmin(1, reached + stride);
    memcpy(dc->solved, x, bytes(dc));
    variant how = set_up(dc, next, context);
    how.onward = reached > 0;
    ld_status status = newton(dc, x, how);
    if (ld_is_final(status) && (next == 1 || status != LD_OK)) return status;
    if (status == LD_OK)
      reached = next;
    else
      memcpy(x, dc->solved, bytes(dc));
    stride *= status == LD_OK ? 2 : 0.2;
  }
  return LD_NO_CONVERGENCE;
}

/* The leak falls geometrically, from 1 siemens to a hundredth of GMIN and then to nothing. */
static variant with_leak(ld_dc *dc, double share, const void *unused) {
  (void)dc;
  (void)unused;
  double leak = share < 1 ? pow(GMIN / 100, share) : 0;
  return (variant){.leak = leak, .most_steps = STRIDE_STEPS};
}

static ld_status gmin_stepping(ld_dc *dc, double *x) {
  memset(dc->anchor, 0, bytes(dc));
  return follow(dc, x, 1e-2, NULL, with_leak);
}

static variant with_sources(ld_dc *dc, double share, const void *full) {
  for (int s = 0; s < dc->circuit->source_count; s++)
    dc->drive[s] = share * ((const double *)full)[s];
  return (variant){.most_steps = STRIDE_STEPS};
}

static ld_status source_stepping(ld_dc *dc, double *x) {
  ld_arena scratch = {0};
  int sources = dc->circuit->source_count;
  const double *full = LD_COPY(&scratch, double, dc->drive, sources);
  if (!full) return LD_NO_MEMORY;
  memset(x, 0, bytes(dc));
  ld_status status = follow(dc, x, 1e-3, full, with_sources);
  memcpy(dc->drive, full, sources * sizeof *full);
  ld_arena_free(&scratch);
  return status;
}

/* The sum of the voltage sources' sizes. Each drives the row of its own current. */
static double supply_volts(const ld_dc *dc) {
  const ld_circuit *circuit = dc->circuit;
  double sum = 0;
  for (int s = 0; s < circuit->source_count; s++)
    if (circuit->is_current[circuit->branches[circuit->branch_count + s].p])
      sum += fabs(dc->drive[s]);
  return sum;
}

/* A node far beyond the supplies that would move by a tenth if the devices' leaks doubled; or 0. */
static int find_held_by_gmin(ld_dc *dc, const double *x) {
  const ld_circuit *circuit = dc->circuit;
  double reach = LEAKING_VOLTS + 2 * supply_volts(dc);
  memset(dc->step, 0, bytes(dc));
  for (int s = 0; s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    double volts = dc->devices.controls[circuit->slopes[s].control];
    if (flow->order == 0 && fabs(volts) > reach && fabs(dc->devices.slopes[s]) < 1e3 * GMIN)
      ld_add_flow(dc->step, circuit->branches[flow->branch],
                  flow->scale * dc->devices.slopes[s] * volts);
  }
  ld_dc_solve(dc, dc->step);
  for (int k = 1; k <= circuit->size; k++)
    if (!circuit->is_current[k] && fabs(x[k]) > reach && fabs(dc->step[k]) > 0.1 * fabs(x[k]))
      return k;
  return 0;
}

/* How hard the solution that was last evaluated drives the devices, as a factor over the supplies'
   voltage and a modest current. Feedback through an ideal source often has a second root, with the
   loop reversed and a junction far up its slope. */
static double strain(const ld_dc *dc, const double *x) {
  const ld_circuit *circuit = dc->circuit;
  double volts = largest_volts(dc, x), amperes = 0;
  for (int f = 0; f < circuit->flow_count; f++)
    if (ld_acts_at_dc(circuit->flows[f].order))
      amperes = fmax(amperes, fabs(circuit->flows[f].scale * dc->devices.flows[f]));
  return fmax(1, volts / (PLAIN_VOLTS + 2 * supply_volts(dc))) * fmax(1, amperes / PLAIN_AMPERES);
}

/* Goes on until a root is free of strain, and keeps the one with the least. `best` is room for it.
 */
static ld_status try_strategies(ld_dc *dc, double *x, const double *guess, double *best) {
  ld_status (*const strategies[])(ld_dc *, double *) = {
      ld_dc_polish,  from_afar,       settle,          settle_gently,
      gmin_stepping, source_stepping, without_limiting};
  ld_status first_failure = LD_OK;
  ld_culprit culprit = {0};
  double least = INFINITY;
  bool is_chosen = false, degenerate = false; /* a guess chooses its root, unless leaks hold that */
  for (int k = 1; k <= dc->circuit->size; k++) is_chosen |= guess[k] != 0;
  for (size_t k = !is_chosen; k < sizeof strategies / sizeof *strategies && least > 1; k++) {
    memcpy(x, guess, bytes(dc));
    ld_status status = strategies[k](dc, x);
    if (status == LD_OK) {
      int held = find_held_by_gmin(dc, x);
      double own = is_chosen && !held ? 1 : strain(dc, x) * (held ? 1e20 : 1);
      if (own > least / 2 && own > 1) continue;
      least = own;
      culprit = dc->culprit;
      degenerate = dc->degenerate;
      dc->held_by_gmin = held;
      memcpy(best, x, bytes(dc));
    } else if (ld_is_final(status)) {
      return status;
    } else if (first_failure == LD_OK && least == INFINITY) {
      first_failure = status; /* the plainest attempt best describes the circuit */
      culprit = dc->culprit;
    }
  }
  dc->culprit = culprit;
  dc->degenerate = degenerate;
  memcpy(x, best, bytes(dc));
  return least < INFINITY ? LD_OK : first_failure;
}

ld_status ld_dc_operating_point(ld_dc *dc, double *x) {
  ld_arena scratch = {0};
  const double *guess = LD_COPY(&scratch, double, x, dc->circuit->size + 1);
  double *best = LD_NEW(&scratch, double, dc->circuit->size + 1);
  dc->held_by_gmin = 0;
  dc->most_strides = FEW_STRIDES;
  ld_status status = scratch.failed ? LD_NO_MEMORY : try_strategies(dc, x, guess, best);
  dc->most_strides = MOST_STRIDES;
  if (!ld_is_final(status) || (status == LD_OK && dc->held_by_gmin))
    status = try_strategies(dc, x, guess, best);
  ld_arena_free(&scratch);
  return status;
}
