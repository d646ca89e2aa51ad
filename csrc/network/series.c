#include "network/network.h"

#include "base/lapack.h"
#include <math.h>

/* The equations of one bias, by columns: a real and an imaginary one for each entry and frequency.
 */
static void fill_equations(const ld_series_problem *problem, size_t bias, int rows, double *a) {
  int unknowns = LD_ELEMENTS * (problem->order + 1);
  for (int row = 0; row < rows; row += 2) {
    int frequency = row / LD_PARTS, part = row % LD_PARTS;
    size_t sample = bias * problem->frequencies + frequency;
    for (int element = 0; element < LD_ELEMENTS; element++) {
      const double *const *direction = problem->directions + element * LD_PARTS + part;
      double complex term = direction[0][sample] + I * direction[1][sample];
      for (size_t column = element; column < (size_t)unknowns; column += LD_ELEMENTS) {
        a[column * rows + row] = creal(term);
        a[column * rows + row + 1] = cimag(term);
        term *= I * problem->u[frequency];
      }
    }
    a[(size_t)unknowns * rows + row] = problem->target[part][sample];
    a[(size_t)unknowns * rows + row + 1] = problem->target[part + 1][sample];
  }
}

ld_status ld_reduce_series(ld_arena *arena, const ld_series_problem *problem,
                           double *const *triangle) {
  int rows = LD_PARTS * problem->frequencies, columns = LD_ELEMENTS * (problem->order + 1) + 1;
  if (rows < columns - 1) return LD_INVALID;
  double *a = LD_NEW(arena, double, (size_t)rows *columns);
  double *tau = LD_NEW(arena, double, columns), *work = LD_NEW(arena, double, columns);
  LD_TRY(ld_arena_status(arena));
  for (size_t bias = 0; bias < problem->biases; bias++) {
    LD_TRY(ld_poll(problem->monitor));
    fill_equations(problem, bias, rows, a);
    LAPACKE_dgeqr2_work(LAPACK_COL_MAJOR, rows, columns, a, rows, tau, work);
    for (int i = 0; i < columns - 1; i++)
      for (int j = 0; j < columns; j++)
        triangle[i * columns + j][bias] = j < i ? 0 : a[(size_t)j * rows + i];
    size_t last = columns - 1;
    triangle[last * columns][bias] = rows < columns ? 0 : fabs(a[last * rows + last]);
  }
  return LD_OK;
}
