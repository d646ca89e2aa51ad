#include "circuit/linear.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

static void release(void *linear) {
  ld_arena_free(&((ld_linear *)linear)->factored);
}

ld_status ld_linear_make(ld_arena *arena, const ld_circuit *circuit, int count, const double *hz,
                         const double *varying, ld_linear **made) {
  size_t entries = circuit->pattern.entries + 1;
  ld_linear *linear = *made = LD_NEW(arena, ld_linear, 1);
  LD_TRY(ld_arena_status(arena));
  *linear = (ld_linear){.circuit = circuit,
                        .count = count,
                        .hz = hz,
                        .varying = varying,
                        .constant = LD_NEW(arena, double, entries),
                        .reactive = LD_NEW(arena, double, entries),
                        .values = LD_NEW(arena, ld_lanes, entries),
                        .first_lane = LD_NEW(arena, double, 2 * entries),
                        .work = LD_NEW(arena, ld_lanes, circuit->size + 1),
                        .queue = LD_NEW(arena, int, count),
                        .batches = LD_NEW(arena, ld_linear_batch, count)};
  LD_TRY(ld_arena_defer(arena, release, linear));
  return ld_lu_analyse(arena, &circuit->pattern, false, &linear->lu);
}

static bool is_split(int order) {
  return order == 0 || order == 1;
}

static void split_matrix(ld_linear *linear) {
  const ld_circuit *circuit = linear->circuit;
  double *parts[2] = {linear->constant, linear->reactive};
  for (int order = 0; order < 2; order++)
    memset(parts[order], 0, circuit->pattern.entries * sizeof(double));
  for (int k = 1; k <= circuit->size; k++)
    linear->constant[circuit->diagonal_slots[k]] += linear->leak;
  linear->has_rest = false;
  for (int s = 0; s < circuit->stamp_count; s++)
    if (is_split(circuit->stamps[s].order))
      ld_add_entry(parts[circuit->stamps[s].order], circuit->stamp_slots + 4 * s,
                   circuit->stamps[s].value);
    else
      linear->has_rest = true;
  for (int s = 0; s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    if (is_split(flow->order))
      ld_add_entry(parts[flow->order], circuit->slope_slots + 4 * s,
                   flow->scale * linear->slopes[s]);
    else
      linear->has_rest = true;
  }
}

static void add_to_lane(ld_lanes *values, const int *slots, int lane, double complex value) {
  for (int k = 0; k < 4; k++) {
    double sign = k == 0 || k == 3 ? 1 : -1;
    values[slots[k]].re[lane] += sign * creal(value);
    values[slots[k]].im[lane] += sign * cimag(value);
  }
}

static void add_rest(const ld_linear *linear, int lane, int f) {
  const ld_circuit *circuit = linear->circuit;
  const double *varying = linear->varying + 2 * (size_t)f;
  for (int s = 0; s < circuit->stamp_count; s++) {
    const ld_stamp *stamp = &circuit->stamps[s];
    if (is_split(stamp->order)) continue;
    bool varies = stamp->order == LD_VARYING;
    add_to_lane(linear->values, circuit->stamp_slots + 4 * s, lane,
                varies ? varying[0] + varying[1] * I : ld_stamp_weight(stamp, linear->hz[f]));
    if (varies) varying += 2 * (size_t)linear->count;
  }
  for (int s = 0; s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    if (!is_split(flow->order))
      add_to_lane(linear->values, circuit->slope_slots + 4 * s, lane,
                  linear->slopes[s] * ld_flow_weight(flow, linear->hz[f]));
  }
}

/* Lanes to spare repeat the first frequency. */
LD_INLINE void assemble_kernel(const ld_linear *linear, const ld_linear_batch *batch) {
  double omega[LD_LANES], growth[LD_LANES];
  for (int lane = 0; lane < LD_LANES; lane++) {
    omega[lane] = 2 * LD_PI * linear->hz[batch->frequencies[lane < batch->count ? lane : 0]];
    growth[lane] = omega[lane] != 0 ? linear->growth : 0;
  }
  for (int e = 0; e < linear->circuit->pattern.entries; e++) {
    double constant = linear->constant[e], reactive = linear->reactive[e];
    LD_EACH_LANE(l) {
      linear->values[e].re[l] = constant + growth[l] * reactive;
      linear->values[e].im[l] = omega[l] * reactive;
    }
  }
  for (int lane = 0; linear->has_rest && lane < LD_LANES; lane++)
    add_rest(linear, lane, batch->frequencies[lane < batch->count ? lane : 0]);
}
LD_DISPATCH(assemble, (const ld_linear *linear, const ld_linear_batch *batch), (linear, batch))

