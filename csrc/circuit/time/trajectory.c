#include "circuit/time/trajectory.h"

#include <math.h>
#include <string.h>

static const size_t MOST_NUMBERS = (size_t)1 << 28;

static void release(void *path) {
  ld_arena_free(&((ld_trajectory *)path)->memory);
}

ld_status ld_trajectory_make(ld_arena *arena, size_t width, ld_trajectory *path) {
  *path = (ld_trajectory){.width = width};
  return ld_arena_defer(arena, release, path);
}

static ld_status grow(ld_trajectory *path) {
  size_t capacity = path->capacity + path->capacity / 2 + 64;
  if (capacity * (path->width + 3) > MOST_NUMBERS) return LD_TOO_LARGE;
  ld_arena larger = {0};
  double *room = LD_NEW(&larger, double, capacity *(path->width + 3));
  if (!room) return LD_NO_MEMORY;
  double **lists[] = {&path->times, &path->orders, &path->pieces, &path->values};
  for (size_t k = 0; k < 4; k++) {
    size_t numbers = path->count * (k < 3 ? 1 : path->width);
    if (numbers > 0) memcpy(room + k * capacity, *lists[k], numbers * sizeof *room);
    *lists[k] = room + k * capacity;
  }
  ld_arena_free(&path->memory);
  path->memory = larger;
  path->capacity = capacity;
  return LD_OK;
}

ld_status ld_trajectory_add(ld_trajectory *path, double time, int order, int pieces,
                            const double *x) {
  if (path->count == path->capacity) LD_TRY(grow(path));
  path->times[path->count] = time;
  path->orders[path->count] = order;
  path->pieces[path->count] = pieces;
  memcpy(path->values + path->count++ * path->width, x, path->width * sizeof *x);
  return LD_OK;
}

ld_difference ld_backward_difference(double t, const double *last, int order) {
  ld_difference formula = {.reach = order};
  for (int j = 0; j < order; j++) { /* the slope at t of Lagrange's polynomial for last[-j] */
    double above = 1, below = last[-j] - t;
    for (int i = 0; i < order; i++) {
      if (i == j) continue;
      above *= t - last[-i];
      below *= last[-j] - last[-i];
    }
    formula.weights[j + 1] = above / below;
    formula.weights[0] -= formula.weights[j + 1];
  }
  return formula;
}

size_t ld_trajectory_step(const ld_trajectory *path, double t) {
  size_t low = 1, high = path->count - 1;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (path->times[middle] < t)
      low = middle + 1;
    else
      high = middle;
  }
  return high;
}

int ld_trajectory_weights(const ld_trajectory *path, size_t step, double t, double *weights) {
  const double *last = path->times + step;
  int order = (int)path->orders[step];
  for (int j = 0; j <= order; j++) {
    double above = 1, below = 1;
    for (int i = 0; i <= order; i++) {
      if (i == j) continue;
      above *= t - last[-i];
      below *= last[-j] - last[-i];
    }
    weights[j] = above / below;
  }
  return order;
}

/* x += Σ weights[j] (the values j points before the step's end).
 */
static void combine(const ld_trajectory *path, size_t step, int order, const double *weights,
                    double *restrict x) {
  for (int j = 0; j <= order; j++) {
    const double *values = path->values + (step - j) * path->width;
    for (size_t k = 0; k < path->width; k++) x[k] += weights[j] * values[k];
  }
}

void ld_trajectory_at(const ld_trajectory *path, double t, double *x) {
  double weights[LD_HIGHEST_ORDER + 1];
  size_t step = ld_trajectory_step(path, t);
  memset(x, 0, path->width * sizeof *x);
  combine(path, step, ld_trajectory_weights(path, step, t, weights), weights, x);
}

void ld_trajectory_rates(const ld_trajectory *path, double *rates) {
  memset(rates, 0, path->count * path->width * sizeof *rates);
  for (size_t step = 1; step < path->count; step++) {
    ld_difference formula =
        ld_backward_difference(path->times[step], path->times + step - 1, (int)path->orders[step]);
    const double *values = path->values + step * path->width;
    for (int j = 1; j <= formula.reach; j++) /* by differences, so that a constant gives zero */
      for (size_t k = 0; k < path->width; k++)
        rates[step * path->width + k] +=
            formula.weights[j] * ((values - j * path->width)[k] - values[k]);
  }
}

/* Gauss's rule of three points is exact on each stretch that lies in one step and one cell. */
void ld_trajectory_means(const ld_trajectory *path, double start, size_t cells, double *means) {
  static const double PLACES[] = {0.1127016653792583, 0.5, 0.8872983346207417};
  static const double SHARES[] = {5.0 / 18, 8.0 / 18, 5.0 / 18};
  double length = (path->times[path->count - 1] - start) / (double)cells;
  memset(means, 0, cells * path->width * sizeof *means);
  double from = start;
  for (size_t step = ld_trajectory_step(path, start), cell = 0;
       step < path->count && cell < cells;) {
    double edge = start + length * (double)(cell + 1), to = fmin(edge, path->times[step]);
    double sums[LD_HIGHEST_ORDER + 1] = {0}, weights[LD_HIGHEST_ORDER + 1];
    int order = 0;
    for (int g = 0; g < 3; g++) {
      order = ld_trajectory_weights(path, step, from + PLACES[g] * (to - from), weights);
      for (int j = 0; j <= order; j++) sums[j] += SHARES[g] * (to - from) / length * weights[j];
    }
    combine(path, step, order, sums, means + cell * path->width);
    from = to;
    if (to == edge)
      cell++;
    else
      step++;
  }
}
