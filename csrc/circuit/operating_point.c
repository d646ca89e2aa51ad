/* Newton's method at DC, and the continuations that wrap it. */
#include "circuit/dc.h"

#include "base/elementwise.h"
#include <math.h>
#include <string.h>

static size_t bytes(const ld_dc *dc) {
  return (dc->circuit->size + 1) * sizeof(double);
}

/* Evaluates at x; where a law is not finite there, goes back along the last step. */
static ld_status evaluate_within_domain(ld_dc *dc, double *x, bool first) {
  ld_status status = ld_dc_evaluate(dc, x, true);
  /* The first guess is arbitrary: a law that fails there sits out one step. */
  dc->limited |= status != LD_OK;
  for (int tries = 0; status != LD_OK && !first; tries++) {
    if (tries == 12) return status;
    for (int k = 1; k <= dc->circuit->size; k++) x[k] += dc->step[k] /= 2;
    status = ld_dc_evaluate(dc, x, true);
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

/* Solves the circuit with a conductance `leak` from each node to its voltage in dc->anchor. */
static ld_status newton(ld_dc *dc, double *x, double leak, int most_steps) {
  const ld_circuit *circuit = dc->circuit;
  for (int l = 0; l < circuit->limiter_count; l++) dc->memory[l] = INFINITY;
  bool balanced = false, was_small = false;
  for (int steps = 0; steps < most_steps; steps++) {
    LD_TRY(ld_poll(dc->monitor));
    LD_TRY(evaluate_within_domain(dc, x, steps == 0));
    ld_dc_assemble(dc);
    for (int k = 1; leak > 0 && k <= circuit->size; k++) {
      dc->jacobian[circuit->diagonal_slots[k]] += leak;
      if (!circuit->is_current[k]) dc->residual[k] += leak * (x[k] - dc->anchor[k]);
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
    bool small = ld_dc_settled(dc, x, dc->step) && !dc->limited;
    if (small && was_small) return LD_OK;
    was_small = small;
  }
  if (!balanced) return LD_NO_CONVERGENCE;
  /* A gain of 1e10 or more turns rounding into steps that never settle. */
  memcpy(x, dc->balanced, bytes(dc));
  dc->degenerate = true;
  return LD_OK;
}

ld_status ld_dc_polish(ld_dc *dc, double *x) {
  return newton(dc, x, 0, 60);
}

/* Lets the circuit settle as if each node had a capacitor, by implicit steps that grow. */
static ld_status settle(ld_dc *dc, double *x) {
  double leak = 1;
  for (int steps = 0; steps < 2000 && leak < 1e9; steps++) {
    memcpy(dc->anchor, x, bytes(dc));
    bool last = leak < 1e-14;
    ld_status status = newton(dc, x, last ? 0 : leak, 30);
    if (ld_is_final(status) && (last || status != LD_OK)) return status;
    if (status != LD_OK) memcpy(x, dc->anchor, bytes(dc));
    leak *= status == LD_OK ? 0.25 : 6;
  }
  return LD_NO_CONVERGENCE;
}

/* Turns the sources up from zero. */
static ld_status ramp(ld_dc *dc, double *x) {
  ld_arena scratch = {0};
  int sources = dc->circuit->source_count;
  const double *full = LD_COPY(&scratch, double, dc->drive, sources);
  if (!full) return LD_NO_MEMORY;
  memset(x, 0, bytes(dc));
  ld_status status = LD_NO_CONVERGENCE;
  double reached = 0, stride = 1e-3;
  for (int steps = 0; steps < 2000 && reached < 1 && stride > 1e-9; steps++) {
    double level = fmin(1, reached + stride);
    for (int s = 0; s < sources; s++) dc->drive[s] = level * full[s];
    memcpy(dc->anchor, x, bytes(dc));
    status = newton(dc, x, 0, 30);
    if (status != LD_OK && ld_is_final(status)) break;
    if (status == LD_OK)
      reached = level;
    else
      memcpy(x, dc->anchor, bytes(dc));
    stride *= status == LD_OK ? 2 : 0.2;
  }
  memcpy(dc->drive, full, sources * sizeof *full);
  ld_arena_free(&scratch);
  return status == LD_OK && reached < 1 ? LD_NO_CONVERGENCE : status;
}

ld_status ld_dc_operating_point(ld_dc *dc, double *x) {
  memcpy(dc->saved, x, bytes(dc));
  ld_status direct = ld_dc_polish(dc, x), status = direct;
  ld_culprit culprit = dc->culprit;
  ld_status (*const continuations[])(ld_dc *, double *) = {settle, ramp};
  for (int k = 0; k < 2 && !ld_is_final(status); k++) {
    memcpy(x, dc->saved, bytes(dc));
    status = continuations[k](dc, x);
  }
  if (ld_is_final(status)) return status;
  dc->culprit = culprit; /* the plain attempt's failure is the one that describes the circuit */
  return direct;
}
