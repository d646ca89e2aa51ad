#include "circuit/time/dynamics.h"

#include <math.h>
#include <string.h>

static void mark(bool *is_reactive, const int *slots) {
  for (int k = 0; k < 4; k++) is_reactive[slots[k]] = true;
}

static ld_status enter_terms(ld_dynamics *d, bool *is_reactive) {
  const ld_circuit *circuit = d->circuit;
  for (int s = 0; s < circuit->stamp_count; s++) {
    const ld_stamp *stamp = &circuit->stamps[s];
    const int *slots = circuit->stamp_slots + 4 * s;
    if (stamp->order == LD_VARYING) return LD_INVALID;
    if (stamp->order == LD_DELAYED) d->shortest_delay = fmin(d->shortest_delay, stamp->delay);
    if (stamp->order == 0) ld_add_entry(d->conductances, slots, stamp->value);
    if (stamp->order != 1 || stamp->value == 0) continue;
    ld_add_entry(d->capacitances, slots, stamp->value);
    mark(is_reactive, slots);
  }
  for (int s = 0; s < circuit->slope_count; s++) {
    int order = circuit->flows[circuit->slopes[s].flow].order;
    if (order > 1) return LD_INVALID;
    if (order == 1) mark(is_reactive, circuit->slope_slots + 4 * s);
  }
  return d->shortest_delay > 0 ? LD_OK : LD_INVALID;
}

ld_status ld_dynamics_make(ld_arena *arena, const ld_circuit *circuit, ld_dynamics *d) {
  const ld_pattern *pattern = &circuit->pattern;
  *d = (ld_dynamics){.circuit = circuit,
                     .state_rows = LD_NEW(arena, int, circuit->size),
                     .storage = LD_NEW(arena, ld_storage, pattern->entries),
                     .is_stored = LD_NEW(arena, bool, circuit->size + 1),
                     .conductances = LD_NEW(arena, double, pattern->entries + 1),
                     .capacitances = LD_NEW(arena, double, pattern->entries + 1),
                     .shortest_delay = INFINITY};
  bool *is_reactive = LD_NEW(arena, bool, pattern->entries + 1);
  int *states = LD_NEW(arena, int, circuit->size); /* of each row, counted from 1 */
  LD_TRY(ld_arena_status(arena));
  LD_TRY(enter_terms(d, is_reactive));
  for (int column = 0; column < pattern->size; column++)
    for (int e = pattern->starts[column]; e < pattern->starts[column + 1]; e++) {
      int row = pattern->rows[e];
      if (!is_reactive[e]) continue;
      if (!states[row]) {
        d->state_rows[d->state_count] = row + 1;
        states[row] = ++d->state_count;
      }
      d->storage[d->storage_count++] = (ld_storage){e, states[row] - 1, column + 1};
      d->is_stored[column + 1] = true;
    }
  return LD_OK;
}

void ld_dynamics_assemble(const ld_dynamics *d, const double *slopes, size_t stride, double rate,
                          double *matrix, double *stored, double *work) {
  const ld_circuit *circuit = d->circuit;
  double *parts[2] = {matrix, work};
  memcpy(matrix, d->conductances, circuit->pattern.entries * sizeof *matrix);
  memcpy(work, d->capacitances, circuit->pattern.entries * sizeof *work);
  for (int s = 0; s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    double slope = slopes[s * stride];
    if (flow->order >= 0 && isfinite(slope)) /* a vertical tangent is no guide */
      ld_add_entry(parts[flow->order], circuit->slope_slots + 4 * s, flow->scale * slope);
  }
  for (int e = 0; e < d->storage_count; e++) {
    stored[e] = work[d->storage[e].slot];
    matrix[d->storage[e].slot] += rate * stored[e];
  }
}

void ld_add_delayed_flows(const ld_circuit *circuit, const ld_trajectory *path, double t,
                          double factor, double *rows) {
  double weights[LD_HIGHEST_ORDER + 1] = {1}, delay = 0;
  size_t step = 0;
  int order = 0;
  for (const ld_stamp *s = circuit->stamps; s < circuit->stamps + circuit->stamp_count; s++) {
    if (s->order != LD_DELAYED) continue;
    if (s->delay != delay) { /* a line's stamps all have one */
      delay = s->delay;
      step = t > delay ? ld_trajectory_step(path, t - delay) : 0;
      order = ld_trajectory_weights(path, step, t - delay, weights);
    }
    double value = 0;
    for (int j = 0; j <= order; j++)
      value += weights[j] * ld_across(path->values + (step - j) * path->width, s->columns);
    ld_add_flow(rows, s->rows, factor * s->value * value);
  }
}
