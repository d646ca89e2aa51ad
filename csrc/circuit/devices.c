#include "circuit/devices.h"

#include <math.h>

/* The scratch starts with the addresses of a group's rows. */
static size_t room_for_addresses(const ld_model *model) {
  size_t addresses = (size_t)(model->inputs + 1) * (model->outputs + 1);
  return (addresses / 8 + 1) * 8;
}

size_t ld_group_scratch(const ld_group *group) {
  return room_for_addresses(group->model) + group->model->scratch;
}

ld_batch ld_group_batch(const ld_group *group, size_t samples, const double *controls,
                        double *flows, double *slopes, double *scratch) {
  const ld_model *model = group->model;
  size_t count = samples * group->instances;
  double **x = (double **)scratch, **y = x + model->inputs, **dy = y + model->outputs;
  double *slope = slopes ? slopes + group->first_slope * samples : NULL;
  for (int i = 0; i < model->inputs; i++)
    x[i] = (double *)controls + group->first_control * samples + i * count;
  for (int o = 0; o < model->outputs; o++) {
    y[o] = flows + group->first_flow * samples + o * count;
    for (int i = 0; slopes && i < model->inputs; i++) {
      dy[o * model->inputs + i] = slope;
      slope += ld_model_depends(model, o, i) ? count : 0;
    }
  }
  return (ld_batch){.count = count,
                    .x = (const double *const *)x,
                    .y = y,
                    .dy = slopes ? dy : NULL,
                    .scratch = scratch + room_for_addresses(model)};
}

static bool evaluate_group(const ld_group *g, ld_batch *batch, size_t samples, double *memory) {
  double *own = memory ? memory + 2 * samples * g->first_junction : NULL;
  bool limited = own && ld_junctions_limit(g->junctions, g->junction_count, batch, own);
  g->model->evaluate(g->model, batch);
  if (limited) ld_junctions_extend(g->junctions, g->junction_count, g->model, batch, own);
  return limited;
}

bool ld_circuit_evaluate(const ld_circuit *circuit, size_t samples, double *controls, double *flows,
                         double *slopes, double *memory, double *scratch) {
  bool limited = false;
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++) {
    ld_batch batch = ld_group_batch(g, samples, controls, flows, slopes, scratch);
    limited |= evaluate_group(g, &batch, samples, memory);
  }
  return limited;
}

ld_status ld_devices_make(ld_arena *arena, const ld_circuit *circuit, ld_devices *d) {
  *d = (ld_devices){.circuit = circuit,
                    .controls = LD_NEW(arena, double, circuit->control_count),
                    .flows = LD_NEW(arena, double, circuit->flow_count),
                    .slopes = LD_NEW(arena, double, circuit->slope_count),
                    .memory = LD_NEW(arena, double, 2 * (size_t)circuit->junction_count),
                    .batches = LD_NEW(arena, ld_batch, circuit->group_count)};
  double *scratch = LD_NEW(arena, double, circuit->scratch);
  for (int g = 0; g < circuit->group_count; g++) {
    const ld_group *group = &circuit->groups[g];
    double *addresses = LD_NEW(arena, double, room_for_addresses(group->model));
    LD_TRY(ld_arena_status(arena));
    d->batches[g] = ld_group_batch(group, 1, d->controls, d->flows, d->slopes, addresses);
    d->batches[g].scratch = scratch;
  }
  return ld_arena_status(arena);
}

bool ld_devices_evaluate(ld_devices *d, const double *x, ld_evaluation how) {
  const ld_circuit *circuit = d->circuit;
  for (int c = 0; c < circuit->control_count; c++)
    d->controls[c] = ld_across(x, circuit->controls[c]);
  bool limited = false;
  for (int g = 0; g < circuit->group_count; g++) {
    ld_batch batch = d->batches[g];
    if (how == LD_FLOWS_ONLY) batch.dy = NULL;
    limited |=
        evaluate_group(&circuit->groups[g], &batch, 1, how == LD_LIMITING ? d->memory : NULL);
  }
  return limited;
}

void ld_devices_limit_from(ld_devices *d, const double *x) {
  const ld_circuit *circuit = d->circuit;
  double *memory = d->memory;
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++)
    for (const ld_junction *j = g->junctions; j < g->junctions + g->junction_count; j++) {
      const ld_pair *controls = circuit->controls + g->first_control;
      for (int k = 0; k < g->instances; k++)
        memory[k] = x ? ld_junction_voltage(controls + k, g->instances, j, x) : INFINITY;
      memory += 2 * g->instances;
    }
}

ld_status ld_survey_make(ld_arena *arena, const ld_circuit *circuit, ld_survey *survey) {
  *survey = (ld_survey){
      .circuit = circuit,
      .controls = LD_NEW(arena, double, (size_t)LD_SURVEY_POINTS * circuit->control_count),
      .flows = LD_NEW(arena, double, (size_t)LD_SURVEY_POINTS * circuit->flow_count),
      .slopes = LD_NEW(arena, double, (size_t)LD_SURVEY_POINTS * circuit->slope_count),
      .scratch = LD_NEW(arena, double, circuit->scratch)};
  return ld_arena_status(arena);
}

void ld_survey_take(ld_survey *s, size_t left, const double *x) {
  const ld_circuit *circuit = s->circuit;
  s->count = left < LD_SURVEY_POINTS ? left : LD_SURVEY_POINTS;
  for (size_t p = 0; p < s->count; p++, x += circuit->size + 1)
    for (int c = 0; c < circuit->control_count; c++)
      s->controls[c * s->count + p] = ld_across(x, circuit->controls[c]);
  ld_circuit_evaluate(circuit, s->count, s->controls, s->flows, s->slopes, NULL, s->scratch);
}
