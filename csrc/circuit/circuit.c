#include "circuit/circuit.h"

#include "base/lapack.h"
#include "circuit/devices.h"
#include <math.h>

enum { MOST_OUTPUTS = 1024 };

/* Counts the slopes; and lists them, once there is room. */
static void list_slopes(ld_circuit *circuit) {
  circuit->slope_count = 0;
  for (ld_group *group = circuit->groups; group < circuit->groups + circuit->group_count; group++) {
    const ld_model *model = group->model;
    group->first_slope = circuit->slope_count;
    size_t scratch = ld_group_scratch(group);
    if (scratch > circuit->scratch) circuit->scratch = scratch;
    for (int o = 0; o < model->outputs; o++)
      for (int i = 0; i < model->inputs; i++) {
        if (!ld_model_depends(model, o, i)) continue;
        for (int k = 0; circuit->slopes && k < group->instances; k++)
          circuit->slopes[circuit->slope_count + k] =
              (ld_slope){group->first_flow + o * group->instances + k,
                         group->first_control + i * group->instances + k};
        circuit->slope_count += group->instances;
      }
  }
}

static void place(ld_pair from, ld_pair by, int *rows, int *columns) {
  rows[0] = rows[1] = from.p - 1;
  rows[2] = rows[3] = from.n - 1;
  columns[0] = columns[2] = by.p - 1;
  columns[1] = columns[3] = by.n - 1;
}

static ld_status find_junctions(ld_arena *arena, ld_circuit *circuit, ld_group *group) {
  bool is_current[MOST_OUTPUTS];
  if (group->model->outputs > MOST_OUTPUTS) return LD_TOO_LARGE;
  for (int o = 0; o < group->model->outputs; o++)
    is_current[o] = circuit->flows[group->first_flow + o * group->instances].order == 0;
  LD_TRY(ld_junctions_find(arena, group->model, is_current, &group->junctions,
                           &group->junction_count));
  group->first_junction = circuit->junction_count;
  circuit->junction_count += group->junction_count * group->instances;
  for (const ld_junction *j = group->junctions; j < group->junctions + group->junction_count; j++)
    for (int k = 0; k < 2 * group->instances; k++) {
      int input = k % 2 ? j->other : j->input;
      double *thermal = &circuit->thermals[group->first_control + input * group->instances + k / 2];
      if (*thermal == 0 || j->thermal < *thermal) *thermal = j->thermal;
    }
  return LD_OK;
}

ld_status ld_circuit_finish(ld_arena *arena, ld_circuit *circuit) {
  circuit->thermals = LD_NEW(arena, double, circuit->control_count);
  LD_TRY(ld_arena_status(arena));
  for (int g = 0; g < circuit->group_count; g++)
    LD_TRY(find_junctions(arena, circuit, &circuit->groups[g]));
  list_slopes(circuit);
  circuit->slopes = LD_NEW(arena, ld_slope, circuit->slope_count);
  int blocks = circuit->stamp_count + circuit->slope_count, count = 4 * blocks + circuit->size + 1;
  int *slots = LD_NEW(arena, int, count);
  circuit->unknowns = LD_NEW(arena, ld_pair, circuit->size + 1);
  LD_TRY(ld_arena_status(arena));
  for (int k = 0; k <= circuit->size; k++) circuit->unknowns[k].p = k;
  list_slopes(circuit);
  circuit->stamp_slots = slots;
  circuit->slope_slots = slots + 4 * circuit->stamp_count;
  circuit->diagonal_slots = slots + 4 * blocks;

  ld_arena scratch = {0};
  int *rows = LD_NEW(&scratch, int, 2 * (size_t)count), at = 0;
  if (!rows) return LD_NO_MEMORY;
  int *columns = rows + count;
  for (int s = 0; s < circuit->stamp_count; s++, at += 4)
    place(circuit->stamps[s].rows, circuit->stamps[s].columns, rows + at, columns + at);
  for (const ld_slope *s = circuit->slopes; s < circuit->slopes + circuit->slope_count;
       s++, at += 4)
    place(circuit->branches[circuit->flows[s->flow].branch], circuit->controls[s->control],
          rows + at, columns + at);
  for (int k = 0; k <= circuit->size; k++) /* a node's diagonal may be given a leak */
    rows[at + k] = columns[at + k] = circuit->is_current[k] ? -1 : k - 1;
  ld_status status =
      ld_pattern_make(arena, circuit->size, count, rows, columns, &circuit->pattern, slots);
  ld_arena_free(&scratch);
  return status;
}

double complex ld_flow_weight(const ld_flow *flow, double hz) {
  if (flow->order == LD_STATIC) return hz == 0 ? flow->scale : 0;
  double omega =
      2 * LD_PI * (flow->order > 1 && fabs(hz) > flow->band ? copysign(flow->band, hz) : hz);
  double size = flow->order & 2 ? -flow->scale : flow->scale;
  for (int k = 0; k < flow->order; k++) size *= omega;
  return flow->order & 1 ? size * I : size;
}

double complex ld_stamp_weight(const ld_stamp *stamp, double hz) {
  if (stamp->order != LD_DELAYED)
    return ld_flow_weight(&(ld_flow){.order = stamp->order, .scale = stamp->value}, hz);
  double turns = hz * stamp->delay, angle = 2 * LD_PI * (turns - round(turns));
  return stamp->value * cos(angle) - stamp->value * sin(angle) * I;
}
