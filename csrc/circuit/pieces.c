#include "circuit/pieces.h"

#include <math.h>

static const double *alpha_of(const ld_group *group, int term) {
  return group->pieces->alpha + (size_t)term * group->model->inputs;
}

ld_status ld_pieces_make(ld_arena *arena, const ld_circuit *circuit, ld_pieces *pieces) {
  const ld_group *end = circuit->groups + circuit->group_count;
  size_t count = 0;
  for (const ld_group *group = circuit->groups; group < end; group++) {
    if (!group->pieces) return LD_INVALID;
    count += (size_t)group->pieces->boundaries * group->instances;
  }
  if (count > 1 << 28) return LD_TOO_LARGE;
  *pieces = (ld_pieces){circuit, 0, LD_NEW(arena, ld_boundary, count)};
  LD_TRY(ld_arena_status(arena));
  for (const ld_group *group = circuit->groups; group < end; group++)
    for (int term = 0; term < group->pieces->boundaries; term++) {
      double norm = 0;
      for (int i = 0; i < group->model->inputs; i++) norm = hypot(norm, alpha_of(group, term)[i]);
      for (int instance = 0; instance < group->instances; instance++)
        pieces->boundaries[pieces->count++] = (ld_boundary){group, instance, term, norm};
    }
  return LD_OK;
}

double ld_boundary_rate(const ld_pieces *pieces, int k, const double *x) {
  const ld_boundary *boundary = &pieces->boundaries[k];
  const ld_group *group = boundary->group;
  const ld_pair *controls = pieces->circuit->controls + group->first_control + boundary->instance;
  double sum = 0;
  for (int i = 0; i < group->model->inputs; i++)
    sum += alpha_of(group, boundary->term)[i] * ld_across(x, controls[i * group->instances]);
  return sum / boundary->norm;
}

double ld_boundary_offset(const ld_pieces *pieces, int k) {
  const ld_boundary *boundary = &pieces->boundaries[k];
  return boundary->group->pieces->beta[boundary->term] / boundary->norm;
}

double ld_boundary_distance(const ld_pieces *pieces, int k, const double *x) {
  return ld_boundary_rate(pieces, k, x) - ld_boundary_offset(pieces, k);
}

/* One slope for each instance of a group. */
static void group_slopes(const ld_group *group, int o, int i, const double *signs, double *slopes) {
  const ld_pwl *model = group->pieces;
  double linear = model->B[o * model->base.inputs + i];
  for (int n = 0; n < group->instances; n++) slopes[n] = signs ? linear : fabs(linear);
  for (int term = 0; term < model->boundaries; term++) {
    double change = model->c[term * model->base.outputs + o] * alpha_of(group, term)[i];
    for (int n = 0; n < group->instances; n++)
      slopes[n] += signs ? signs[term * group->instances + n] * change : fabs(change);
  }
}

void ld_region_slopes(const ld_pieces *pieces, const double *signs, double *slopes) {
  const ld_circuit *circuit = pieces->circuit;
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++) {
    for (int o = 0; o < g->model->outputs; o++)
      for (int i = 0; i < g->model->inputs; i++) {
        if (!ld_model_depends(g->model, o, i)) continue;
        group_slopes(g, o, i, signs, slopes);
        slopes += g->instances;
      }
    if (signs) signs += g->pieces->boundaries * g->instances;
  }
}

static void add_flows(const ld_circuit *circuit, const ld_group *group, int instance,
                      const double *values, double scale, double *rows) {
  for (int o = 0; o < group->model->outputs; o++) {
    const ld_flow *flow = &circuit->flows[group->first_flow + o * group->instances + instance];
    if (flow->order == 0)
      ld_add_flow(rows, circuit->branches[flow->branch], scale * flow->scale * values[o]);
  }
}

void ld_add_term_flows(const ld_pieces *pieces, int k, double *rows) {
  const ld_circuit *circuit = pieces->circuit;
  if (k >= 0) {
    const ld_boundary *b = &pieces->boundaries[k];
    add_flows(circuit, b->group, b->instance,
              b->group->pieces->c + b->term * b->group->model->outputs, b->norm, rows);
    return;
  }
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++)
    for (int instance = 0; instance < g->instances; instance++)
      add_flows(circuit, g, instance, g->pieces->a, 1, rows);
}
