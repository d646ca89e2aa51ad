#include "pwl/model.h"

#include "base/cpu.h"
#include <float.h>
#include <math.h>
#include <stdint.h>

/* Points go in blocks whose width is a constant where these functions are inlined, so that each
   running sum stays in vector registers. So do the inputs, if there are few enough. */
enum { WIDE = 32, NARROW = 8, FEW = 2 };

typedef struct {
  const ld_pwl *pwl;
  const ld_batch *batch;
  size_t start;
  int width, inputs;
  double x[FEW][WIDE];
} block;

/* <alpha_k, x_p> - beta_k. With many inputs it is worked out once, for all outputs. */
LD_INLINE double distance(const block *b, int k, int p) {
  if (b->inputs > FEW) return b->batch->scratch[k * WIDE + p];
  const double *alpha = b->pwl->alpha + k * b->inputs;
  double sum = alpha[0] * b->x[0][p] - b->pwl->beta[k];
  return b->inputs == 1 ? sum : sum + alpha[1] * b->x[1][p];
}

LD_INLINE void load(block *b) {
  for (int i = 0; b->inputs <= FEW && i < b->inputs; i++)
#pragma omp simd
    for (int p = 0; p < b->width; p++) b->x[i][p] = b->batch->x[i][b->start + p];
  for (int k = 0; b->inputs > FEW && k < b->pwl->boundaries; k++) {
    double *sum = b->batch->scratch + k * WIDE;
    for (int p = 0; p < b->width; p++) sum[p] = -b->pwl->beta[k];
    for (int i = 0; i < b->inputs; i++) {
      const double *x = b->batch->x[i] + b->start, alpha = b->pwl->alpha[k * b->inputs + i];
#pragma omp simd
      for (int p = 0; p < b->width; p++) sum[p] += alpha * x[p];
    }
  }
}

LD_INLINE double input(const block *b, int i, int p) {
  return b->inputs > FEW ? b->batch->x[i][b->start + p] : b->x[i][p];
}

LD_INLINE void values(const block *b, int o) {
  const ld_pwl *pwl = b->pwl;
  const double *rounding = pwl->rounding + o * (b->inputs + 1);
  double sum[WIDE], noise[WIDE], *y = b->batch->y[o] + b->start;
#pragma omp simd
  for (int p = 0; p < b->width; p++) sum[p] = pwl->a[o], noise[p] = rounding[b->inputs];
  for (int k = 0; k < pwl->boundaries; k++) {
    double c = pwl->c[k * pwl->base.outputs + o];
#pragma omp simd
    for (int p = 0; p < b->width; p++) sum[p] += c * fabs(distance(b, k, p));
  }
  for (int i = 0; i < b->inputs; i++) {
    double slope = pwl->B[o * b->inputs + i], bound = rounding[i];
#pragma omp simd
    for (int p = 0; p < b->width; p++)
      sum[p] += slope * input(b, i, p), noise[p] += bound * fabs(input(b, i, p));
  }
#pragma omp simd
  for (int p = 0; p < b->width; p++) y[p] = fabs(sum[p]) < noise[p] ? 0 : sum[p];
}

LD_INLINE void slopes(const block *b, int o, int i) {
  const ld_pwl *pwl = b->pwl;
  double sum[WIDE], *dy = b->batch->dy[o * b->inputs + i] + b->start;
  double noise = pwl->rounding[o * (b->inputs + 1) + i];
  for (int p = 0; p < b->width; p++) sum[p] = pwl->B[o * b->inputs + i];
  for (int k = 0; k < pwl->boundaries; k++) {
    double step = pwl->c[k * pwl->base.outputs + o] * pwl->alpha[k * b->inputs + i];
#pragma omp simd
    for (int p = 0; p < b->width; p++) sum[p] += distance(b, k, p) < 0 ? -step : step;
  }
#pragma omp simd
  for (int p = 0; p < b->width; p++) dy[p] = fabs(sum[p]) < noise ? 0 : sum[p];
}

/* Does as many whole blocks as there are from `start` on, and returns where they end. */
LD_INLINE size_t blocks(const ld_pwl *pwl, const ld_batch *batch, size_t start, int width,
                        int inputs) {
  for (; start + width <= batch->count; start += width) {
    block b;
    b.pwl = pwl, b.batch = batch, b.start = start, b.width = width, b.inputs = inputs;
    load(&b);
    for (int o = 0; o < pwl->base.outputs; o++) {
      values(&b, o);
      for (int i = 0; batch->dy && i < inputs; i++) slopes(&b, o, i);
    }
  }
  return start;
}

/* Without AVX-512 a wide block does not fit the registers, and compilers spill even a narrow one.
   So for the values of one or two inputs the vectors are spelt out. */
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t quad_bits __attribute__((vector_size(32)));
#define QUAD_SIZE(v) ((quad)((quad_bits)(v)&INT64_MAX))
enum { QUADS = 4 };

