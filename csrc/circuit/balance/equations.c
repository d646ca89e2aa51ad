/* The residual of harmonic balance, and its derivative. */
#include "circuit/balance/balance.h"

#include "base/elementwise.h"
#include "base/lapack.h"
#include <math.h>
#include <string.h>

ld_status ld_balance_make(ld_arena *arena, const ld_balance_problem *problem, ld_balance *b) {
  const ld_circuit *circuit = problem->circuit;
  const ld_frequencies *set = problem->sampler->set;
  size_t width = 2 * (size_t)set->count, samples = problem->sampler->samples;
  if (width * circuit->control_count > 1 << 30) return LD_TOO_LARGE;
  *b = (ld_balance){
      .problem = *problem,
      .arena = arena,
      .width = width,
      .samples = samples,
      .size = (int)(width * circuit->control_count),
      .full_drive = 1,
      .normal = LD_NEW(arena, double, width * circuit->control_count + 1),
      .means = LD_NEW(arena, double, circuit->slope_count),
      .flows = LD_NEW(arena, double, (width * circuit->flow_count)),
      .branch_flows =
          LD_NEW(arena, double, (width * (circuit->branch_count + circuit->source_count))),
      .changes = LD_NEW(arena, double, (width * circuit->flow_count)),
      .control_waves = LD_NEW(arena, double, (samples * circuit->control_count)),
      .flow_waves = LD_NEW(arena, double, (samples * circuit->flow_count)),
      .slope_waves = LD_NEW(arena, double, (samples * circuit->slope_count)),
      .memory = LD_NEW(arena, double, 2 * samples * circuit->junction_count * 2),
      .scratch = LD_NEW(arena, double, circuit->scratch),
      .slope_spectra = LD_NEW(arena, double, problem->tables ? width * circuit->slope_count : 0),
      .bins = LD_NEW(arena, double complex, samples / 2 + 1)};
  LD_TRY(ld_arena_status(arena));
  return ld_linear_make(arena, circuit, set->count, set->hz, problem->varying, &b->linear);
}

/* The paper's way: each model runs on spectra, one instance at a time. */
static ld_status convolve(ld_balance *b, const double *v) {
  const ld_circuit *circuit = b->problem.circuit;
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++) {
    if (!g->model->convolve) return LD_INVALID;
    for (size_t at = 0; at < g->instances * b->width; at += b->width) {
      ld_batch rows =
          ld_group_batch(g, b->width, v + at, b->flows + at, b->slope_spectra + at, b->scratch);
      ld_status status = g->model->convolve(g->model, b->problem.tables, rows.x, rows.y, rows.dy);
      if (status == LD_SINGULAR || status == LD_NOT_FINITE)
        b->flows[g->first_flow * b->width + at] = NAN;
      else
        LD_TRY(status);
    }
  }
  ld_to_samples(b->problem.sampler, circuit->slope_count, b->slope_spectra, b->slope_waves,
                b->bins);
  return LD_OK;
}

ld_status ld_balance_evaluate(ld_balance *b, const double *v) {
  const ld_circuit *circuit = b->problem.circuit;
  if (b->problem.tables) {
    LD_TRY(convolve(b, v));
  } else {
    ld_to_samples(b->problem.sampler, circuit->control_count, v, b->control_waves, b->bins);
    b->limited = ld_circuit_evaluate(circuit, b->samples, b->control_waves, b->flow_waves,
                                     b->slope_waves, b->careful ? NULL : b->memory, b->scratch);
    ld_to_spectra(b->problem.sampler, circuit->flow_count, b->flow_waves, b->flows, b->bins);
  }
  size_t count = b->width * circuit->flow_count, bad = ld_first_not_finite(count, b->flows);
  if (bad < count) {
    b->culprit.flow = (int)(bad / b->width) + 1;
    return LD_NOT_FINITE;
  }
  /* A vertical tangent at one sample, as of sqrt at zero, is no guide. */
  count = b->samples * circuit->slope_count;
  for (bad = ld_first_not_finite(count, b->slope_waves); bad < count; bad++)
    if (!isfinite(b->slope_waves[bad])) b->slope_waves[bad] = 0;
  return LD_OK;
}