static ld_status choose_pivots(ld_linear *linear, ld_linear_batch *batch) {
  ld_pivots *pivots = LD_NEW(&linear->factored, ld_pivots, 1);
  LD_TRY(ld_arena_status(&linear->factored));
  batch->pivots = pivots;
  for (size_t e = 0; e < (size_t)linear->circuit->pattern.entries; e++) {
    linear->first_lane[2 * e] = linear->values[e].re[0];
    linear->first_lane[2 * e + 1] = linear->values[e].im[0];
  }
  ld_status status =
      ld_pivots_choose(&linear->factored, linear->lu, linear->first_lane, true, pivots);
  if (status == LD_SINGULAR)
    linear->culprit = (ld_culprit){.unknown = linear->lu->common.singular_col + 1,
                                   .frequency = batch->frequencies[0] + 1};
  return status;
}

static unsigned factor_batch(const ld_linear *linear, const ld_linear_batch *batch) {
  unsigned all = (1U << batch->count) - 1;
  return all & ld_lanes_factor(batch->pivots, linear->values, batch->factors, linear->work);
}

/* Fills a batch from the end of the queue. It tries the pivots of the batch before, then pivots
   of its own; frequencies for which even those are unsound go back on the queue. */
static ld_status form_batch(ld_linear *linear, int *waiting, ld_linear_batch *batch) {
  *batch = (ld_linear_batch){.pivots = batch > linear->batches ? batch[-1].pivots : NULL};
  while (batch->count<LD_LANES && * waiting> 0)
    batch->frequencies[batch->count++] = linear->queue[--*waiting];
  assemble(linear, batch);
  unsigned sound = 0, all = (1U << batch->count) - 1;
  for (int attempt = batch->pivots ? 0 : 1; attempt < 2 && sound != all; attempt++) {
    if (attempt > 0) LD_TRY(choose_pivots(linear, batch));
    batch->factors = LD_NEW(&linear->factored, ld_lanes, batch->pivots->entries);
    LD_TRY(ld_arena_status(&linear->factored));
    sound = factor_batch(linear, batch);
  }
  if (sound == all) return LD_OK;
  if (!(sound & 1)) return LD_NOT_FINITE;
  int count = batch->count;
  batch->count = 0;
  for (int lane = 0; lane < count; lane++)
    if (sound >> lane & 1)
      batch->frequencies[batch->count++] = batch->frequencies[lane];
    else
      linear->queue[(*waiting)++] = batch->frequencies[lane];
  assemble(linear, batch);
  factor_batch(linear, batch);
  return LD_OK;
}

ld_status ld_linear_factor(ld_linear *linear, const double *slopes) {
  linear->slopes = slopes;
  split_matrix(linear);
  bool sound = linear->batch_count > 0;
  for (const ld_linear_batch *b = linear->batches;
       sound && b < linear->batches + linear->batch_count; b++) {
    assemble(linear, b);
    sound = factor_batch(linear, b) == (1U << b->count) - 1;
  }
  if (sound) return LD_OK;

  ld_arena_free(&linear->factored);
  linear->batch_count = 0;
  int waiting = linear->count, formed = 0;
  for (int f = 0; f < waiting; f++) linear->queue[f] = waiting - 1 - f;
  while (waiting > 0) {
    LD_TRY(ld_poll(linear->monitor));
    LD_TRY(form_batch(linear, &waiting, &linear->batches[formed++]));
  }
  linear->batch_count = formed;
  return LD_OK;
}

ld_status ld_linear_at(ld_arena *arena, const ld_circuit *circuit, const double *x, int count,
                       const double *hz, const double *varying, const ld_monitor *monitor,
                       ld_linear **made) {
  ld_survey survey;
  LD_TRY(ld_linear_make(arena, circuit, count, hz, varying, made));
  LD_TRY(ld_survey_make(arena, circuit, &survey));
  ld_survey_take(&survey, 1, x);
  (*made)->monitor = monitor;
  return ld_linear_factor(*made, survey.slopes);
}

