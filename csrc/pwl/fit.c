#include "pwl/fit.h"

#include "pwl/descent.h"
#include "pwl/proof.h"
#include "pwl/search.h"
#include <math.h>
#include <string.h>

/* Tolerances of the last descent. With very many sites the creases are too slight to matter. */
static const double COARSE = 1e-6, FINE = 1e-9, FINEST = 1e-13;
static const double LIGHT_EFFORT = 0.08, POLISHING_WORK = 2e9, PROOF_BUDGET = 1e6;
enum { MANY = 16 }; /* boundaries, beyond which each descent is costly */

typedef struct {
  ld_arena *arena;
  const ld_pwl_data *data;
  const ld_pwl_request *request;
  ld_watch watch;
  ld_pwl_trial trial; /* on all the sites */
  size_t length;      /* of one set of boundaries */
  double *theta;
} job;

static void read_boundaries(job *j) {
  const ld_pwl_data *data = j->data;
  int n = data->inputs;
  for (int k = 0; k < j->request->given; k++) {
    double *own = j->theta + k * (n + 1);
    own[n] = -j->request->beta[k];
    for (int i = 0; i < n; i++) {
      own[i] = j->request->alpha[k * n + i] * data->scale[i];
      own[n] += j->request->alpha[k * n + i] * data->centre[i];
    }
  }
}

/* Brings each of several sets of boundaries to its minimum, and puts the best first. */
static double choose(job *j, int count, double tolerance) {
  double least = INFINITY, scan = (double)j->data->all.count * (double)j->length;
  for (double *own = j->theta; own < j->theta + count * j->length; own += j->length) {
    j->trial.allowance = j->trial.work + POLISHING_WORK * j->request->effort + 200 * scan;
    if (ld_pwl_descend(&j->trial, own, least) > LD_PWL_PROMISING * least) continue;
    double error = ld_pwl_polish(&j->trial, own, tolerance);
    if (error < least) memmove(j->theta, own, sizeof(double) * j->length);
    least = fmin(least, error);
  }
  return least;
}

static ld_status search(job *j, const ld_pwl_request *request, double *error) {
  int found = 0;
  LD_TRY(ld_pwl_search(j->arena, j->data, request, &j->watch, j->theta, &found));
  *error = choose(j, found, ld_pwl_searched(j->data)->count < j->data->all.count ? FINE : FINEST);
  return LD_OK;
}

/* A light search gives the proof a bound to beat. Only if the proof gives up is the full one made.
 */
static ld_status search_globally(job *j, bool *proved) {
  ld_pwl_request request = *j->request, light = request;
  ld_pwl_proof proof = {request.boundaries, j->theta, .monitor = request.monitor};
  /* With many breakpoints, a proof ends soon or never. */
  proof.budget = request.effort * PROOF_BUDGET * fmax(1, 12.0 / request.boundaries);
  if (request.prove && j->data->inputs + j->data->outputs == 2 && !j->trial.limits) {
    light.effort = fmin(request.effort, LIGHT_EFFORT);
    if (request.boundaries > MANY) {
      LD_TRY(ld_pwl_partition(j->arena, &j->data->coarse, &proof));
      light.given = request.boundaries;
    }
    LD_TRY(search(j, &light, &proof.error));
    proof.proved = proof.error < 1e3 * j->trial.floor;
    if (!proof.proved) LD_TRY(ld_pwl_prove(j->arena, &j->data->all, &proof));
    *proved = proof.proved;
    request.given = request.boundaries;
  }
  return proof.proved ? LD_OK : search(j, &request, &proof.error);
}

static ld_status retire_one(job *j) {
  ld_pwl_trial coarse;
  int count = j->request->boundaries, n = j->data->inputs;
  LD_TRY(ld_pwl_trial_new(j->arena, &coarse, j->data, ld_pwl_searched(j->data), &j->request->shape,
                          count, &j->watch));
  size_t bytes = sizeof(double) * j->length;
  double *start = memcpy(j->theta + j->length, j->theta, bytes), *own = start + j->length;
  double least = INFINITY;
  for (int k = 0; k < count && !ld_watch_stopped(&j->watch); k++) {
    memcpy(own, start, bytes);
    ld_pwl_retire(n, own + k * (n + 1));
    double error = count > MANY ? ld_pwl_try(&coarse, own) : ld_pwl_descend(&coarse, own, least);
    if (error < least || k == 0) memcpy(j->theta, own, bytes);
    least = fmin(least, error);
  }
  choose(j, 1, COARSE);
  return LD_OK;
}

static ld_status split(job *j) {
  if (j->data->inputs + j->data->outputs != 2) return LD_INVALID;
  ld_pwl_proof proof = {j->request->boundaries, j->theta, .monitor = j->request->monitor};
  return ld_pwl_partition(j->arena, &j->data->coarse, &proof);
}