LD_INLINE void find_means_kernel(ld_balance *b) {
  for (int s = 0; s < b->problem.circuit->slope_count; s++) {
    const double *wave = b->slope_waves + s * b->samples;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t p = 0; p < b->samples; p++) sum += wave[p];
    b->means[s] = sum / (double)b->samples;
  }
}
LD_DISPATCH(find_means, (ld_balance * b), (b))

ld_status ld_balance_recentre(ld_balance *b) {
  find_means(b);
  ld_status status = ld_linear_factor(b->linear, b->means);
  if (status == LD_SINGULAR) {
    /* A device that is off all the time may leave a node open. Any slope will do for a mean. */
    const ld_circuit *circuit = b->problem.circuit;
    for (int s = 0; s < circuit->slope_count; s++)
      if (circuit->flows[circuit->slopes[s].flow].order == 0) b->means[s] += 1e-6 * (1 + s % 7);
    status = ld_linear_factor(b->linear, b->means);
  }
  if (status != LD_OK) b->culprit = b->linear->culprit;
  return status;
}

/* Sums b->changes, each after its derivatives in time, into the devices' branches. */
LD_INLINE void collect_kernel(ld_balance *b) {
  const ld_circuit *circuit = b->problem.circuit;
  const ld_frequencies *set = b->problem.sampler->set;
  const double *hz = set->hz;
  memset(b->branch_flows, 0, b->width * circuit->branch_count * sizeof(double));
  for (int k = 0; k < circuit->flow_count; k++) {
    const ld_flow *flow = &circuit->flows[k];
    const double *x = b->changes + k * b->width, scale = flow->scale;
    double *restrict sum = b->branch_flows + flow->branch * b->width;
    for (size_t f = 0; flow->order == 0 && f < b->width; f++) sum[f] += scale * x[f];
    for (size_t f = 0; flow->order == 1 && f < b->width / 2; f++) {
      sum[2 * f] -= 2 * LD_PI * scale * hz[f] * x[2 * f + 1];
      sum[2 * f + 1] += 2 * LD_PI * scale * hz[f] * x[2 * f];
    }
    for (size_t f = 0; (flow->order > 1 || flow->order < 0) && f < b->width / 2; f++) {
      double complex weight = ld_flow_weight(flow, hz[f]);
      sum[2 * f] += creal(weight) * x[2 * f] - cimag(weight) * x[2 * f + 1];
      sum[2 * f + 1] += creal(weight) * x[2 * f + 1] + cimag(weight) * x[2 * f];
    }
  }
}
LD_DISPATCH(collect, (ld_balance * b), (b))

static void set_sources(ld_balance *b, double steady, double level) {
  const ld_circuit *circuit = b->problem.circuit;
  double *flows = b->branch_flows + b->width * circuit->branch_count, share = level / b->full_drive;
  for (size_t k = 0; k < b->width * circuit->source_count; k++)
    flows[k] = share * b->problem.sources[k];
  for (size_t k = 0; k < b->width * circuit->source_count; k += b->width)
    flows[k] = steady * b->problem.sources[k];
}

void ld_balance_respond(ld_balance *b, const double *v, int count, const ld_pair *pairs,
                        double *voltages) {
  const ld_circuit *circuit = b->problem.circuit;
  memcpy(b->changes, b->flows, b->width * circuit->flow_count * sizeof(double));
  for (int s = 0; s < circuit->slope_count; s++)
    cblas_daxpy((int)b->width, -b->means[s], v + circuit->slopes[s].control * b->width, 1,
                b->changes + circuit->slopes[s].flow * b->width, 1);
  collect(b);
  set_sources(b, 1, v[b->size]);
  ld_linear_respond(b->linear, circuit->branch_count + circuit->source_count, circuit->branches,
                    b->branch_flows, count, pairs, voltages);
}

LD_INLINE void modulate_kernel(ld_balance *b) {
  const ld_circuit *circuit = b->problem.circuit;
  memset(b->flow_waves, 0, b->samples * circuit->flow_count * sizeof(double));
  for (int s = 0; s < circuit->slope_count; s++) {
    const double *slope = b->slope_waves + s * b->samples, mean = b->means[s];
    const double *control = b->control_waves + circuit->slopes[s].control * b->samples;
    double *restrict flow = b->flow_waves + circuit->slopes[s].flow * b->samples;
    for (size_t p = 0; p < b->samples; p++) flow[p] += (slope[p] - mean) * control[p];
  }
}
LD_DISPATCH(modulate, (ld_balance * b), (b))