LD_INLINE void add_terms(const ld_pwl_term *term, int count, const quad *lead, const quad *other,
                         int inputs, quad *sum) {
  for (const ld_pwl_term *end = term + count; term < end; term++)
    for (int q = 0; q < QUADS; q++) {
      quad distance = lead[q] + term->offset;
      if (inputs == 2) distance += term->ratio * other[q];
      sum[q] += term->weight * QUAD_SIZE(distance);
    }
}

LD_INLINE size_t quad_values(const ld_pwl *pwl, const ld_batch *batch, int o, int inputs) {
  const double *rounding = pwl->rounding + o * (inputs + 1);
  const double *slope = pwl->B + o * inputs;
  const ld_pwl_term *terms = pwl->terms + o * pwl->boundaries;
  int first = pwl->led_by_first, second = pwl->boundaries - first;
  size_t whole = batch->count / (4 * QUADS);
  const quad *x1 = (const quad *)batch->x[0];
  const quad *x2 = (const quad *)batch->x[inputs - 1];
  quad *restrict y = (quad *)batch->y[o];
  for (const quad *end = y + whole * QUADS; y < end; x1 += QUADS, x2 += QUADS, y += QUADS) {
    quad sum[QUADS];
    for (int q = 0; q < QUADS; q++) {
      sum[q] = pwl->a[o] + slope[0] * x1[q];
      if (inputs == 2) sum[q] += slope[1] * x2[q];
    }
    add_terms(terms, first, x1, x2, inputs, sum);
    if (inputs == 2) add_terms(terms + first, second, x2, x1, inputs, sum);
    for (int q = 0; q < QUADS; q++) {
      quad noise = rounding[inputs] + rounding[0] * QUAD_SIZE(x1[q]);
      if (inputs == 2) noise += rounding[1] * QUAD_SIZE(x2[q]);
      sum[q] = (quad)((quad_bits)sum[q] & ~(QUAD_SIZE(sum[q]) < noise));
    }
    for (int q = 0; q < QUADS; q++) y[q] = sum[q];
  }
  return whole * 4 * QUADS;
}

LD_INLINE void all_blocks(const ld_pwl *pwl, const ld_batch *batch, int inputs) {
  size_t done = 0;
  if (inputs <= FEW && pwl->terms && !batch->dy && ld_cpu_level() == LD_AVX2)
    for (int o = 0; o < pwl->base.outputs; o++) done = quad_values(pwl, batch, o, inputs);
  done = blocks(pwl, batch, done, WIDE, inputs);
  blocks(pwl, batch, blocks(pwl, batch, done, NARROW, inputs), 1, inputs);
}

LD_INLINE void evaluate_kernel(const ld_model *model, ld_batch *batch) {
  const ld_pwl *pwl = (const ld_pwl *)model;
  if (model->inputs > FEW)
    all_blocks(pwl, batch, model->inputs);
  else if (model->inputs == 2)
    all_blocks(pwl, batch, 2);
  else
    all_blocks(pwl, batch, 1);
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

/* Lists the terms that the first input leads, and then the rest. Returns false if one has no lead,
   or leaves the range of doubles. */
static bool list_terms(ld_pwl *pwl, ld_pwl_term *terms) {
  int inputs = pwl->base.inputs, outputs = pwl->base.outputs, last = pwl->boundaries;
  bool sound = true;
  for (int k = 0; k < pwl->boundaries; k++) {
    const double *alpha = pwl->alpha + k * inputs;
    int lead = inputs == 2 && fabs(alpha[1]) > fabs(alpha[0]);
    int place = lead == 0 ? pwl->led_by_first++ : --last;
    for (int o = 0; o < outputs; o++) {
      double c = pwl->c[k * outputs + o];
      ld_pwl_term term = {.weight = c * fabs(alpha[lead]),
                          .ratio = inputs == 2 ? alpha[1 - lead] / alpha[lead] : 0,
                          .offset = -pwl->beta[k] / alpha[lead]};
      sound = sound && isfinite(term.offset) && (isnormal(term.weight) || c == 0);
      terms[o * pwl->boundaries + place] = term;
    }
  }
  return sound;
}

ld_pwl *ld_pwl_new(ld_arena *arena, const ld_pwl *description) {
  int inputs = description->base.inputs, outputs = description->base.outputs;
  int boundaries = description->boundaries;
  double *rounding = LD_NEW(arena, double, outputs *(inputs + 1));
  ld_pwl_term *terms = LD_NEW(arena, ld_pwl_term, boundaries * outputs);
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
  if (inputs >= 1 && inputs <= FEW && list_terms(&pwl, terms)) pwl.terms = terms;
  return LD_COPY(arena, ld_pwl, &pwl, 1);
}