/* Whether a hinge is on at some sites and off at others. */
static bool cuts_sites(const job *j, const double *own) {
  const ld_pwl_sites *sites = &j->data->all;
  bool on = false, off = false;
  for (size_t first = 0; first < sites->count && !(on && off); first += LD_PWL_WORD) {
    on = on || ld_pwl_between(sites, own, j->data->inputs, first, 1e-12, INFINITY);
    off = off || ld_pwl_between(sites, own, j->data->inputs, first, -INFINITY, -1e-12);
  }
  return on && off;
}

static void retire_idle(job *j) {
  const ld_pwl_limits *limits = j->trial.limits;
  int n = j->data->inputs;
  bool has_zeros = limits && (limits->zeros.box || limits->zeros.line);
  for (int k = 0; k < j->request->boundaries; k++)
    if (!cuts_sites(j, j->theta + k * (n + 1))) ld_pwl_retire(n, j->theta + k * (n + 1));
  for (int k = 0; has_zeros && k < j->request->boundaries; k++) {
    ld_pwl_find_fans(&limits->zeros, j->theta, limits->fans);
    if (!ld_pwl_is_barred(&limits->zeros, j->theta, limits->fans, k)) continue;
    ld_pwl_retire(n, j->theta + k * (n + 1));
    k = -1; /* it may have left another alone */
  }
}

/* Undoes the scaling, with max(0, t) = (t + |t|) / 2. Each alpha's largest component becomes 1. */
static ld_status write_model(job *j, ld_pwl *model) {
  const ld_pwl_data *data = j->data;
  int n = data->inputs, outputs = data->outputs, count = j->request->boundaries;
  double *a = LD_NEW(j->arena, double, outputs), *B = LD_NEW(j->arena, double, outputs *n);
  double *alpha = LD_NEW(j->arena, double, count *n), *beta = LD_NEW(j->arena, double, count);
  double *c = LD_NEW(j->arena, double, count *outputs);
  LD_TRY(ld_arena_status(j->arena));
  for (int k = 0; k < count; k++) {
    const double *own = j->theta + k * (n + 1);
    double largest = 0;
    for (int i = 0; i < n; i++)
      if (fabs(own[i] / data->scale[i]) > fabs(largest)) largest = own[i] / data->scale[i];
    beta[k] = -own[n] / largest;
    for (int i = 0; i < n; i++) {
      alpha[k * n + i] = own[i] / data->scale[i] / largest + 0.0;
      beta[k] += alpha[k * n + i] * data->centre[i];
    }
    for (int o = 0; o < outputs; o++) {
      double *coefficients = j->trial.coefficients + o * j->trial.linear;
      double half = coefficients[n + 1 + k] / 2;
      for (int i = 0; i <= n; i++) coefficients[i] += half * own[i];
      c[k * outputs + o] = data->height * half * fabs(largest);
    }
  }
  for (int o = 0; o < outputs; o++) {
    const double *coefficients = j->trial.coefficients + o * j->trial.linear;
    a[o] = data->level[o] + data->height * coefficients[n];
    for (int i = 0; i < n; i++) {
      B[o * n + i] = data->height * coefficients[i] / data->scale[i];
      a[o] -= B[o * n + i] * data->centre[i];
    }
  }
  *model = (ld_pwl){.base = {.inputs = n, .outputs = outputs}, count, a, B, alpha, beta, c, NULL};
  return LD_OK;
}

static ld_status move_boundaries(job *j, bool *proved) {
  switch (j->request->boundaries > 0 ? j->request->method : LD_PWL_FIXED) {
  case LD_PWL_GLOBAL: return search_globally(j, proved);
  case LD_PWL_FEWER: return retire_one(j);
  case LD_PWL_SPLIT: return split(j);
  case LD_PWL_NEARBY: choose(j, 1, FINE); break;
  case LD_PWL_PAPER: ld_pwl_descend_as_published(&j->trial, j->theta); break;
  case LD_PWL_FIXED: break;
  }
  return LD_OK;
}

ld_status ld_pwl_fit(ld_arena *arena, const ld_pwl_data *data, const ld_pwl_request *request,
                     ld_pwl_result *result) {
  int count = request->boundaries, n = data->inputs;
  bool searches = request->method == LD_PWL_GLOBAL || request->method == LD_PWL_SPLIT;
  if (request->given > count || (request->given < count && !searches)) return LD_INVALID;
  job j = {arena, data, request, .watch = {.monitor = request->monitor}, .length = count * (n + 1)};
  j.theta = LD_NEW(arena, double, LD_PWL_FINALISTS *j.length);
  LD_TRY(ld_pwl_trial_new(arena, &j.trial, data, &data->all, &request->shape, count, &j.watch));
  read_boundaries(&j);
  result->proved = count == 0;
  LD_TRY(move_boundaries(&j, &result->proved));
  if (j.watch.stopped) return LD_INTERRUPTED;
  retire_idle(&j);
  ld_pwl_moments_forget(&j.trial.moments);
  if (!isfinite(ld_pwl_try(&j.trial, j.theta))) return LD_NO_CONVERGENCE;
  return write_model(&j, &result->model);
}
