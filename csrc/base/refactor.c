#include "base/refactor.h"

#include <math.h>

static const double LARGEST_MULTIPLIER = 1e4; /* which costs four digits of sixteen */
enum { CHUNK = 1 << 13 };                     /* numbers that are set aside at once for factors */

static void release(void *series) {
  ld_arena_free(&((ld_refactor *)series)->kept);
}

ld_status ld_refactor_make(ld_arena *arena, const ld_pattern *pattern, bool keeps,
                           ld_refactor **made) {
  ld_refactor *series = *made = LD_NEW(arena, ld_refactor, 1);
  double *work = LD_NEW(arena, double, 2 * (size_t)pattern->size);
  LD_TRY(ld_arena_status(arena));
  *series = (ld_refactor){.keeps = keeps, .work = work};
  LD_TRY(ld_arena_defer(arena, release, series));
  return ld_lu_analyse(arena, pattern, false, &series->lu);
}

/* Left-looking elimination. `work` is zero before and after. Returns whether it was sound. */
static bool eliminate(const ld_pivots *p, const double *matrix, double *factors, double *work) {
  const ld_pattern *pattern = p->pattern;
  double *l = factors, *u = l + p->l_starts[pattern->size],
         *reciprocals = u + p->u_starts[pattern->size];
  bool sound = true;
  for (int k = 0; k < pattern->size; k++) {
    for (int e = pattern->starts[p->columns[k]]; e < pattern->starts[p->columns[k] + 1]; e++) {
      int place = p->row_places[pattern->rows[e]];
      work[place] = matrix[e] * p->row_scales[place];
    }
    for (int e = p->u_starts[k]; e < p->u_starts[k + 1]; e++) {
      int row = p->u_rows[e];
      double entry = u[e] = work[row];
      work[row] = 0;
      for (int below = p->l_starts[row]; below < p->l_starts[row + 1]; below++)
        work[p->l_rows[below]] -= l[below] * entry;
    }
    reciprocals[k] = 1 / work[k];
    work[k] = 0;
    sound &= fabs(reciprocals[k]) < INFINITY;
    for (int e = p->l_starts[k]; e < p->l_starts[k + 1]; e++) {
      l[e] = work[p->l_rows[e]] * reciprocals[k];
      work[p->l_rows[e]] = 0;
      sound &= fabs(l[e]) <= LARGEST_MULTIPLIER;
    }
  }
  return sound;
}

static ld_status factor(ld_refactor *s, const double *matrix, ld_factors *factors, bool *sound) {
  size_t entries = s->pivots->entries;
  if (s->left < entries) {
    s->left = s->keeps && entries < CHUNK ? CHUNK : entries;
    s->room = LD_NEW(&s->kept, double, s->left);
    LD_TRY(ld_arena_status(&s->kept));
  }
  *factors = (ld_factors){s->pivots, s->room};
  *sound = eliminate(s->pivots, matrix, s->room, s->work);
  if (*sound && s->keeps) {
    s->room += entries;
    s->left -= entries;
  }
  return LD_OK;
}

ld_status ld_refactor_next(ld_refactor *s, const double *matrix, ld_factors *factors) {
  bool sound = false;
  if (s->pivots) LD_TRY(factor(s, matrix, factors, &sound));
  if (sound) return LD_OK;
  if (!s->keeps) {
    ld_arena_free(&s->kept);
    s->left = 0;
  }
  s->pivots = NULL;
  ld_pivots *pivots = LD_NEW(&s->kept, ld_pivots, 1);
  LD_TRY(ld_arena_status(&s->kept));
  LD_TRY(ld_pivots_choose(&s->kept, s->lu, matrix, false, pivots));
  s->pivots = pivots;
  LD_TRY(factor(s, matrix, factors, &sound));
  return sound ? LD_OK : LD_NOT_FINITE;
}

void ld_refactor_solve(const ld_refactor *series, const ld_factors *factors, double *x) {
  const ld_pivots *p = factors->pivots;
  int n = p->pattern->size;
  const double *l = factors->values, *u = l + p->l_starts[n], *reciprocals = u + p->u_starts[n];
  double *y = series->work + n;
  for (int k = 0; k < n; k++) y[p->row_places[k]] = x[k] * p->row_scales[p->row_places[k]];
  for (int k = 0; k < n; k++) {
    double known = y[k];
    for (int e = p->l_starts[k]; e < p->l_starts[k + 1]; e++) y[p->l_rows[e]] -= l[e] * known;
  }
  for (int k = n - 1; k >= 0; k--) {
    double known = x[p->columns[k]] = y[k] * reciprocals[k];
    for (int e = p->u_starts[k]; e < p->u_starts[k + 1]; e++) y[p->u_rows[e]] -= u[e] * known;
  }
}

void ld_refactor_solve_transposed(const ld_refactor *series, const ld_factors *factors, double *x) {
  const ld_pivots *p = factors->pivots;
  int n = p->pattern->size;
  const double *l = factors->values, *u = l + p->l_starts[n], *reciprocals = u + p->u_starts[n];
  double *y = series->work + n;
  for (int k = 0; k < n; k++) {
    double sum = x[p->columns[k]];
    for (int e = p->u_starts[k]; e < p->u_starts[k + 1]; e++) sum -= u[e] * y[p->u_rows[e]];
    y[k] = sum * reciprocals[k];
  }
  for (int k = n - 1; k >= 0; k--)
    for (int e = p->l_starts[k]; e < p->l_starts[k + 1]; e++) y[k] -= l[e] * y[p->l_rows[e]];
  for (int k = 0; k < n; k++) x[k] = y[p->row_places[k]] * p->row_scales[p->row_places[k]];
}
