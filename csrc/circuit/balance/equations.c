/* The equations of harmonic balance. */
#include "circuit/balance/balance.h"

#include "base/elementwise.h"
#include "base/lapack.h"
#include <math.h>
#include <string.h>

ld_status ld_balance_make(ld_arena *arena, const ld_balance_problem *problem, ld_balance *b) {
  const ld_circuit *circuit = problem->linearised.circuit;
  *b = (ld_balance){.problem = *problem};
  LD_TRY(ld_linearised_make(arena, &problem->linearised, &b->lin));
  size_t width = b->lin.width;
  b->flows = LD_NEW(arena, double, (width * circuit->flow_count));
  b->memory = LD_NEW(arena, double, 4 * b->lin.samples * circuit->junction_count); /* and a copy */
  b->scratch = LD_NEW(arena, double, circuit->scratch);
  b->slope_spectra = LD_NEW(arena, double, problem->tables ? width * circuit->slope_count : 0);
  b->x = LD_NEW(arena, double, (width * (circuit->size + 1)));
  b->rows = LD_NEW(arena, double, (width * (circuit->size + 2)));
  b->sizes = LD_NEW(arena, double, circuit->size + 1);
  double **vectors[] = {&b->residual, &b->step, &b->trial};
  for (int k = 0; k < 3; k++) *vectors[k] = LD_NEW(arena, double, b->lin.size + LD_PARAMETERS);
  LD_TRY(ld_arena_status(arena));
  ld_balance_scale_drive(b, 1);
  return LD_OK;
}

void ld_balance_scale_drive(ld_balance *b, double full_drive) {
  size_t count = b->lin.width * b->lin.problem.circuit->source_count;
  b->full_drive = full_drive;
  for (size_t k = 0; k < count; k++) b->lin.drive[k] = b->problem.sources[k] / full_drive;
  for (size_t k = 0; k < count; k += b->lin.width) b->lin.drive[k] = 0;
}

/* The paper's way: each model runs on spectra, one instance at a time. */
static ld_status convolve(ld_balance *b, const double *v) {
  const ld_circuit *circuit = b->lin.problem.circuit;
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++) {
    if (!g->model->convolve) return LD_INVALID;
    for (size_t at = 0; at < g->instances * b->lin.width; at += b->lin.width) {
      ld_batch rows =
          ld_group_batch(g, b->lin.width, v + at, b->flows + at, b->slope_spectra + at, b->scratch);
      ld_status status =
          g->model->convolve(g->model, b->problem.tables, &rows, b->lin.problem.work->monitor);
      if (status == LD_SINGULAR || status == LD_NOT_FINITE)
        b->flows[g->first_flow * b->lin.width + at] = NAN;
      else
        LD_TRY(status);
    }
  }
  ld_to_samples(b->lin.problem.sampler, circuit->slope_count, b->slope_spectra, b->lin.slope_waves,
                b->lin.bins);
  return LD_OK;
}

ld_status ld_balance_evaluate(ld_balance *b, const double *v) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  LD_TRY(ld_spend(lin->problem.work,
                  lin->step_work + (double)lin->samples * circuit->evaluation_work));
  if (b->problem.tables) {
    LD_TRY(convolve(b, v));
  } else {
    ld_to_samples(lin->problem.sampler, circuit->control_count, v, lin->control_waves, lin->bins);
    b->limited = ld_circuit_evaluate(circuit, lin->samples, lin->control_waves, lin->flow_waves,
                                     lin->slope_waves, b->careful ? NULL : b->memory, b->scratch);
    ld_to_spectra(lin->problem.sampler, circuit->flow_count, lin->flow_waves, b->flows, lin->bins);
  }
  size_t count = lin->width * circuit->flow_count, bad = ld_first_not_finite(count, b->flows);
  if (bad < count) {
    lin->culprit.flow = (int)(bad / lin->width) + 1;
    return LD_NOT_FINITE;
  }
  if (b->first_flows) memcpy(b->first_flows, b->flows, count * sizeof(double));
  b->first_flows = NULL;
  /* A vertical tangent at one sample, as of sqrt at zero, is no guide. */
  count = lin->samples * circuit->slope_count;
  for (bad = ld_first_not_finite(count, lin->slope_waves); bad < count; bad++)
    if (!isfinite(lin->slope_waves[bad])) lin->slope_waves[bad] = 0;
  return LD_OK;
}

