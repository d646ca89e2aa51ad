/* The Jacobian and its adjoint, as operators. */
#include "circuit/balance/linearised.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

enum { LEAST_KRYLOV_STEPS = 30, MOST_KRYLOV_STEPS = 300 };
static const double MOST_KRYLOV_NUMBERS = 5e7;

ld_status ld_linearised_make(ld_arena *arena, const ld_linearised_problem *problem,
                             ld_linearised *lin) {
  const ld_circuit *circuit = problem->circuit;
  const ld_frequencies *set = problem->sampler->set;
  size_t width = 2 * (size_t)set->count, samples = problem->sampler->samples;
  size_t size = width * circuit->control_count;
  if (size > 1 << 30) return LD_TOO_LARGE;
  *lin =
      (ld_linearised){.problem = *problem,
                      .arena = arena,
                      .width = width,
                      .samples = samples,
                      .size = (int)size,
                      .hz = LD_COPY(arena, double, set->hz, set->count),
                      .slope_waves = LD_NEW(arena, double, (samples * circuit->slope_count)),
                      .means = LD_NEW(arena, double, circuit->slope_count),
                      .drive = LD_NEW(arena, double, (width * circuit->source_count)),
                      .normal = LD_NEW(arena, double, size + 1),
                      .exchanges = {{-1, NULL}, {-1, NULL}},
                      .control_waves = LD_NEW(arena, double, (samples * circuit->control_count)),
                      .flow_waves = LD_NEW(arena, double, (samples * circuit->flow_count)),
                      .changes = LD_NEW(arena, double, (width * circuit->flow_count)),
                      .branch_flows = LD_NEW(
                          arena, double, (width * (circuit->branch_count + circuit->source_count))),
                      .copy = LD_NEW(arena, double, size + 1),
                      .right = LD_NEW(arena, double, size + 1),
                      .bins = LD_NEW(arena, double complex, samples / 2 + 1)};
  LD_TRY(ld_arena_status(arena));
  lin->normal[size] = 1;
  double steps =
      fmax(LEAST_KRYLOV_STEPS, fmin(MOST_KRYLOV_STEPS, MOST_KRYLOV_NUMBERS / (double)(size + 1)));
  LD_TRY(ld_gmres_make(arena, (int)size + 1, (int)steps, &lin->gmres));
  LD_TRY(ld_blocks_plan(lin));
  return ld_linear_make(arena, circuit, set->count, lin->hz, problem->varying, &lin->linear);
}

ld_status ld_linearised_along(ld_linearised *lin, size_t count, const double *x) {
  const ld_circuit *circuit = lin->problem.circuit;
  ld_survey survey;
  LD_TRY(ld_survey_make(lin->arena, circuit, &survey));
  for (size_t first = 0; first < count; first += survey.count) {
    ld_survey_take(&survey, count - first, x + first * (circuit->size + 1));
    for (size_t s = 0; s < (size_t)circuit->slope_count; s++)
      for (size_t p = 0; p < survey.count; p++) {
        double slope = survey.slopes[s * survey.count + p];
        if (!isfinite(slope) && count == 1) return LD_NOT_FINITE;
        for (size_t at = first + p; at < lin->samples; at += count)
          lin->slope_waves[s * lin->samples + at] = isfinite(slope) ? slope : 0;
      }
  }
  return LD_OK;
}

LD_INLINE void find_means_kernel(ld_linearised *lin) {
  for (int s = 0; s < lin->problem.circuit->slope_count; s++) {
    const double *wave = lin->slope_waves + s * lin->samples;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t p = 0; p < lin->samples; p++) sum += wave[p];
    lin->means[s] = sum / (double)lin->samples;
  }
}
LD_DISPATCH(find_means, (ld_linearised * lin), (lin))

ld_status ld_linearised_recentre(ld_linearised *lin) {
  const ld_circuit *circuit = lin->problem.circuit;
  LD_TRY(ld_spend(lin->problem.work, 2000 + 2.0 * (double)lin->width * circuit->pattern.entries));
  find_means(lin);
  ld_status status = ld_linear_factor(lin->linear, lin->means);
  if (status == LD_SINGULAR) {
    /* A device that is off all the time may leave a node open. Any slope will do for a mean. */
    for (int s = 0; s < circuit->slope_count; s++)
      if (circuit->flows[circuit->slopes[s].flow].order == 0) lin->means[s] += 1e-6 * (1 + s % 7);
    status = ld_linear_factor(lin->linear, lin->means);
  }
  if (status != LD_OK) lin->culprit = lin->linear->culprit;
  return status;
}

/* sum += the flow's weight times x; with `sign` -1, the conjugate weight. */
LD_INLINE void add_weighted(const ld_linearised *lin, const ld_flow *flow, double sign,
                            const double *x, double *restrict sum) {
  const double *hz = lin->hz, scale = flow->scale, turn = sign * 2 * LD_PI * scale;
  size_t count = lin->width / 2;
  if (flow->order == 0) {
    for (size_t k = 0; k < lin->width; k++) sum[k] += scale * x[k];
  } else if (flow->order == 1) {
    for (size_t f = 0; f < count; f++) {
      sum[2 * f] -= turn * hz[f] * x[2 * f + 1];
      sum[2 * f + 1] += turn * hz[f] * x[2 * f];
    }
    for (size_t k = 2; lin->linear->growth != 0 && k < lin->width; k++)
      sum[k] += lin->linear->growth * scale * x[k];
  } else {
    for (size_t f = 0; f < count; f++) {
      double complex weight = ld_flow_weight(flow, sign * hz[f]);
      sum[2 * f] += creal(weight) * x[2 * f] - cimag(weight) * x[2 * f + 1];
      sum[2 * f + 1] += creal(weight) * x[2 * f + 1] + cimag(weight) * x[2 * f];
    }
  }
}

