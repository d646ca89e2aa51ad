#include "pwl/descent.h"

#include "pwl/dense.h"
#include <math.h>
#include <string.h>

/* Creases within this distance of a boundary shape its step; less, where sites are dense. */
static const double NEAR = 0.01;

static const double MOST_DAMPING = 1e3;

/* Where hinge k switches on at a site, the error's slope jumps by 2 w c (model - y). If that makes
   a valley, it is replaced by the parabola that touches it here and lies above it everywhere, as in
   iteratively reweighted least squares: steps then run along the valley, not across it. */
static void add_crease(ld_pwl_trial *trial, const double *theta, int k, size_t p) {
  const ld_pwl_sites *sites = trial->sites;
  int n = trial->data->inputs, d = n + 1;
  double *basis = trial->point, jump = 0, distance = 0;
  for (int a = 0; a < d; a++) basis[a] = a < n ? sites->x[a * sites->stride + p] : 1;
  for (int j = 0; j < trial->boundaries; j++) {
    double side = ld_pwl_dot(theta + j * d, basis, d);
    basis[d + j] = side > 0 ? side : 0;
    if (j == k) distance = fabs(side) + 1e-12;
  }
  for (int o = 0; o < trial->data->outputs; o++) {
    const double *coefficients = trial->coefficients + o * trial->linear;
    double miss = ld_pwl_dot(coefficients, basis, trial->linear) - sites->y[o * sites->stride + p];
    jump += sites->w[ld_pwl_group(trial->data, o) * sites->stride + p] * coefficients[d + k] * miss;
  }
  int stride = ld_pwl_padded(trial->motions + 1), end = (k + 1) * trial->freedom;
  for (int m = k * trial->freedom; jump > 0 && m < end; m++)
    for (int other = m; other < end; other++)
      trial->curvature[m * stride + other] +=
          jump / (2 * distance) * basis[trial->component[m]] * basis[trial->component[other]];
}

LD_INLINE void add_creases_kernel(ld_pwl_trial *trial, const double *theta) {
  const ld_pwl_sites *sites = trial->sites;
  int n = trial->data->inputs;
  double near = fmin(NEAR, 30.0 / (double)sites->count);
  for (int k = 0; n == 1 && k < trial->boundaries; k++) {
    size_t edge = trial->moments.edge[k];
    if (edge > 0) add_crease(trial, theta, k, edge - 1);
    if (edge < sites->count) add_crease(trial, theta, k, edge);
  }
  for (size_t first = 0; n > 1 && first < sites->count; first += LD_PWL_WORD)
    for (int k = 0; k < trial->boundaries; k++)
      for (uint64_t left = ld_pwl_between(sites, theta + k * (n + 1), n, first, -near, near); left;
           left &= left - 1)
        add_crease(trial, theta, k, first + __builtin_ctzll(left));
}
LD_DISPATCH(add_creases, (ld_pwl_trial * trial, const double *theta), (trial, theta))

typedef struct {
  double tolerance, goal, damping;
  int steps;
  bool creases;
} settings;

/* The damping is in units of the error, so that it limits how far boundaries move. A goal is out of
   reach if a few times what the next step promises would not get there. */
static double run(ld_pwl_trial *trial, double *theta, settings s) {
  double error = ld_pwl_try(trial, theta), damping = s.damping;
  size_t bytes = sizeof(double) * trial->boundaries * (trial->data->inputs + 1);
  for (int step = 0; step < s.steps && trial->work < trial->allowance; step++) {
    if (!isfinite(error) || ld_watch_stopped(trial->watch)) break;
    ld_pwl_linearise(trial, theta);
    if (s.creases) add_creases(trial, theta);
    double lower = error;
    for (double growth = 4; !(lower < error); growth *= 2) {
      double promised = ld_pwl_step(trial, damping * error);
      bool overshot = trial->brinks && !(promised > 0) && damping < MOST_DAMPING;
      if (overshot) { /* so long a step that the brinks could not bend it */
        damping = fmax(0.3, damping * growth);
        continue;
      }
      if (!(promised > s.tolerance * error) || promised < trial->floor / 16) return error;
      if (step >= 2 && error - 4 * promised > s.goal) return error;
      lower = ld_pwl_try_step(trial, theta, 1);
      damping *= error - lower > 0.5 * promised ? 0.2 : lower < error ? 1.5 : growth;
      if (!(lower < error) && damping < 0.3) damping = 0.3;
    }
    memcpy(theta, trial->moved, bytes);
    error = lower;
  }
  return error;
}

double ld_pwl_descend(ld_pwl_trial *trial, double *theta, double goal) {
  return run(trial, theta, (settings){1e-4, goal, 1, .steps = 60});
}

double ld_pwl_polish(ld_pwl_trial *trial, double *theta, double tolerance) {
  return run(trial, theta, (settings){tolerance, INFINITY, 0.01, .steps = 400, .creases = true});
}