/* Fills in all the branch flows: from the `changes`, and the sources at a level. */
static void find_branch_flows(ld_balance *b, double level) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  double *flows = lin->branch_flows + lin->width * circuit->branch_count;
  ld_linearised_collect(lin);
  for (size_t k = 0; k < lin->width * circuit->source_count; k++) flows[k] = level * lin->drive[k];
  for (size_t k = 0; k < lin->width * circuit->source_count; k += lin->width)
    flows[k] = b->problem.sources[k];
}

void ld_balance_respond(ld_balance *b, const double *v, int count, const ld_pair *pairs,
                        double *voltages) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  memcpy(lin->changes, b->flows, lin->width * circuit->flow_count * sizeof(double));
  for (int s = 0; s < circuit->slope_count; s++)
    cblas_daxpy((int)lin->width, -lin->means[s], v + circuit->slopes[s].control * lin->width, 1,
                lin->changes + circuit->slopes[s].flow * lin->width, 1);
  find_branch_flows(b, v[lin->size + LD_LEVEL]);
  ld_linear_respond(lin->linear, circuit->branch_count + circuit->source_count, circuit->branches,
                    lin->branch_flows, count, pairs, voltages);
}

/* Adds a spectrum to the rows of a pair, and its size to theirs. */
static void enter(ld_balance *b, ld_pair pair, const double *flow, double size) {
  int width = (int)b->lin.width;
  cblas_daxpy(width, 1, flow, 1, b->rows + pair.p * b->lin.width, 1);
  cblas_daxpy(width, -1, flow, 1, b->rows + pair.n * b->lin.width, 1);
  size += cblas_dasum(width, flow, 1);
  b->sizes[pair.p] += size;
  b->sizes[pair.n] += size;
}

static void enter_stamps(ld_balance *b) {
  const ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  const double *varying = lin->problem.varying;
  double *flow = b->rows + lin->width * (circuit->size + 1);
  for (const ld_stamp *s = circuit->stamps; s < circuit->stamps + circuit->stamp_count; s++) {
    const double *p = b->x + s->columns.p * lin->width, *n = b->x + s->columns.n * lin->width;
    double undivided = 0; /* the flow's size before p - n cancels, on which its rounding depends */
    for (size_t k = 0; k < lin->width; k += 2) {
      double re = s->value, im = 0;
      if (s->order == 1) {
        re = k > 0 ? lin->linear->growth * s->value : 0;
        im = 2 * LD_PI * lin->hz[k / 2] * s->value;
      } else if (s->order != 0) {
        double complex value = s->order == LD_VARYING ? varying[k] + varying[k + 1] * I
                                                      : ld_stamp_weight(s, lin->hz[k / 2]);
        re = creal(value);
        im = cimag(value);
      }
      flow[k] = re * (p[k] - n[k]) - im * (p[k + 1] - n[k + 1]);
      flow[k + 1] = re * (p[k + 1] - n[k + 1]) + im * (p[k] - n[k]);
      undivided += (fabs(re) + fabs(im)) * (fabs(p[k]) + fabs(p[k + 1]));
    }
    enter(b, s->rows, flow, 1e-8 * undivided);
    if (s->order == LD_VARYING) varying += lin->width;
  }
}

void ld_balance_sum_rows(ld_balance *b) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  memset(b->rows, 0, lin->width * (circuit->size + 1) * sizeof(double));
  memset(b->sizes, 0, (circuit->size + 1) * sizeof(double));
  enter_stamps(b);
  memcpy(lin->changes, b->flows, lin->width * circuit->flow_count * sizeof(double));
  find_branch_flows(b, b->full_drive);
  for (int k = 0; k < circuit->branch_count + circuit->source_count; k++)
    enter(b, circuit->branches[k], lin->branch_flows + k * lin->width, 0);
}

ld_status ld_balance_verify(ld_balance *b, const double *v) {
  const ld_circuit *circuit = b->lin.problem.circuit;
  int width = (int)b->lin.width;
  ld_balance_respond(b, v, circuit->size + 1, circuit->unknowns, b->x);
  ld_balance_sum_rows(b);
  double largest = 0, share = fmax(1e-3, fmin(1e3 * b->problem.tolerance, 0.3));
  for (int k = 1; k <= circuit->size; k++) largest = fmax(largest, b->sizes[k]);
  for (int k = 1; k <= circuit->size; k++) {
    const double *row = b->rows + k * b->lin.width;
    if (cblas_dasum(width, row, 1) <= share * (b->sizes[k] + 1e-6 * largest)) continue;
    b->lin.culprit =
        (ld_culprit){.unknown = k, .frequency = (int)cblas_idamax(width, row, 1) / 2 + 1};
    return LD_NO_CONVERGENCE;
  }
  return LD_OK;
}
