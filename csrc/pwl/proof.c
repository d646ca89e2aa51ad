/* Hudson (1966) showed that some optimum has each breakpoint either on a site, or between two sites
   where the lines fitted separately to its left and right happen to cross. The search lists those
   choices from left to right. It drops a branch when its error so far, plus the least that the rest
   could have if its segments did not have to meet, is no better than the best known. */
#include "pwl/proof.h"

#include "base/cpu.h"
#include <math.h>

/* What counts as an improvement, and not as rounding. */
static const double BETTER = 1 - 1e-10;

/* A weighted straight-line fit, in Welford's stable form. */
typedef struct {
  double weight, x, y, xx, xy, error;
} line;

typedef struct {
  line fit;            /* with all that lies to its left, if joined, as one more point */
  size_t end;          /* its last site */
  bool joined;         /* it begins on the last site of the segment before */
  double slope, value; /* the result, once its run of joined segments has ended; value at `end` */
  double breakpoint;   /* where it begins */
} segment;

typedef struct {
  const ld_pwl_sites *sites;
  ld_pwl_proof *proof;
  line *tails;  /* [p]: the fit to the sites from p on */
  double *rest; /* [k * (count + 1) + p]: their least error with k breaks that need not meet */
  segment *path;
  double next_poll;
  ld_status status;
} search;

static inline void include(line *fit, double w, double x, double y) {
  double dx = x - fit->x, dy = y - fit->y, share = w / (fit->weight + w),
         mass = fit->weight * share;
  double xx = fit->xx + mass * dx * dx;
  if (fit->xx > 0) {
    double miss = dy * fit->xx - dx * fit->xy;
    fit->error += mass * miss * miss / (fit->xx * xx);
  }
  fit->weight += w, fit->x += share * dx, fit->y += share * dy;
  fit->xx = xx, fit->xy += mass * dx * dy;
}

static double value_at(const line *fit, double x) {
  return fit->y + fit->xy / fit->xx * (x - fit->x);
}

/* Forcing the line off its value at x by e adds e² times this to the error. */
static double firmness_at(const line *fit, double x) {
  return fit->weight * fit->xx / (fit->xx + fit->weight * (x - fit->x) * (x - fit->x));
}

/* Solves the run of joined segments that ends with segment k, backwards. False unless it crosses
   the run before it in the gap between them. */
static bool close_run(search *s, int k) {
  const double *x = s->sites->x;
  segment *own = s->path + k;
  for (double value = value_at(&own->fit, x[own->end]);; own--) {
    const line *fit = &own->fit;
    double end = x[own->end], force = (value - value_at(fit, end)) * firmness_at(fit, end);
    own->value = value;
    own->slope = (fit->xy + force * (end - fit->x)) / fit->xx;
    if (own == s->path) return true;
    own->breakpoint = x[own[-1].end];
    value += own->slope * (own->breakpoint - end);
    if (own->joined) continue;
    double along = (value - own[-1].value) / (own[-1].slope - own->slope);
    own->breakpoint += along;
    return along >= 0 && own->breakpoint <= x[own[-1].end + 1];
  }
}

static void set_breakpoint(ld_pwl_proof *proof, int k, double x) {
  proof->theta[2 * k] = 1;
  proof->theta[2 * k + 1] = -x;
}

/* Segment k takes the sites from `first` on, with `joint` as its extra point, after segments whose
   error is `before`. The last takes them all; the others try each end in turn. */
static void finish(search *s, int k, size_t first, line joint, double before) {
  ld_pwl_proof *proof = s->proof;
  segment *own = s->path + k;
  own->fit = s->tails[first];
  own->end = s->sites->count - 1;
  if (own->joined) include(&own->fit, joint.weight, joint.x, joint.y);
  double error = before + own->fit.error;
  if (!(error < proof->error && own->fit.xx > 0 && close_run(s, k))) return;
  proof->error = error * BETTER;
  for (int j = 0; j < k; j++) set_breakpoint(proof, j, s->path[j + 1].breakpoint);
}

