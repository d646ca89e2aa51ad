#include "base/eigen.h"

#include "base/elementwise.h"
#include "base/lapack.h"
#include "base/scramble.h"
#include <arpack/arpack.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double ARPACK_TOLERANCE = 1e-7;

void ld_fill_randomly(int size, double *x) {
  for (int k = 0; k < size; k++)
    x[k] = (double)(ld_scramble((uint64_t)(k + 1) * LD_GOLDEN) >> 11) * 0x1p-52 - 1;
}

static ld_status apply(const ld_eigenproblem *p, const double *x, double *y) {
  LD_TRY(ld_spend(p->work, p->apply_work));
  p->operator.apply(p->operator.context, x, y);
  return ld_first_not_finite(p->size, y) < (size_t)p->size ? LD_NOT_FINITE : LD_OK;
}

static int by_falling_magnitude(const void *first, const void *second) {
  double complex a = *(const double complex *)first, b = *(const double complex *)second;
  if (cabs(a) != cabs(b)) return cabs(a) > cabs(b) ? -1 : 1;
  return (cimag(a) < cimag(b)) - (cimag(a) > cimag(b));
}

/* Both libraries give a conjugate pair's vector as two columns, at the value with im > 0 and next.
 */
static void take(const ld_eigenproblem *p, int count, const double *re, const double *im,
                 const double *vectors, ld_eigenvalues *found) {
  int first = 0;
  found->count = count;
  for (int k = 0; k < count; k++) {
    found->values[k] = re[k] + im[k] * I;
    if (by_falling_magnitude(&found->values[k], &found->values[first]) < 0) first = k;
  }
  if (p->vector && count > 0) {
    memset(p->vector, 0, 2 * sizeof(double) * p->size);
    memcpy(p->vector, vectors + (size_t)first * p->size,
           (im[first] > 0 ? 2 : 1) * sizeof(double) * p->size);
  }
  qsort(found->values, count, sizeof *found->values, by_falling_magnitude);
}

static ld_status by_lapack(ld_arena *scratch, const ld_eigenproblem *p, ld_eigenvalues *found) {
  size_t n = p->size;
  int room = 40 * p->size;
  double *matrix = LD_NEW(scratch, double, (n * n)),
         *vectors = LD_NEW(scratch, double, p->vector ? n *n : 1);
  double *unit = LD_NEW(scratch, double, 3 * n + room);
  LD_TRY(ld_arena_status(scratch));
  for (size_t k = 0; k < n; k++) {
    unit[k] = 1;
    LD_TRY(apply(p, unit, matrix + k * n));
    unit[k] = 0;
  }
  LD_TRY(ld_spend(p->work, 3 * (double)(n * n) * ((double)n + 30)));
  double *re = unit + n, *im = re + n;
  if (LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', p->vector ? 'V' : 'N', p->size, matrix, p->size, re,
                         im, NULL, 1, vectors, p->size, im + n, room) != 0)
    return LD_NO_CONVERGENCE;
  take(p, p->size, re, im, vectors, found);
  return LD_OK;
}

/* The names of the arrays are ARPACK's. */
static ld_status by_arpack(ld_arena *scratch, const ld_eigenproblem *p, ld_eigenvalues *found) {
  int n = p->size, wanted = p->wanted, basis = 2 * wanted + 30 < n ? 2 * wanted + 30 : n,
      room = 3 * basis * (basis + 2);
  if (wanted + 2 > basis) return LD_INVALID;
  double *resid = LD_NEW(scratch, double, 4 * (size_t)n),
         *v = LD_NEW(scratch, double, (size_t)n *basis);
  double *z = LD_NEW(scratch, double, p->vector ? (size_t)n *basis : 1),
         *workl = LD_NEW(scratch, double, room + 5 * basis);
  a_int *select = LD_NEW(scratch, a_int, basis);
  LD_TRY(ld_arena_status(scratch));
  double *workd = resid + n, *re = workl + room, *im = re + basis;
  a_int request = 0, info = 1; /* the start is given */
  a_int iparam[11] = {[0] = 1, [2] = p->restarts, [6] = 1}, ipntr[14] = {0};
  ld_fill_randomly(n, resid);
  for (;;) {
    dnaupd_c(&request, "I", n, "LM", wanted, ARPACK_TOLERANCE, resid, basis, v, n, iparam, ipntr,
             workd, workl, room, &info);
    if (request != 1 && request != -1) break;
    LD_TRY(ld_spend(p->work, 2.0 * n * basis));
    LD_TRY(apply(p, workd + ipntr[0] - 1, workd + ipntr[1] - 1));
  }
  if (info < 0) return LD_NO_CONVERGENCE;
  for (int k = 0; info != 0 && k < basis; k++) {
    double size = hypot(workl[ipntr[5] - 1 + k], workl[ipntr[6] - 1 + k]);
    if (workl[ipntr[7] - 1 + k] > ARPACK_TOLERANCE * size)
      found->unsettled = fmax(found->unsettled, size);
  }
  if (iparam[4] == 0) return LD_OK;
  dneupd_c(p->vector != NULL, "A", select, re, im, p->vector ? z : v, n, 0, 0, im + basis, "I", n,
           "LM", wanted, ARPACK_TOLERANCE, resid, basis, v, n, iparam, ipntr, workd, workl, room,
           &info);
  if (info != 0) return LD_NO_CONVERGENCE;
  take(p, iparam[4], re, im, z, found);
  return LD_OK;
}

ld_status ld_eigenvalues_find(ld_arena *arena, const ld_eigenproblem *problem,
                              ld_eigenvalues *found) {
  *found = (ld_eigenvalues){.values = LD_NEW(arena, double complex, problem->size)};
  LD_TRY(ld_arena_status(arena));
  ld_arena scratch = {0};
  ld_status status = LD_OK;
  if (problem->size > problem->most_dense) {
#pragma omp critical(arpack) /* it keeps its state in static variables */
    status = by_arpack(&scratch, problem, found);
  } else if (problem->size > 0) {
    status = by_lapack(&scratch, problem, found);
  }
  ld_arena_free(&scratch);
  return status;
}
