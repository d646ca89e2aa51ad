/* Follows a smooth curve by pseudo-arc-length continuation, so that folds are no obstacle.

   A direction has the input's change in ground's place. Lengths are measured with each number
   divided by the largest of its kind so far: voltages, currents, and the input's span. */
#include "circuit/dc.h"

#include <math.h>
#include <string.h>

enum { MOST_POINTS = 2000000, MOST_JUMPS = 1000, MOST_CORRECTIONS = 12 };
static const double LONGEST_STEP = 0.02, SHORTEST_STEP = 1e-9;
/* A number that is the largest so far, and growing, is measured against a size that is too small.
 */
static const double LONGEST_GROWTH = 0.08;
/* The least volts and amperes that lengths are measured by. */
static const double LEAST_SIZES[2] = {1e-3, 1e-6};

typedef struct {
  ld_dc *dc;
  const ld_sweep *sweep;
  int size;
  double *x, input; /* the last point */
  double *trial, trial_input;
  double *tangent, *bend, *response, *weights;
  double largest[2];
  int orientation; /* the input's heading times the sign of det J, which a fold preserves */
} follower;

static double inner(const follower *f, const double *a, const double *b) {
  double sum = 0;
  for (int k = 0; k <= f->size; k++) sum += a[k] * f->weights[k] * (b[k] * f->weights[k]);
  return sum;
}

static void update_weights(follower *f, const double *x) {
  const int *is_current = f->dc->circuit->is_current;
  for (int k = 1; k <= f->size; k++)
    if (fabs(x[k]) > f->largest[is_current[k]]) f->largest[is_current[k]] = fabs(x[k]);
  const double weights[2] = {1 / f->largest[0], 1 / f->largest[1]};
  f->weights[0] = 1 / fabs(f->sweep->to - f->sweep->from);
  for (int k = 1; k <= f->size; k++) f->weights[k] = weights[is_current[k]];
}

static ld_status evaluate(follower *f, ld_evaluation how) {
  f->dc->drive[f->sweep->source] = f->sweep->gain * f->trial_input;
  return ld_dc_evaluate(f->dc, f->trial, how);
}

/* Factors the Jacobian at the trial point, and finds the response to a unit of input. */
static ld_status linearise(follower *f) {
  ld_dc *dc = f->dc;
  LD_TRY(evaluate(f, LD_WITH_SLOPES));
  ld_dc_assemble(dc);
  LD_TRY(ld_dc_factor(dc));
  ld_sweep_drive(dc->circuit, f->sweep, f->response);
  ld_dc_solve(dc, f->response);
  f->response[0] = 1;
  return LD_OK;
}

static double largest_weighted(const follower *f, const double *direction) {
  double largest = 0;
  for (int k = 0; k <= f->size; k++) {
    double size = fabs(direction[k]) * f->weights[k];
    if (!(size <= largest)) largest = size;
  }
  return largest;
}

static void take_tangent(follower *f, int heading) {
  double scale = heading / largest_weighted(f, f->response);
  for (int k = 0; k <= f->size; k++) f->tangent[k] = scale * f->response[k];
  f->orientation = heading * ld_lu_determinant_sign(f->dc->lu);
}

/* The input turns round where det J changes sign; but not where another branch crosses this one,
   and there the curve runs straight on. A long step onto the far leg of a hairpin looks the same,
   so only a short one is believed: for a long one the answer is 0. */
static int onward_heading(const follower *f, double length) {
  int by_determinant = f->orientation * ld_lu_determinant_sign(f->dc->lu);
  double cosine = inner(f, f->tangent, f->response) /
                  sqrt(inner(f, f->tangent, f->tangent) * inner(f, f->response, f->response));
  if (by_determinant * cosine > -0.99) return by_determinant;
  return length < 100 * SHORTEST_STEP ? -by_determinant : 0;
}