void ld_balance_apply(void *balance, const double *x, double *y) {
  ld_balance *b = balance;
  const ld_circuit *circuit = b->problem.circuit;
  ld_to_samples(b->problem.sampler, circuit->control_count, x, b->control_waves, b->bins);
  modulate(b);
  ld_to_spectra(b->problem.sampler, circuit->flow_count, b->flow_waves, b->changes, b->bins);
  collect(b);
  int sources = x[b->size] != 0 ? circuit->source_count : 0;
  if (sources > 0) set_sources(b, 0, x[b->size]);
  ld_linear_respond(b->linear, circuit->branch_count + sources, circuit->branches, b->branch_flows,
                    circuit->control_count, circuit->controls, y);
  for (int k = 0; k < b->size; k++) y[k] = x[k] - y[k];
  y[b->size] = cblas_ddot(b->size + 1, b->normal, 1, x, 1);
}

/* Adds a spectrum to the rows of a pair, and its size to theirs. */
static void enter(const ld_balance *b, ld_pair pair, const double *flow, double size, double *rows,
                  double *sizes) {
  cblas_daxpy((int)b->width, 1, flow, 1, rows + pair.p * b->width, 1);
  cblas_daxpy((int)b->width, -1, flow, 1, rows + pair.n * b->width, 1);
  size += cblas_dasum((int)b->width, flow, 1);
  sizes[pair.p] += size;
  sizes[pair.n] += size;
}

static void enter_stamps(const ld_balance *b, const double *x, double *flow, double *rows,
                         double *sizes) {
  const ld_circuit *circuit = b->problem.circuit;
  const double *hz = b->problem.sampler->set->hz, *varying = b->problem.varying;
  for (const ld_stamp *s = circuit->stamps; s < circuit->stamps + circuit->stamp_count; s++) {
    const double *p = x + s->columns.p * b->width, *n = x + s->columns.n * b->width;
    double undivided = 0; /* the flow's size before p - n cancels, on which its rounding depends */
    for (size_t k = 0; k < b->width; k += 2) {
      double complex value =
          s->order == LD_VARYING ? varying[k] + varying[k + 1] * I : ld_stamp_weight(s, hz[k / 2]);
      double re = creal(value), im = cimag(value);
      flow[k] = re * (p[k] - n[k]) - im * (p[k + 1] - n[k + 1]);
      flow[k + 1] = re * (p[k + 1] - n[k + 1]) + im * (p[k] - n[k]);
      undivided += (fabs(re) + fabs(im)) * (fabs(p[k]) + fabs(p[k + 1]));
    }
    enter(b, s->rows, flow, 1e-8 * undivided, rows, sizes);
    if (s->order == LD_VARYING) varying += b->width;
  }
}

ld_status ld_balance_verify(ld_balance *b, const double *x) {
  const ld_circuit *circuit = b->problem.circuit;
  double *rows = LD_NEW(b->arena, double, (b->width * (circuit->size + 2)));
  double *sizes = LD_NEW(b->arena, double, circuit->size + 1), largest = 0;
  LD_TRY(ld_arena_status(b->arena));
  enter_stamps(b, x, rows + b->width * (circuit->size + 1), rows, sizes);
  memcpy(b->changes, b->flows, b->width * circuit->flow_count * sizeof(double));
  collect(b);
  set_sources(b, 1, b->full_drive);
  for (int k = 0; k < circuit->branch_count + circuit->source_count; k++)
    enter(b, circuit->branches[k], b->branch_flows + k * b->width, 0, rows, sizes);
  for (int k = 1; k <= circuit->size; k++) largest = fmax(largest, sizes[k]);
  double share = fmax(1e-3, fmin(1e3 * b->problem.tolerance, 0.3));
  for (int k = 1; k <= circuit->size; k++) {
    const double *row = rows + k * b->width;
    if (cblas_dasum((int)b->width, row, 1) <= share * (sizes[k] + 1e-6 * largest)) continue;
    b->culprit =
        (ld_culprit){.unknown = k, .frequency = (int)cblas_idamax((int)b->width, row, 1) / 2 + 1};
    return LD_NO_CONVERGENCE;
  }
  return LD_OK;
}
