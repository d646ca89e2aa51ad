#include "circuit/time/corrector.h"

#include "base/lapack.h"
#include <float.h>
#include <math.h>
#include <string.h>

enum { USUAL_ITERATIONS = 8, PATIENT_ITERATIONS = 60, MOST_LEAKS = 400 };
static const double THERMAL_VOLTS = 0.026; /* the span over which the sharpest usual laws bend */
static const double RUNAWAY = 1e150; /* far enough below overflow for the unknowns' differences */
static const double WIDEST_BEND = 5, BEND_MARGIN = 4, BEND_DECAY = 0.8; /* see `learn_bend` */
/* In tolerances. A prediction that misses by more has met something new, where a learnt bend is
 * void. */
static const double USUAL_MISS = 20;

ld_status ld_corrector_make(ld_arena *arena, const ld_time_problem *problem,
                            const ld_dynamics *dynamics, ld_corrector *c) {
  const ld_circuit *circuit = problem->circuit;
  size_t width = circuit->size + 1, entries = circuit->pattern.entries + 1;
  *c = (ld_corrector){.problem = problem,
                      .dynamics = dynamics,
                      .bend = THERMAL_VOLTS,
                      .known = LD_NEW(arena, double, width),
                      .origin = LD_NEW(arena, double, dynamics->state_count),
                      .charges = LD_NEW(arena, double, dynamics->state_count),
                      .scales = LD_NEW(arena, double, width),
                      .residual = LD_NEW(arena, double, width),
                      .rows = LD_NEW(arena, double, 2 * width),
                      .matrix = LD_NEW(arena, double, entries),
                      .stored = LD_NEW(arena, double, dynamics->storage_count),
                      .spare = LD_NEW(arena, double, entries)};
  LD_TRY(ld_devices_make(arena, circuit, &c->devices));
  return ld_refactor_make(arena, &circuit->pattern, false, &c->series);
}

/* Finds the residual and the charges. Flows are summed, not matrix entries, as at DC. */
static ld_status evaluate(ld_corrector *c, const double *x, ld_evaluation how, bool *limited) {
  const ld_circuit *circuit = c->problem->circuit;
  *limited = ld_devices_evaluate(&c->devices, x, how);
  double *by_order[2] = {c->residual, c->rows};
  memcpy(c->residual, c->known, (circuit->size + 1) * sizeof *x);
  memset(c->rows, 0, (circuit->size + 1) * sizeof *x);
  for (const ld_stamp *s = circuit->stamps; s < circuit->stamps + circuit->stamp_count; s++)
    if (s->order >= 0)
      ld_add_flow(by_order[s->order], s->rows, s->value * ld_across(x, s->columns));
  for (int f = 0; f < circuit->flow_count; f++) {
    const ld_flow *flow = &circuit->flows[f];
    if (flow->order < 0) continue;
    if (!isfinite(c->devices.flows[f])) {
      c->culprit = (ld_culprit){.flow = f + 1};
      return LD_NOT_FINITE;
    }
    ld_add_flow(by_order[flow->order], circuit->branches[flow->branch],
                flow->scale * c->devices.flows[f]);
  }
  for (int s = 0; s < c->dynamics->state_count; s++) {
    int row = c->dynamics->state_rows[s];
    c->charges[s] = c->rows[row];
    c->residual[row] += c->rate * (c->charges[s] - c->origin[s]);
  }
  return LD_OK;
}

ld_status ld_corrector_charge(ld_corrector *c, const double *x) {
  bool limited = false;
  return evaluate(c, x, LD_WITH_SLOPES, &limited);
}

/* The rest of the circuit is linear, so only the controls need to settle. A Newton step δ leaves an
   error of about δ² / bend, which may be a tenth of the tolerance. `slack` widens that. Beside
   a jump no law is taken to be `smooth`. */
static bool has_settled(ld_corrector *c, const double *step, double slack, bool smooth) {
  const ld_circuit *circuit = c->problem->circuit;
  double share = 0.1 * c->problem->tolerance;
  for (const ld_pair *pair = circuit->controls; pair < circuit->controls + circuit->control_count;
       pair++) {
    double moved = fabs(ld_across(step, *pair)) / slack,
           scale = c->scales[pair->p] + c->scales[pair->n];
    double own = circuit->thermals[pair - circuit->controls];
    bool is_sharper = own > 0 && own < THERMAL_VOLTS / 2; /* an ideal diode, or a cold one */
    double thermal = is_sharper ? own : THERMAL_VOLTS;
    if (moved <= share * scale && moved <= thermal / (is_sharper ? 500 : 20)) continue;
    bool is_foreseen = !is_sharper && moved <= USUAL_MISS * c->problem->tolerance * scale;
    double bend = is_foreseen ? c->bend : thermal;
    double size = scale < bend ? scale : bend;
    if (smooth && !circuit->is_current[pair->p] && moved * moved <= share * bend * size) continue;
    c->culprit = (ld_culprit){.unknown = pair->p ? pair->p : pair->n};
    return false;
  }
  return true;
}

/* Two iterations show over what span the laws really bend. Many are far gentler than a junction,
   and then one iteration is enough for the next few steps. */
static void learn_bend(ld_corrector *c, const double *step, int iteration) {
  const ld_circuit *circuit = c->problem->circuit;
  double moved = 0;
  for (int k = 0; k < circuit->control_count; k++)
    moved = fmax(moved, fabs(ld_across(step, circuit->controls[k])));
  double seen = c->last_move * c->last_move / (BEND_MARGIN * moved + 1e-300);
  double bend = iteration == 0 ? BEND_DECAY * c->bend : iteration == 1 ? seen : 0;
  c->bend = fmax(THERMAL_VOLTS, fmin(bend, WIDEST_BEND));
  c->last_move = moved;
}

