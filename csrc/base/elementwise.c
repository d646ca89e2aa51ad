#include "base/elementwise.h"

#include "base/cpu.h"
#include "base/vector_math.h"

#define AS_NAME(name, text, operands, value) text,
const char *const ld_operation_names[] = {LD_OPERATIONS(AS_NAME) NULL};

#define AS_OPERANDS(name, text, operands, value) operands,
const int ld_operation_operands[] = {LD_OPERATIONS(AS_OPERANDS)};

#define AS_LOOP(name, text, operands, value)                                                       \
  case LD_##name:                                                                                  \
    for (size_t p = 0; p < count; p++) {                                                           \
      double a = first[p], b = second[p], c = third[p];                                            \
      (void)b, (void)c;                                                                            \
      y[p] = (value);                                                                              \
    }                                                                                              \
    break;

LD_INLINE void apply_kernel(ld_operation operation, size_t count, const double *first,
                            const double *second, const double *third, double *restrict y) {
  switch (operation) {
    LD_OPERATIONS(AS_LOOP)
  default: break;
  }
}
LD_DISPATCH(apply,
            (ld_operation operation, size_t count, const double *first, const double *second,
             const double *third, double *restrict y),
            (operation, count, first, second, third, y))

void ld_elementwise(ld_operation operation, size_t count, const double *const *x, double *y) {
  int operands = ld_operation_operands[operation];
  apply(operation, count, x[0], x[operands > 1], x[operands - 1], y);
}

/* Zero times a number is zero, unless that is infinite or NaN. */
LD_INLINE void sum_of_zeros_kernel(size_t count, const double *x, double *total) {
  enum { LANES = 32 };
  double sums[LANES] = {0}, sum = 0;
  size_t p = 0;
  for (; p + LANES <= count; p += LANES)
    for (int lane = 0; lane < LANES; lane++) sums[lane] += 0 * x[p + lane];
  for (; p < count; p++) sum += 0 * x[p];
#pragma omp simd reduction(+ : sum)
  for (int lane = 0; lane < LANES; lane++) sum += sums[lane];
  *total = sum;
}
LD_DISPATCH(sum_of_zeros, (size_t count, const double *x, double *total), (count, x, total))

size_t ld_first_not_finite(size_t count, const double *x) {
  double total = 0;
  size_t p = 0;
  sum_of_zeros(count, x, &total);
  if (total == 0) return count;
  while (isfinite(x[p])) p++;
  return p;
}