static void extend(search *s, int k, size_t first, line joint, double before) {
  const ld_pwl_sites *sites = s->sites;
  ld_pwl_proof *proof = s->proof;
  segment *own = s->path + k;
  own->joined = joint.weight > 0;
  if (k == proof->boundaries) {
    finish(s, k, first, joint, before);
    return;
  }
  if (proof->budget < s->next_poll) s->status = ld_poll(proof->monitor), s->next_poll -= 1e6;
  const double *rest = s->rest + (proof->boundaries - k - 1) * (sites->count + 1);
  line fit = joint;
  for (size_t p = first; p + 1 < sites->count && s->status == LD_OK && --proof->budget > 0; p++) {
    double x = sites->x[p];
    include(&fit, sites->w[p], x, sites->y[p]);
    double error = before + fit.error;
    if (error >= proof->error) return;
    if (!(fit.xx > 0) || error + rest[p + 1] >= proof->error) continue;
    own->fit = fit, own->end = p;
    if (close_run(s, k)) extend(s, k + 1, p + 1, (line){0}, error);
    extend(s, k + 1, p + 1, (line){firmness_at(&fit, x), x, value_at(&fit, x), 0, 0, 0}, error);
  }
}

/* Bellman's recurrence, with the sites from p on as the state. */
LD_INLINE void bound_rest_kernel(search *s, double *errors) {
  const ld_pwl_sites *sites = s->sites;
  size_t count = sites->count;
  for (size_t first = count; first-- > 0 && s->status == LD_OK;) {
    s->tails[first] = s->tails[first + 1];
    include(s->tails + first, sites->w[first], sites->x[first], sites->y[first]);
    s->rest[first] = s->tails[first].error;
    if (s->proof->boundaries == 1) continue;
    s->status = ld_poll(s->proof->monitor);
    line fit = {0};
    size_t end = first;
    for (; end < count && fit.error < s->proof->error; errors[end++] = fit.error)
      include(&fit, sites->w[end], sites->x[end], sites->y[end]);
    for (int k = 1; k < s->proof->boundaries; k++) {
      const double *fewer = s->rest + (k - 1) * (count + 1) + 1;
      double least = INFINITY;
#pragma omp simd reduction(min : least)
      for (size_t p = first; p < end; p++)
        least = errors[p] + fewer[p] < least ? errors[p] + fewer[p] : least;
      s->rest[k * (count + 1) + first] = least;
    }
  }
}
LD_DISPATCH(bound_rest, (search * s, double *errors), (s, errors))

static ld_status begin(ld_arena *arena, search *s) {
  size_t count = s->sites->count;
  s->tails = LD_NEW(arena, line, count + 1);
  s->rest = LD_NEW(arena, double, s->proof->boundaries *(count + 1));
  s->path = LD_NEW(arena, segment, s->proof->boundaries + 1);
  double *errors = LD_NEW(arena, double, count);
  LD_TRY(ld_arena_status(arena));
  bound_rest(s, errors);
  return s->status;
}

ld_status ld_pwl_prove(ld_arena *arena, const ld_pwl_sites *sites, ld_pwl_proof *proof) {
  double count = (double)sites->count;
  if (proof->boundaries == 1) proof->budget += count;
  if (proof->boundaries > 1 && count * count / 4 > proof->budget) return LD_OK;
  search s = {.sites = sites, .proof = proof, .next_poll = proof->budget};
  proof->error *= BETTER;
  LD_TRY(begin(arena, &s));
  extend(&s, 0, 0, (line){0}, 0);
  proof->proved = proof->budget > 0;
  return s.status;
}

ld_status ld_pwl_partition(ld_arena *arena, const ld_pwl_sites *sites, ld_pwl_proof *proof) {
  search s = {.sites = sites, .proof = proof};
  proof->error = INFINITY;
  LD_TRY(begin(arena, &s));
  size_t first = 0;
  for (int k = 0; k < proof->boundaries; k++) {
    const double *rest = s.rest + (proof->boundaries - k - 1) * (sites->count + 1);
    double least = INFINITY, breakpoint = sites->x[sites->count - 1];
    line fit = {0};
    for (size_t p = first; p + 1 < sites->count; p++) {
      include(&fit, sites->w[p], sites->x[p], sites->y[p]);
      if (fit.error + rest[p + 1] >= least) continue;
      least = fit.error + rest[p + 1];
      breakpoint = (sites->x[p] + sites->x[p + 1]) / 2;
      first = p + 1;
    }
    set_breakpoint(proof, k, breakpoint);
  }
  return LD_OK;
}
