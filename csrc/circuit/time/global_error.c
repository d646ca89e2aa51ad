#include "circuit/time/global_error.h"

#include "base/cpu.h"
#include <math.h>
#include <string.h>

enum { WINDOWS = 20 };                  /* in a run */
static const double QUIET_SHARE = 1e-3; /* of the largest swing: no node is measured against less */
static const double SUDDEN = 10;        /* a growth of the difference of two runs, in one step */
static const double QUIET_VOLTS = 1e-6; /* nor against less than this, in a circuit at rest */
/* The error test holds a false ringing down in x, but nothing would in e. So e then lags by this
   share of a step, which damps what changes from step to step and leaves what is slow. */
static const double RINGING_LAG = 0.05;

static bool has_lines(const ld_global_error *e) {
  return isfinite(e->corrector->dynamics->shortest_delay);
}

ld_status ld_global_error_make(ld_arena *arena, const ld_corrector *corrector, double stop,
                               ld_global_error *e) {
  size_t width = corrector->problem->circuit->size + 1;
  *e = (ld_global_error){.corrector = corrector,
                         .x = LD_NEW(arena, double, width),
                         .window = stop / WINDOWS,
                         .sums = LD_NEW(arena, double, width),
                         .worst = LD_NEW(arena, double, width)};
  for (int j = 0; j < LD_HIGHEST_ORDER; j++)
    e->past_charges[j] = LD_NEW(arena, double, corrector->dynamics->state_count);
  LD_TRY(ld_arena_status(arena));
  LD_TRY(ld_trajectory_make(arena, width, &e->path));
  return ld_trajectory_add(&e->path, 0, 0, 1, e->x);
}

/* Adds τ: the charges' divided difference of the next order, times Π (t - t_j). Its weights follow
   from the formula's own. */
LD_INLINE void add_truncation(const ld_corrector *c, const ld_solved_step *step,
                              double *restrict right) {
  int order = step->formula->reach, states = c->dynamics->state_count;
  const double *oldest = step->past_charges[order];
  double then = step->last[-order];
  for (int j = 0; j <= order; j++) {
    const double *charges = j == 0 ? c->charges : step->past_charges[j - 1];
    double time = j == 0 ? step->time : step->last[1 - j];
    double weight = (j == 0 ? 1 : step->formula->weights[j] * (step->time - time)) / (time - then);
    for (int s = 0; s < states; s++) right[s] += weight * (charges[s] - oldest[s]);
  }
}

/* τ, less what the earlier errors add to the derivative; by state. */
LD_INLINE void find_right_side_kernel(const ld_global_error *e, const ld_solved_step *step,
                                      double *restrict right) {
  int states = e->corrector->dynamics->state_count;
  const double *weights = step->formula->weights;
  for (int s = 0; s < states; s++) right[s] = -weights[1] * e->past_charges[0][s];
  for (int j = 2; j <= step->formula->reach; j++)
    for (int s = 0; s < states; s++) right[s] -= weights[j] * e->past_charges[j - 1][s];
  if (step->past_charges) add_truncation(e->corrector, step, right);
}
LD_DISPATCH(find_right_side, (const ld_global_error *e, const ld_solved_step *step, double *right),
            (e, step, right))

static void measure(ld_global_error *e, double h) {
  size_t width = e->path.width;
#pragma omp simd
  for (size_t k = 1; k < width; k++) e->sums[k] += h * fabs(e->x[k]);
  e->elapsed += h;
  if (e->elapsed < e->window) return;
  for (size_t k = 1; k < width; k++) {
    e->worst[k] = isnan(e->sums[k]) ? INFINITY : fmax(e->worst[k], e->sums[k] / e->elapsed);
    e->sums[k] = 0;
  }
  e->elapsed = 0;
}

ld_status ld_global_error_step(ld_global_error *e, const ld_solved_step *step) {
  const ld_corrector *c = e->corrector;
  const ld_dynamics *d = c->dynamics;
  double *right = c->spare;
  find_right_side(e, step, right);
  memset(e->x, 0, e->path.width * sizeof *e->x);
  for (int s = 0; s < d->state_count; s++) e->x[d->state_rows[s]] = right[s];
  if (has_lines(e)) ld_add_delayed_flows(d->circuit, &e->path, step->time, -1, e->x);
  e->x[0] = 0;
  ld_refactor_solve(c->series, &c->factors, e->x + 1);
  double *latest = ld_recycle_oldest(e->past_charges, LD_HIGHEST_ORDER);
  memset(latest, 0, d->state_count * sizeof *latest);
  ld_add_charges(d, c->stored, 1, e->x, latest);
  for (int s = 0; step->rings && s < d->state_count; s++)
    latest[s] += RINGING_LAG * (e->past_charges[1][s] - latest[s]);
  measure(e, step->time - step->last[0]);
  if (!has_lines(e)) return LD_OK;
  return ld_trajectory_add(&e->path, step->time, step->formula->reach, 1, e->x);
}

ld_status ld_global_error_between(ld_global_error *e, const ld_trajectory *path,
                                  const ld_trajectory *other) {
  double *before = e->corrector->rows, *now = before + path->width;
  memset(before, 0, path->width * sizeof *before);
  for (size_t p = 1; p < path->count; p++) {
    LD_TRY(ld_poll(e->corrector->problem->work->monitor));
    ld_trajectory_at(other, path->times[p], now);
    for (size_t k = 1; k < path->width; k++) { /* a long step may end between the runs' two edges */
      double gap = fabs(now[k] - path->values[p * path->width + k]);
      e->x[k] = gap > SUDDEN * before[k] ? before[k] : gap;
      before[k] = gap;
    }
    measure(e, path->times[p] - path->times[p - 1]);
  }
  return LD_OK;
}

ld_worst_error ld_global_error_worst(const ld_global_error *e, const double *lows,
                                     const double *highs) {
  const ld_circuit *circuit = e->corrector->problem->circuit;
  double quiet = QUIET_VOLTS;
  for (int k = 1; k <= circuit->size; k++)
    if (!circuit->is_current[k]) quiet = fmax(quiet, QUIET_SHARE * (highs[k] - lows[k]));
  ld_worst_error worst = {0};
  for (int k = 1; k <= circuit->size; k++) {
    double share = fmax(e->worst[k], e->sums[k] / e->window) / fmax(highs[k] - lows[k], quiet);
    if (!circuit->is_current[k] && share > worst.share) worst = (ld_worst_error){share, k};
  }
  return worst;
}