LD_INLINE void collect_kernel(ld_linearised *lin) {
  const ld_circuit *circuit = lin->problem.circuit;
  memset(lin->branch_flows, 0, lin->width * circuit->branch_count * sizeof(double));
  for (int k = 0; k < circuit->flow_count; k++)
    add_weighted(lin, &circuit->flows[k], 1, lin->changes + k * lin->width,
                 lin->branch_flows + circuit->flows[k].branch * lin->width);
}
LD_DISPATCH(collect, (ld_linearised * lin), (lin))

void ld_linearised_collect(ld_linearised *lin) {
  collect(lin);
}

LD_INLINE void distribute_kernel(ld_linearised *lin) {
  const ld_circuit *circuit = lin->problem.circuit;
  for (int k = 0; k < circuit->flow_count; k++)
    add_weighted(lin, &circuit->flows[k], -1,
                 lin->branch_flows + circuit->flows[k].branch * lin->width,
                 lin->changes + k * lin->width);
}
LD_DISPATCH(distribute, (ld_linearised * lin), (lin))

/* Multiplies the controls' waveforms by Δ to give the flows', or the other way round. */
LD_INLINE void modulate_kernel(ld_linearised *lin, bool backwards) {
  const ld_circuit *circuit = lin->problem.circuit;
  size_t samples = lin->samples;
  memset(backwards ? lin->control_waves : lin->flow_waves, 0,
         samples * (backwards ? circuit->control_count : circuit->flow_count) * sizeof(double));
  for (int s = 0; s < circuit->slope_count; s++) {
    const double *slope = lin->slope_waves + s * samples, mean = lin->means[s];
    double *control = lin->control_waves + circuit->slopes[s].control * samples;
    double *flow = lin->flow_waves + circuit->slopes[s].flow * samples;
    const double *from = backwards ? flow : control;
    double *restrict to = backwards ? control : flow;
    for (size_t p = 0; p < samples; p++) to[p] += (slope[p] - mean) * from[p];
  }
}
LD_DISPATCH(modulate, (ld_linearised * lin, bool backwards), (lin, backwards))

void ld_linearised_disperse(ld_linearised *lin, const double *direct, double *controls) {
  const ld_circuit *circuit = lin->problem.circuit;
  size_t bytes = lin->width * circuit->flow_count * sizeof(double);
  if (direct)
    memcpy(lin->changes, direct, bytes);
  else
    memset(lin->changes, 0, bytes);
  distribute(lin);
  if (!controls) return;
  ld_to_samples(lin->problem.sampler, circuit->flow_count, lin->changes, lin->flow_waves,
                lin->bins);
  modulate(lin, true);
  ld_to_spectra(lin->problem.sampler, circuit->control_count, lin->control_waves, controls,
                lin->bins);
}

void ld_linearised_modulate(ld_linearised *lin, const double *x) {
  const ld_circuit *circuit = lin->problem.circuit;
  ld_to_samples(lin->problem.sampler, circuit->control_count, x, lin->control_waves, lin->bins);
  modulate(lin, false);
  ld_to_spectra(lin->problem.sampler, circuit->flow_count, lin->flow_waves, lin->changes,
                lin->bins);
}

/* y = Z (Δ x + the level's share of the sources). */
static void respond(ld_linearised *lin, const double *x, double *y) {
  const ld_circuit *circuit = lin->problem.circuit;
  ld_linearised_modulate(lin, x);
  collect(lin);
  int sources = x[lin->size] != 0 ? circuit->source_count : 0;
  double *flows = lin->branch_flows + lin->width * circuit->branch_count;
  for (size_t k = 0; k < lin->width * sources; k++) flows[k] = x[lin->size] * lin->drive[k];
  ld_linear_respond(lin->linear, circuit->branch_count + sources, circuit->branches,
                    lin->branch_flows, circuit->control_count, circuit->controls, y);
}

void ld_linearised_apply(ld_linearised *lin, const double *x, double *y) {
  const ld_circuit *circuit = lin->problem.circuit;
  double parameters[2] = {0};
  for (int e = 0; e < 2; e++) {
    if (lin->exchanges[e].place < 0) continue;
    if (x != lin->copy) x = memcpy(lin->copy, x, (lin->size + 1) * sizeof *x);
    parameters[e] = x[lin->exchanges[e].place];
    lin->copy[lin->exchanges[e].place] = 0;
  }
  if (lin->is_adjoint) {
    ld_linear_respond_adjoint(lin->linear, circuit->control_count, circuit->controls, x,
                              circuit->branch_count, circuit->branches, lin->branch_flows);
    ld_linearised_disperse(lin, NULL, y);
  } else {
    respond(lin, x, y);
  }
  for (int k = 0; k < lin->size; k++) y[k] = x[k] - y[k];
  y[lin->size] = lin->is_adjoint ? x[lin->size] : cblas_ddot(lin->size + 1, lin->normal, 1, x, 1);
  for (int e = 0; e < 2; e++)
    if (parameters[e] != 0)
      cblas_daxpy(lin->size, parameters[e], lin->exchanges[e].column, 1, y, 1);
}
