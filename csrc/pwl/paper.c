/* The local search of Chua and Deng's paper, equations 2.15 to 2.27, 3.20 to 3.26 and 4.19 to 4.26.
 */
#include "pwl/descent.h"

#include "pwl/dense.h"
#include <math.h>
#include <string.h>

enum { MOST_STEPS = 2000, SECTIONS = 40 };

/* Entry (a, b) of Σ w sgn_j sgn_k z z', where sgn = 2 on - 1. */
static double signed_moment(const ld_pwl_moments *moments, int j, int k, int entry) {
  return 4 * moments->pair[j * moments->slots + k][entry] - 2 * moments->single[j][entry] -
         2 * moments->single[k][entry] + moments->single[0][entry];
}

/* Y = Σ K G W G' K over the outputs. A hinge's coefficient is twice that of its absolute value. */
static void write_curvature(ld_pwl_trial *trial) {
  int n = trial->data->inputs, stride = ld_pwl_padded(trial->motions + 1);
  for (int m = 0; m < trial->motions; m++) {
    for (int other = m; other < trial->motions; other++) {
      int j = m / trial->freedom + 1, k = other / trial->freedom + 1;
      int entry = ld_pwl_triangle(trial->component[m], trial->component[other]);
      double sum = 0;
      for (int o = 0; o < trial->data->outputs; o++) {
        const double *c = trial->coefficients + o * trial->linear + n;
        int at = ld_pwl_group(trial->data, o) * (ld_pwl_triangle(n, n) + 1);
        sum += c[j] * c[k] / 4 * signed_moment(&trial->moments, j, k, at + entry);
      }
      trial->curvature[m * stride + other] = sum;
    }
  }
}

/* The nearest minimum along the step: bracketed by doubling, then found by golden sections. */
static double line_search(ld_pwl_trial *trial, const double *theta, double error) {
  double low = 0, best = 0, high = 1;
  for (double next = 0; (next = ld_pwl_try_step(trial, theta, high)) < error; high *= 2)
    low = best, best = high, error = next;
  for (int section = 0; section < SECTIONS; section++) {
    double far = high - best > best - low ? high : low, probe = best + 0.381966 * (far - best);
    double next = ld_pwl_try_step(trial, theta, probe);
    if (next < error) {
      *(probe > best ? &low : &high) = best;
      best = probe, error = next;
    } else {
      *(probe > best ? &high : &low) = probe;
    }
  }
  return ld_pwl_try_step(trial, theta, best);
}

double ld_pwl_descend_as_published(ld_pwl_trial *trial, double *theta) {
  double error = ld_pwl_try(trial, theta), gain = error;
  for (int step = 0; step < MOST_STEPS && gain > 1e-12 * error; step++) {
    if (ld_watch_stopped(trial->watch)) break;
    ld_pwl_linearise(trial, theta);
    write_curvature(trial);
    ld_pwl_step(trial, 1e-9 * error);
    gain = error - line_search(trial, theta, error);
    if (!(gain > 0)) break;
    memcpy(theta, trial->moved, sizeof(double) * trial->boundaries * (trial->data->inputs + 1));
    error -= gain;
  }
  return error;
}
