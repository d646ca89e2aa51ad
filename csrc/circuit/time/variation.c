#include "circuit/time/variation.h"

#include <math.h>
#include <string.h>

enum { REMEMBERED = 8 }; /* points: a power of two above any formula's reach */
static const double MOST_NUMBERS = 1 << 27;

static ld_status factor_all(ld_arena *scratch, ld_variation *v, const double *x, ld_work *work) {
  const ld_dynamics *d = v->dynamics;
  const ld_circuit *circuit = d->circuit;
  size_t width = circuit->size + 1, entries = circuit->pattern.entries + 1;
  double *matrix = LD_NEW(scratch, double, 2 * entries);
  ld_survey survey;
  LD_TRY(ld_survey_make(scratch, circuit, &survey));
  for (size_t first = 0; first < v->count; first += survey.count) {
    ld_survey_take(&survey, v->count - first, x + first * width);
    size_t count = survey.count;
    LD_TRY(ld_spend(work, (double)count * (circuit->evaluation_work + 15.0 * (double)entries)));
    for (size_t p = 0; p < count; p++) {
      double *stored = v->stored + (first + p) * d->storage_count;
      ld_dynamics_assemble(d, survey.slopes + p, count, v->formulas[first + p].weights[0], matrix,
                           stored, matrix + entries);
      LD_TRY(ld_refactor_next(v->series, matrix, &v->factors[first + p]));
      for (int e = 0; e < d->storage_count; e++)
        if (fabs(stored[e]) > v->units[d->storage[e].state])
          v->units[d->storage[e].state] = fabs(stored[e]);
    }
  }
  for (int s = 0; s < d->state_count; s++) v->units[s] = sqrt(v->units[s] + 1e-21);
  return LD_OK;
}

ld_status ld_variation_make(ld_arena *arena, const ld_dynamics *d, size_t count,
                            const ld_difference *formulas, const double *x, ld_work *work,
                            ld_variation *v) {
  const ld_circuit *circuit = d->circuit;
  if ((double)count * (1.5 * circuit->pattern.entries + d->storage_count) > MOST_NUMBERS)
    return LD_TOO_LARGE;
  *v = (ld_variation){.dynamics = d,
                      .count = count,
                      .formulas = formulas,
                      .factors = LD_NEW(arena, ld_factors, count),
                      .stored = LD_NEW(arena, double, (count * d->storage_count)),
                      .units = LD_NEW(arena, double, d->state_count),
                      .past = LD_NEW(arena, double, REMEMBERED *(size_t)d->state_count),
                      .x = LD_NEW(arena, double, circuit->size + 1),
                      .work = (double)count * (30 + 7.0 * circuit->pattern.entries)};
  LD_TRY(ld_arena_status(arena));
  LD_TRY(ld_refactor_make(arena, &circuit->pattern, true, &v->series));
  ld_arena scratch = {0};
  ld_status status = factor_all(&scratch, v, x, work);
  ld_arena_free(&scratch);
  return status;
}

/* The states at a point, where the start is point 0. */
static double *states_at(const ld_variation *v, size_t point) {
  return v->past + point % REMEMBERED * v->dynamics->state_count;
}

/* Minus what the earlier points add to the derivative at one; in that point's own place. */
static double *find_history(const ld_variation *v, size_t point) {
  const ld_difference *formula = &v->formulas[point - 1];
  int states = v->dynamics->state_count;
  double *restrict sum = states_at(v, point);
  const double *before = states_at(v, point - 1);
  for (int s = 0; s < states; s++) sum[s] = -formula->weights[1] * before[s];
  for (int j = 2; j <= formula->reach; j++) {
    before = states_at(v, point - j);
    for (int s = 0; s < states; s++) sum[s] -= formula->weights[j] * before[s];
  }
  return sum;
}

void ld_variation_apply(const ld_variation *v, const double *first, double *last, double *changes) {
  const ld_dynamics *d = v->dynamics;
  size_t width = d->circuit->size + 1;
  for (int s = 0; s < d->state_count; s++) v->past[s] = first[s] * v->units[s];
  for (size_t p = 0; p < v->count; p++) {
    double *x = memset(changes ? changes + p * width : v->x, 0, width * sizeof *x);
    double *q = find_history(v, p + 1);
    for (int s = 0; s < d->state_count; s++) {
      x[d->state_rows[s]] = q[s];
      q[s] = 0;
    }
    ld_refactor_solve(v->series, &v->factors[p], x + 1);
    ld_add_charges(d, v->stored + p * d->storage_count, 1, x, q);
  }
  for (int s = 0; s < d->state_count; s++) last[s] = states_at(v, v->count)[s] / v->units[s];
}

void ld_variation_adjoint(const ld_variation *v, const double *first, double *last,
                          double *adjoints) {
  const ld_dynamics *d = v->dynamics;
  size_t width = d->circuit->size + 1;
  for (int s = 0; s < d->state_count; s++) v->past[s] = first[s] / v->units[s];
  for (size_t p = 0; p < v->count; p++) {
    double *y = memset(adjoints ? adjoints + p * width : v->x, 0, width * sizeof *y);
    double *states = find_history(v, p + 1);
    const double *stored = v->stored + p * d->storage_count;
    for (int e = 0; e < d->storage_count; e++)
      y[d->storage[e].column] += stored[e] * states[d->storage[e].state];
    ld_refactor_solve_transposed(v->series, &v->factors[p], y + 1);
    for (int s = 0; s < d->state_count; s++) states[s] = y[d->state_rows[s]];
  }
  for (int s = 0; s < d->state_count; s++) last[s] = states_at(v, v->count)[s] * v->units[s];
}
