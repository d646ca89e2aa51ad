/* The columns are ordered by their degree in x, so one QR factorisation serves every lower degree.
 */
#include "network/network.h"

#include "base/lapack.h"
#include <math.h>

typedef struct {
  int rows, columns;
  int rank;  /* how many of the leading columns are independent */
  double *r; /* by columns: the triangle R, and then Qᵀ target */
} factors;

/* scale T_i(x) T_j(y), by columns, with room for one more. */
static double *basis_at(ld_arena *arena, const ld_surface_problem *problem, const ld_sites *sites) {
  size_t rows = sites->count, width = problem->degree_y + 1;
  size_t columns = (problem->degree_x + 1) * width;
  double *a = LD_NEW(arena, double, rows *(columns + 1));
  for (size_t column = 0; a && column < columns; column++) {
    bool along_y = column < width;
    size_t step = along_y ? 1 : width, degree = column / step;
    const double *x = along_y ? sites->y : sites->x;
    double *here = a + column * rows;
    for (size_t p = 0; p < rows; p++)
      here[p] = degree == 0   ? sites->scale[p]
                : degree == 1 ? x[p] * (here - step * rows)[p]
                              : 2 * x[p] * (here - step * rows)[p] - (here - 2 * step * rows)[p];
  }
  return a;
}

static ld_status factor(ld_arena *arena, const ld_surface_problem *problem, factors *f) {
  enum { BLOCK = 32 };
  int rows = problem->data.count, columns = (problem->degree_x + 1) * (problem->degree_y + 1);
  if (columns > rows) return LD_SINGULAR;
  double *r = basis_at(arena, problem, &problem->data), *tau = LD_NEW(arena, double, columns + 1);
  double *work = LD_NEW(arena, double, BLOCK *(columns + 1));
  LD_TRY(ld_arena_status(arena));
  for (int p = 0; p < rows; p++)
    r[(size_t)columns * rows + p] = problem->data.scale[p] * problem->target[p];
  LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, rows, columns + 1, r, rows, tau, work,
                      BLOCK * (columns + 1));
  int rank = 0; /* |T| ≤ 1, so no column is longer than the first */
  while (rank < columns && fabs(r[(size_t)rank * rows + rank]) > 1e-10 * fabs(r[0])) rank++;
  *f = (factors){rows, columns, rank, r};
  return LD_OK;
}

/* A R⁻¹. The squares along a row add up to that site's leverage: its variance against the data's.
 */
static double *orthonormal_at(ld_arena *arena, const ld_surface_problem *problem, const factors *f,
                              const ld_sites *sites) {
  double *a = basis_at(arena, problem, sites);
  if (a && sites->count > 0)
    cblas_dtrsm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, sites->count,
                f->rank, 1, f->r, f->rows, a, sites->count);
  return a;
}

ld_status ld_fit_surface(ld_arena *arena, const ld_surface_problem *problem, double *c,
                         double *fitted, double *left_out) {
  factors f;
  LD_TRY(factor(arena, problem, &f));
  if (f.rank < f.columns) return LD_SINGULAR;
  const double *q = orthonormal_at(arena, problem, &f, &problem->data);
  const double *z = f.r + (size_t)f.columns * f.rows;
  LD_TRY(ld_arena_status(arena));
  cblas_dcopy(f.columns, z, 1, c, 1);
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, f.columns, f.r, f.rows, c, 1);
  for (int p = 0; p < f.rows; p++) {
    double freedom = 1 - cblas_ddot(f.columns, q + p, f.rows, q + p, f.rows);
    fitted[p] = cblas_ddot(f.columns, q + p, f.rows, z, 1) / problem->data.scale[p];
    double residual = problem->target[p] - fitted[p];
    left_out[p] = freedom > 1e-9 ? problem->target[p] - residual / freedom : NAN;
  }
  return LD_OK;
}

ld_status ld_score_surfaces(ld_arena *arena, const ld_surface_problem *problem,
                            const ld_sites *probes, double *scores) {
  factors f;
  LD_TRY(factor(arena, problem, &f));
  const double *q = orthonormal_at(arena, problem, &f, probes);
  const double *z = f.r + (size_t)f.columns * f.rows;
  LD_TRY(ld_arena_status(arena));
  double leverage = 0; /* the mean over the probes */
  for (int degree = 0, width = problem->degree_y + 1; degree <= problem->degree_x; degree++) {
    int used = (degree + 1) * width, spare = f.rows - used;
    scores[degree] = INFINITY;
    if (used > f.rank || spare == 0) continue;
    for (size_t column = used - width; column < (size_t)used && probes->count > 0; column++)
      leverage += pow(cblas_dnrm2(probes->count, q + column * probes->count, 1), 2) / probes->count;
    int unused = f.columns - used + (f.rows > f.columns); /* the last is the whole fit's residual */
    double residual = cblas_dnrm2(unused, z + used, 1);
    scores[degree] = residual * sqrt(f.rows * fmax(1, leverage)) / spare;
  }
  return LD_OK;
}