/* The longest step along the tangent that moves no number too far. */
static double longest_step(const follower *f) {
  double pace = fabs(f->tangent[0]) * fmax(1 / f->sweep->step, f->weights[0] / LONGEST_STEP);
  for (int k = 1; k <= f->size; k++) {
    int kind = f->dc->circuit->is_current[k];
    bool is_largest = fabs(f->x[k]) == f->largest[kind] || f->largest[kind] == LEAST_SIZES[kind];
    bool sets_record = is_largest && f->x[k] * f->tangent[k] > 0;
    double own =
        fabs(f->tangent[k]) * f->weights[k] * (sets_record ? 1 / LONGEST_GROWTH : 1 / LONGEST_STEP);
    if (own > pace) pace = own;
  }
  return 1 / pace;
}

static void predict(follower *f, double length) {
  f->trial_input = f->input + length * (f->tangent[0] + length * f->bend[0]);
  for (int k = 1; k <= f->size; k++)
    f->trial[k] = f->x[k] + length * (f->tangent[k] + length * f->bend[k]);
}

/* Newton's method across the tangent, which keeps its factors while they serve. It gives up on
   straying further than `allowed`, since the point might then lie on another stretch of the curve.
 */
static ld_status correct(follower *f, double allowed) {
  double *step = f->dc->step, moved = 0, last = INFINITY, slant = 0;
  bool stale = true;
  for (int corrections = 0; corrections < MOST_CORRECTIONS; corrections++) {
    LD_TRY(stale ? linearise(f) : evaluate(f, LD_FLOWS_ONLY));
    if (stale) slant = inner(f, f->tangent, f->response);
    memcpy(step, f->dc->residual, (f->size + 1) * sizeof *step);
    ld_dc_solve(f->dc, step);
    double along = inner(f, f->tangent, step) / slant;
    for (int k = 0; k <= f->size; k++) step[k] -= along * f->response[k];
    double size = largest_weighted(f, step);
    moved += size;
    if (!(moved <= allowed)) break;
    f->trial_input -= step[0];
    for (int k = 1; k <= f->size; k++) f->trial[k] -= step[k];
    /* A correction across a corner leaves an error of its own size, and there steps are short. */
    bool small = size < 1e-7 && size < 1e-3 * allowed;
    if (size < 1e-12 || (small && ld_dc_step_size(f->dc, f->trial, step) <= 1)) return LD_OK;
    stale = size > 0.02 * last;
    last = size;
  }
  return LD_NO_CONVERGENCE;
}

/* Takes the curve's bend from how far the trial lies off the tangent, and returns that distance. */
static double measure_bend(follower *f, double length) {
  f->bend[0] = (f->trial_input - f->input - length * f->tangent[0]) / (length * length);
  for (int k = 1; k <= f->size; k++)
    f->bend[k] = (f->trial[k] - f->x[k] - length * f->tangent[k]) / (length * length);
  double along = inner(f, f->tangent, f->bend) / inner(f, f->tangent, f->tangent);
  for (int k = 0; k <= f->size; k++) f->bend[k] -= along * f->tangent[k];
  return largest_weighted(f, f->bend) * length * length;
}

/* No step gets past a sharp corner. Look just beyond it, and leave by the tangent found there. */
static ld_status turn_corner(follower *f) {
  predict(f, 16 * SHORTEST_STEP);
  LD_TRY(linearise(f));
  take_tangent(f, f->orientation * ld_lu_determinant_sign(f->dc->lu));
  return LD_OK;
}

/* Where a law jumps there is no curve to follow: solve afresh just beyond. */
static ld_status jump(follower *f, ld_points *points) {
  const ld_sweep *sweep = f->sweep;
  f->input += 1e-7 * (sweep->to - sweep->from);
  bool last = (f->input - sweep->to) * (sweep->to - sweep->from) >= 0;
  if (last) f->input = sweep->to;
  f->dc->drive[sweep->source] = sweep->gain * f->input;
  LD_TRY(ld_dc_operating_point(f->dc, f->x));
  points->jumps++;
  LD_TRY(ld_points_add(points, f->input, f->x));
  update_weights(f, f->x);
  predict(f, 0);
  LD_TRY(linearise(f));
  take_tangent(f, sweep->to > sweep->from ? 1 : -1);
  return LD_OK;
}

