#include "pwl/model.h"

#include "base/cpu.h"
#include <float.h>
#include <math.h>

/* Points go in blocks whose width is a constant where these functions are inlined, so that each
   running sum stays in vector registers. */
enum { WIDE = 32, NARROW = 8 };

/* scratch[k * WIDE + p] = <alpha_k, x_p> - beta_k */
LD_INLINE void distances(const ld_pwl *pwl, const ld_batch *batch, size_t start, int width) {
  int inputs = pwl->base.inputs;
  for (int k = 0; k < pwl->boundaries; k++) {
    double sum[WIDE];
    for (int p = 0; p < width; p++) sum[p] = -pwl->beta[k];
    for (int i = 0; i < inputs; i++) {
      const double *x = batch->x[i] + start, alpha = pwl->alpha[k * inputs + i];
#pragma omp simd
      for (int p = 0; p < width; p++) sum[p] += alpha * x[p];
    }
    double *distance = batch->scratch + k * WIDE;
    for (int p = 0; p < width; p++) distance[p] = sum[p];
  }
}

LD_INLINE void values(const ld_pwl *pwl, const ld_batch *batch, size_t start, int width, int o) {
  int inputs = pwl->base.inputs;
  const double *rounding = pwl->rounding + o * (inputs + 1);
  double sum[WIDE], noise[WIDE], *y = batch->y[o] + start;
  for (int p = 0; p < width; p++) sum[p] = pwl->a[o], noise[p] = rounding[inputs];
  for (int i = 0; i < inputs; i++) {
    const double *x = batch->x[i] + start, slope = pwl->B[o * inputs + i], bound = rounding[i];
#pragma omp simd
    for (int p = 0; p < width; p++) sum[p] += slope * x[p], noise[p] += bound * fabs(x[p]);
  }
  for (int k = 0; k < pwl->boundaries; k++) {
    const double *distance = batch->scratch + k * WIDE, c = pwl->c[k * pwl->base.outputs + o];
#pragma omp simd
    for (int p = 0; p < width; p++) sum[p] += c * fabs(distance[p]);
  }
#pragma omp simd
  for (int p = 0; p < width; p++) y[p] = fabs(sum[p]) < noise[p] ? 0 : sum[p];
}

LD_INLINE void slopes(const ld_pwl *pwl, const ld_batch *batch, size_t start, int width, int o,
                      int i) {
  int inputs = pwl->base.inputs;
  double sum[WIDE], *dy = batch->dy[o * inputs + i] + start;
  double noise = pwl->rounding[o * (inputs + 1) + i];
  for (int p = 0; p < width; p++) sum[p] = pwl->B[o * inputs + i];
  for (int k = 0; k < pwl->boundaries; k++) {
    const double *distance = batch->scratch + k * WIDE;
    double step = pwl->c[k * pwl->base.outputs + o] * pwl->alpha[k * inputs + i];
#pragma omp simd
    for (int p = 0; p < width; p++) sum[p] += distance[p] < 0 ? -step : step;
  }
#pragma omp simd
  for (int p = 0; p < width; p++) dy[p] = fabs(sum[p]) < noise ? 0 : sum[p];
}

LD_INLINE void block(const ld_pwl *pwl, const ld_batch *batch, size_t start, int width) {
  distances(pwl, batch, start, width);
  for (int o = 0; o < pwl->base.outputs; o++) {
    values(pwl, batch, start, width, o);
    for (int i = 0; batch->dy && i < pwl->base.inputs; i++) slopes(pwl, batch, start, width, o, i);
  }
}

LD_INLINE void evaluate_kernel(const ld_model *model, ld_batch *batch) {
  const ld_pwl *pwl = (const ld_pwl *)model;
  size_t start = 0;
  for (; start + WIDE <= batch->count; start += WIDE) block(pwl, batch, start, WIDE);
  for (; start + NARROW <= batch->count; start += NARROW) block(pwl, batch, start, NARROW);
  for (; start < batch->count; start++) block(pwl, batch, start, 1);
}
LD_DISPATCH(evaluate, (const ld_model *model, ld_batch *batch), (model, batch))

/* One rounding for each term of the sum, and a few that the coefficients carry. */
static void bound_rounding(const ld_pwl *pwl, int o, double *rounding) {
  int inputs = pwl->base.inputs;
  double unit = DBL_EPSILON * (4 + inputs + pwl->boundaries);
  for (int i = 0; i < inputs; i++) rounding[i] = unit * fabs(pwl->B[o * inputs + i]);
  rounding[inputs] = unit * fabs(pwl->a[o]);
  for (int k = 0; k < pwl->boundaries; k++) {
    double size = unit * fabs(pwl->c[k * pwl->base.outputs + o]);
    for (int i = 0; i < inputs; i++) rounding[i] += size * fabs(pwl->alpha[k * inputs + i]);
    rounding[inputs] += size * fabs(pwl->beta[k]);
  }
}

ld_pwl *ld_pwl_new(ld_arena *arena, const ld_pwl *description) {
  int inputs = description->base.inputs, outputs = description->base.outputs;
  int boundaries = description->boundaries;
  double *rounding = LD_NEW(arena, double, outputs *(inputs + 1));
  ld_pwl pwl = {
      .base = {LD_PWL_MODEL, inputs, outputs, .scratch = boundaries * WIDE, .evaluate = evaluate},
      .boundaries = boundaries,
      .a = LD_COPY(arena, double, description->a, outputs),
      .B = LD_COPY(arena, double, description->B, outputs *inputs),
      .alpha = LD_COPY(arena, double, description->alpha, boundaries *inputs),
      .beta = LD_COPY(arena, double, description->beta, boundaries),
      .c = LD_COPY(arena, double, description->c, boundaries *outputs),
      .rounding = rounding};
  if (arena->failed) return NULL;
  for (int o = 0; o < outputs; o++) bound_rounding(&pwl, o, rounding + o * (inputs + 1));
  return LD_COPY(arena, ld_pwl, &pwl, 1);
}
