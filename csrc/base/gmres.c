#include "base/gmres.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

ld_status ld_gmres_make(ld_arena *arena, int size, int most_steps, ld_gmres *gmres) {
  *gmres = (ld_gmres){.arena = arena,
                      .size = size,
                      .most_steps = most_steps,
                      .basis = LD_NEW(arena, double *, most_steps + 1),
                      .directions = LD_NEW(arena, double *, most_steps),
                      .columns = LD_NEW(arena, double *, most_steps),
                      .cosines = LD_NEW(arena, double, most_steps),
                      .sines = LD_NEW(arena, double, most_steps),
                      .right = LD_NEW(arena, double, most_steps + 1)};
  return ld_arena_status(arena);
}

static double *vector(ld_gmres *g, double **slot, int size) {
  if (!*slot) *slot = LD_NEW(g->arena, double, size);
  return *slot;
}

/* One step of Arnoldi's process, whose column is then rotated into the triangle. */
static ld_status extend(ld_gmres *g, const ld_operator *a, int k) {
  double *next = vector(g, &g->basis[k + 1], g->size), *column = vector(g, &g->columns[k], k + 1);
  double *direction = a->precondition ? vector(g, &g->directions[k], g->size) : g->basis[k];
  LD_TRY(ld_arena_status(g->arena));
  if (a->precondition)
    a->precondition(a->context, memcpy(direction, g->basis[k], g->size * sizeof *next));
  a->apply(a->context, direction, next);
  for (int j = 0; j <= k; j++) {
    column[j] = cblas_ddot(g->size, next, 1, g->basis[j], 1);
    cblas_daxpy(g->size, -column[j], g->basis[j], 1, next, 1);
  }
  double below = sqrt(cblas_ddot(g->size, next, 1, next, 1));
  if (below > 0) cblas_dscal(g->size, 1 / below, next, 1);
  for (int j = 0; j < k; j++) {
    double upper = g->cosines[j] * column[j] + g->sines[j] * column[j + 1];
    column[j + 1] = g->cosines[j] * column[j + 1] - g->sines[j] * column[j];
    column[j] = upper;
  }
  double length = hypot(column[k], below);
  if (!(length > 0 && length < INFINITY)) return LD_SINGULAR;
  g->cosines[k] = column[k] / length;
  g->sines[k] = below / length;
  column[k] = length;
  g->right[k + 1] = -g->sines[k] * g->right[k];
  g->right[k] *= g->cosines[k];
  return LD_OK;
}

ld_status ld_gmres_solve(ld_gmres *g, const ld_operator *a, const double *b, double goal,
                         int patience, double *x) {
  double size = sqrt(cblas_ddot(g->size, b, 1, b, 1)), *first = vector(g, &g->basis[0], g->size);
  LD_TRY(ld_arena_status(g->arena));
  for (int k = 0; k < g->size; k++) first[k] = b[k] * (1 / size);
  g->right[0] = size;
  g->steps = 0;
  g->reduction = size > 0 ? 1 : 0;
  while (g->reduction > goal && g->steps < g->most_steps) {
    if (g->steps >= 2 && g->steps * log(goal) < patience * log(g->reduction)) break;
    LD_TRY(ld_poll(g->monitor));
    ld_status status = extend(g, a, g->steps);
    if (status == LD_SINGULAR) break;
    LD_TRY(status);
    g->reduction = fabs(g->right[++g->steps]) / size;
  }
  memset(x, 0, g->size * sizeof *x);
  for (int k = g->steps - 1; k >= 0; k--) {
    double share = g->right[k] / g->columns[k][k];
    cblas_daxpy(k, -share, g->columns[k], 1, g->right, 1);
    cblas_daxpy(g->size, share, a->precondition ? g->directions[k] : g->basis[k], 1, x, 1);
  }
  return LD_OK;
}