/* Adds a conductance `leak` from each node to its voltage in `anchor`. That cannot slow an ideal
   source, so each branch's own equation, v_p - v_n + ... = 0, gets the like. */
static void hold_back(ld_corrector *c, double leak, const double *x, const double *anchor) {
  const ld_circuit *circuit = c->problem->circuit;
  for (int k = 1; k <= circuit->size; k++) {
    if (circuit->is_current[k]) continue;
    c->matrix[circuit->diagonal_slots[k]] += leak;
    c->residual[k] += leak * (x[k] - anchor[k]);
  }
  for (int s = 0; s < circuit->stamp_count; s++) {
    const ld_stamp *stamp = &circuit->stamps[s];
    bool is_branch = stamp->order == 0 && stamp->value == 1 && circuit->is_current[stamp->rows.p];
    if (!is_branch) continue;
    ld_add_entry(c->matrix, circuit->stamp_slots + 4 * s, leak);
    ld_add_flow(c->residual, stamp->rows,
                leak * (ld_across(x, stamp->columns) - ld_across(anchor, stamp->columns)));
  }
}

/* If `leak` is not zero, x is held back towards where it starts. */
static ld_status iterate(ld_corrector *c, double leak, int most, double *x) {
  const ld_circuit *circuit = c->problem->circuit;
  double *anchor = c->rows + circuit->size + 1, *step = c->residual;
  if (leak > 0) memcpy(anchor, x, (circuit->size + 1) * sizeof *x);
  for (int iteration = 0; iteration < most; iteration++) {
    bool limited = false;
    LD_TRY(ld_spend(c->problem->work,
                    200 + 2 * circuit->evaluation_work + 20.0 * circuit->pattern.entries));
    c->iterations++;
    LD_TRY(evaluate(c, x, LD_LIMITING, &limited));
    ld_dynamics_assemble(c->dynamics, c->devices.slopes, 1, c->rate, c->matrix, c->stored,
                         c->spare);
    if (leak > 0) hold_back(c, leak, x, anchor);
    ld_status status = ld_refactor_next(c->series, c->matrix, &c->factors);
    if (status == LD_SINGULAR)
      c->culprit = (ld_culprit){.unknown = c->series->lu->common.singular_col + 1};
    LD_TRY(status);
    step[0] = 0;
    ld_refactor_solve(c->series, &c->factors, step + 1);
    double total = 0;
    for (int k = 1; k <= circuit->size; k++) total += x[k] -= step[k];
    if (!(fabs(total) < RUNAWAY)) {
      c->culprit = (ld_culprit){.unknown = (int)cblas_idamax(circuit->size, x + 1, 1) + 1};
      return LD_NO_CONVERGENCE;
    }
    learn_bend(c, step, limited || most > USUAL_ITERATIONS ? most : iteration);
    /* Rounding in a stiff circuit may keep the last iterations from getting as close. */
    double slack = iteration < USUAL_ITERATIONS / 2 || leak > 0 ? 1 : 10;
    if (limited || !has_settled(c, step, slack, leak == 0)) continue;
    /* These are the charges that the linear equations just solved have conserved. */
    ld_add_charges(c->dynamics, c->stored, -1, step, c->charges);
    return LD_OK;
  }
  return LD_NO_CONVERGENCE;
}

/* A circuit with no capacitance to slow it can jump. This lends each node some, until it rests. */
static ld_status pseudo_transient(ld_corrector *c, double *x) {
  size_t bytes = (c->problem->circuit->size + 1) * sizeof *x;
  const double *anchor = c->rows + c->problem->circuit->size + 1;
  double leak = 1;
  for (int tries = 0; tries < MOST_LEAKS && leak < 1e9; tries++) {
    if (leak < 1e-14) return iterate(c, 0, PATIENT_ITERATIONS, x);
    ld_status status = iterate(c, leak, PATIENT_ITERATIONS / 2, x);
    if (status != LD_OK && ld_is_final(status)) return status;
    if (status != LD_OK) memcpy(x, anchor, bytes);
    leak *= status == LD_OK ? 0.5 : 4;
  }
  return LD_NO_CONVERGENCE;
}

ld_status ld_correct(ld_corrector *c, const double *before, bool patient, double *x) {
  const ld_circuit *circuit = c->problem->circuit;
  ld_devices_limit_from(&c->devices, before);
  ld_status status = iterate(c, 0, patient ? PATIENT_ITERATIONS : USUAL_ITERATIONS, x);
  if (!patient || ld_is_final(status)) return status;
  ld_culprit culprit = c->culprit;
  memcpy(x, before, (circuit->size + 1) * sizeof *x);
  ld_devices_limit_from(&c->devices, before);
  ld_status second = pseudo_transient(c, x);
  c->culprit = culprit;
  return ld_is_final(second) ? second : status;
}

void ld_corrector_noise(const ld_corrector *c, double *noise) {
  memset(noise, 0, (c->problem->circuit->size + 1) * sizeof *noise);
  for (int s = 0; s < c->dynamics->state_count; s++)
    noise[c->dynamics->state_rows[s]] = DBL_EPSILON * c->rate * fabs(c->charges[s]);
  ld_refactor_solve(c->series, &c->factors, noise + 1);
}