/* The end lies between the last point and the trial. */
static ld_status land(follower *f, ld_points *points) {
  double share = (f->sweep->to - f->input) / (f->trial_input - f->input);
  for (int k = 1; k <= f->size; k++) f->trial[k] = f->x[k] + share * (f->trial[k] - f->x[k]);
  f->dc->drive[f->sweep->source] = f->sweep->gain * f->sweep->to;
  LD_TRY(ld_dc_polish(f->dc, f->trial));
  return ld_points_add(points, f->sweep->to, f->trial);
}

static ld_status follow(follower *f, ld_points *points) {
  const ld_sweep *sweep = f->sweep;
  double length = LONGEST_STEP / 8;
  double allowed = 4 * sweep->tolerance; /* a chord misses by a quarter */
  int corners = 0;
  while (points->count < MOST_POINTS && points->jumps < MOST_JUMPS &&
         fabs(f->input - sweep->from) * f->weights[0] < 100 &&
         f->largest[0] + f->largest[1] < 1e100) {
    LD_TRY(ld_poll(f->dc->monitor));
    length = fmin(length, longest_step(f));
    double limit = fmin(allowed, 0.3 * length);
    predict(f, length);
    ld_status status = correct(f, limit);
    double moved = measure_bend(f, length);
    int heading = status == LD_OK && moved <= limit ? onward_heading(f, length) : 0;
    if (status == LD_OK && heading == 0) status = LD_NO_CONVERGENCE;
    if (status == LD_OK && (f->trial_input - sweep->to) * (sweep->to - sweep->from) >= 0) {
      status = land(f, points);
      if (status == LD_OK) return LD_OK;
    }
    if (status == LD_NO_MEMORY || status == LD_INTERRUPTED) return status;
    if (status != LD_OK) {
      memset(f->bend, 0, (f->size + 1) * sizeof(double));
      length /= 4;
      if (length >= SHORTEST_STEP) continue;
      LD_TRY(corners < 4 ? turn_corner(f) : jump(f, points));
      if (f->input == sweep->to) return LD_OK;
      length = SHORTEST_STEP * (1 << (8 + 3 * corners));
      corners = (corners + 1) % 5;
      continue;
    }
    corners = 0;
    f->input = f->trial_input;
    memcpy(f->x, f->trial, (f->size + 1) * sizeof(double));
    LD_TRY(ld_points_add(points, f->input, f->x));
    update_weights(f, f->x);
    take_tangent(f, heading);
    length *= fmin(3, 0.8 * sqrt(allowed / (moved + 1e-30)));
  }
  return LD_NO_CONVERGENCE;
}

ld_status ld_follow_arc(ld_arena *arena, ld_dc *dc, const ld_sweep *sweep, double heading,
                        double *x, ld_points *points) {
  int size = dc->circuit->size;
  ld_pair driven = dc->circuit->branches[dc->circuit->branch_count + sweep->source];
  follower f = {.dc = dc,
                .sweep = sweep,
                .size = size,
                .x = x,
                .input = sweep->from,
                .trial = LD_COPY(arena, double, x, size + 1),
                .tangent = LD_NEW(arena, double, size + 1),
                .bend = LD_NEW(arena, double, size + 1),
                .response = LD_NEW(arena, double, size + 1),
                .weights = LD_NEW(arena, double, size + 1),
                .largest = {LEAST_SIZES[0], LEAST_SIZES[1]}};
  LD_TRY(ld_arena_status(arena));
  /* A voltage source drives the row of its own current. */
  f.largest[!dc->circuit->is_current[driven.p]] = fabs(sweep->gain * (sweep->to - sweep->from));
  update_weights(&f, x);
  /* The far end, if it is easily found, tells how large the values will get. */
  dc->drive[sweep->source] = sweep->gain * sweep->to;
  ld_status far_end = ld_dc_polish(dc, f.trial);
  if (far_end == LD_NO_MEMORY || far_end == LD_INTERRUPTED) return far_end;
  if (far_end == LD_OK) update_weights(&f, f.trial);
  predict(&f, 0);
  LD_TRY(ld_points_add(points, sweep->from, x));
  LD_TRY(linearise(&f));
  take_tangent(&f, heading > 0 ? 1 : -1);
  return follow(&f, points);
}
