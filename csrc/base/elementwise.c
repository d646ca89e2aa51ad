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

LD_INLINE void count_not_finite_kernel(size_t count, const double *x, size_t *found) {
  size_t total = 0;
  for (size_t p = 0; p < count; p++) total += !(fabs(x[p]) < INFINITY);
  *found = total;
}
LD_DISPATCH(count_not_finite, (size_t count, const double *x, size_t *found), (count, x, found))

size_t ld_first_not_finite(size_t count, const double *x) {
  size_t found = 0, p = 0;
  count_not_finite(count, x, &found);
  if (found == 0) return count;
  while (isfinite(x[p])) p++;
  return p;
}