typedef struct {
  int from_count, to_count;
  const ld_pair *from, *to;
  const double *flows;
  double *voltages;
  bool adjoint;
} request;

/* The phasors of a row at a batch's frequencies, which most often follow one another. */
LD_INLINE void gather(const double *row, const int *f, bool adjacent, double sign,
                      ld_lanes *phasors) {
  const double *first = row + 2 * f[0];
  if (adjacent) {
    LD_EACH_LANE(l) {
      phasors->re[l] = first[2 * l];
      phasors->im[l] = sign * first[2 * l + 1];
    }
  }
  for (int l = 0; !adjacent && l < LD_LANES; l++) {
    phasors->re[l] = row[2 * f[l]];
    phasors->im[l] = sign * row[2 * f[l] + 1];
  }
}

LD_INLINE void scatter(const ld_lanes *p, const ld_lanes *n, const ld_linear_batch *batch,
                       bool adjacent, double sign, double *row) {
  const int *f = batch->frequencies;
  double *restrict first = row + 2 * f[0];
  if (adjacent) {
    LD_EACH_LANE(l) {
      first[2 * l] = p->re[l] - n->re[l];
      first[2 * l + 1] = sign * (p->im[l] - n->im[l]);
    }
  }
  for (int l = 0; !adjacent && l < batch->count; l++) {
    row[2 * f[l]] = p->re[l] - n->re[l];
    row[2 * f[l] + 1] = sign * (p->im[l] - n->im[l]);
  }
}

LD_INLINE void add_lanes(ld_lanes *restrict x, double factor, const ld_lanes *y) {
  LD_EACH_LANE(l) {
    x->re[l] += factor * y->re[l];
    x->im[l] += factor * y->im[l];
  }
}

LD_INLINE void respond_kernel(const ld_linear *linear, const ld_linear_batch *batch,
                              const request *r) {
  static const ld_lanes GROUND = {{0}, {0}};
  size_t width = 2 * (size_t)linear->count;
  ld_lanes *x = linear->work, flow;
  const int *rows = r->adjoint ? batch->pivots->column_places : batch->pivots->row_places;
  const int *columns = r->adjoint ? batch->pivots->row_places : batch->pivots->column_places;
  double sign = r->adjoint ? -1 : 1; /* the adjoint is the transpose between two conjugations */
  bool adjacent = batch->count == LD_LANES;
  for (int l = 1; l < LD_LANES; l++) adjacent &= batch->frequencies[l] == batch->frequencies[0] + l;
  for (int k = 0; k < r->from_count; k++) {
    gather(r->flows + k * width, batch->frequencies, adjacent, sign, &flow);
    if (r->from[k].p) add_lanes(&x[rows[r->from[k].p - 1]], -1, &flow);
    if (r->from[k].n) add_lanes(&x[rows[r->from[k].n - 1]], 1, &flow);
  }
  ld_lanes_solve(batch->pivots, batch->factors, r->adjoint, x);
  for (int k = 0; k < r->to_count; k++)
    scatter(r->to[k].p ? &x[columns[r->to[k].p - 1]] : &GROUND,
            r->to[k].n ? &x[columns[r->to[k].n - 1]] : &GROUND, batch, adjacent, sign,
            r->voltages + k * width);
  memset(x, 0, linear->circuit->size * sizeof *x);
}
LD_DISPATCH(respond, (const ld_linear *linear, const ld_linear_batch *batch, const request *r),
            (linear, batch, r))

void ld_linear_respond(const ld_linear *linear, int from_count, const ld_pair *from,
                       const double *flows, int to_count, const ld_pair *to, double *voltages) {
  request asked = {from_count, to_count, from, to, flows, voltages, false};
  for (int b = 0; b < linear->batch_count; b++) respond(linear, &linear->batches[b], &asked);
}

void ld_linear_respond_adjoint(const ld_linear *linear, int from_count, const ld_pair *from,
                               const double *seeds, int to_count, const ld_pair *to,
                               double *sensitivities) {
  request asked = {from_count, to_count, from, to, seeds, sensitivities, true};
  for (int b = 0; b < linear->batch_count; b++) respond(linear, &linear->batches[b], &asked);
}
