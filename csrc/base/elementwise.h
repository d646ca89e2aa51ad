/* The elementary operations, on rows of numbers. Arrays and traced formulas both run on these. */
#ifndef LD_ELEMENTWISE_H
#define LD_ELEMENTWISE_H

#include <stddef.h>

/* The chain rule's product, in which a factor that is zero outweighs a singular one. */
#define LD_CHAIN_PRODUCT(a, b) ((((a) == 0) | ((b) == 0)) ? 0 : (a) * (b))

/* X(NAME, Lua's name, operands, value in terms of the operands a, b, c). NaN propagates, except
   through CHAIN and the arm that WHERE does not take. */
#define LD_OPERATIONS(X)                                                                           \
  X(ADD, "add", 2, a + b)                                                                          \
  X(SUB, "sub", 2, a - b)                                                                          \
  X(MUL, "mul", 2, (a * b))                                                                        \
  X(CHAIN, "chain", 2, LD_CHAIN_PRODUCT(a, b))                                                     \
  X(DIV, "div", 2, a / b)                                                                          \
  X(POW, "pow", 2, pow(a, b))                                                                      \
  X(MIN, "min", 2, ((a < b) | (a != a)) ? a : b)                                                   \
  X(MAX, "max", 2, ((a > b) | (a != a)) ? a : b)                                                   \
  X(ATAN2, "atan2", 2, atan2(a, b))                                                                \
  X(HYPOT, "hypot", 2, hypot(a, b))                                                                \
  X(WHERE, "where", 3, a > 0 ? b : a <= 0 ? c : a)                                                 \
  X(NEG, "unm", 1, -a)                                                                             \
  X(ABS, "abs", 1, fabs(a))                                                                        \
  X(SIGN, "sign", 1, a > 0 ? 1 : a < 0 ? -1 : a)                                                   \
  X(FLOOR, "floor", 1, floor(a))                                                                   \
  X(SQRT, "sqrt", 1, sqrt(a))                                                                      \
  X(EXP, "exp", 1, exp(a))                                                                         \
  X(EXPM1, "expm1", 1, expm1(a))                                                                   \
  X(LOG, "log", 1, log(a))                                                                         \
  X(LOG1P, "log1p", 1, log1p(a))                                                                   \
  X(LOG10, "log10", 1, log10(a))                                                                   \
  X(SIN, "sin", 1, sin(a))                                                                         \
  X(COS, "cos", 1, cos(a))                                                                         \
  X(TAN, "tan", 1, tan(a))                                                                         \
  X(ASIN, "asin", 1, asin(a))                                                                      \
  X(ACOS, "acos", 1, acos(a))                                                                      \
  X(ATAN, "atan", 1, atan(a))                                                                      \
  X(SINH, "sinh", 1, sinh(a))                                                                      \
  X(COSH, "cosh", 1, cosh(a))                                                                      \
  X(TANH, "tanh", 1, tanh(a))                                                                      \
  X(ASINH, "asinh", 1, asinh(a))                                                                   \
  X(ACOSH, "acosh", 1, acosh(a))                                                                   \
  X(ATANH, "atanh", 1, atanh(a))

#define LD_AS_ENUM(name, text, operands, value) LD_##name,
typedef enum { LD_OPERATIONS(LD_AS_ENUM) LD_OPERATION_COUNT } ld_operation;

extern const char *const ld_operation_names[LD_OPERATION_COUNT + 1]; /* ends in NULL */
extern const int ld_operation_operands[LD_OPERATION_COUNT];

/* y[p] = operation(x[0][p], ...) for p < count. y may not overlap an operand. */
void ld_elementwise(ld_operation operation, size_t count, const double *const *x, double *y);

/* The position of the first NaN or infinity, or count if there is none. */
size_t ld_first_not_finite(size_t count, const double *x);

#endif
