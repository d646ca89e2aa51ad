#include "format/rows.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum {
  WHOLE_DIGITS = 19, /* any that many fit in 64 bits */
  EXACT_POWER = 27,  /* 5^27 does too, so 10^27 is exact in a long double */
  MOST_DIGITS = 60,
  EXPONENT_DIGITS = 4,
};

/* An instrument's marks for an overflow lie above this under any prefix. */
static const double ORDINARY = 1e20;

static const long double POWERS[EXACT_POWER + 1] = {
    1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,  1e7L,  1e8L,  1e9L,
    1e10L, 1e11L, 1e12L, 1e13L, 1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L,
    1e20L, 1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};

/* digits × 10^exponent */
typedef struct {
  const char *first, *end; /* the digits, with any decimal mark among them */
  uint64_t whole;          /* their value, if there are at most WHOLE_DIGITS */
  int count, exponent;
} decimal;

static bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

/* Adds the digits at the number's end to it, and gives how many there were. */
static int take_digits(decimal *number) {
  int before = number->count;
  for (; is_digit(*number->end) && number->count < MOST_DIGITS; number->end++) {
    number->whole = 10 * number->whole + (uint64_t)(*number->end - '0');
    number->count++;
  }
  return number->count - before;
}

/* The nearest double. With exact operands, one operation in long double rounds once. Rounding that
   again to double can go wrong only if it fell exactly halfway between two doubles. */
static double nearest(const decimal *number) {
  bool is_wide = LDBL_MANT_DIG == 64 || LDBL_MANT_DIG == 113;
  if (is_wide && number->count <= WHOLE_DIGITS && abs(number->exponent) <= EXACT_POWER) {
    long double power = POWERS[abs(number->exponent)];
    long double wide = number->exponent < 0 ? number->whole / power : number->whole * power;
    double value = (double)wide;
    long double mirrored = wide + (wide - value);
    if (wide == value || (double)mirrored != mirrored) return value;
  }
  char text[MOST_DIGITS + sizeof "e-2147483648"]; /* with no decimal mark, any locale reads it */
  size_t length = 0;
  for (const char *c = number->first; c < number->end; c++)
    if (is_digit(*c)) text[length++] = *c;
  (void)snprintf(text + length, sizeof text - length, "e%d", number->exponent);
  return strtod(text, NULL);
}

static const char *skip_sign(const char *text) {
  return text + (*text == '-' || *text == '+');
}

/* Gives the end of the number, or NULL if there is none. */
static const char *read_number(const char *text, char mark, int power, double *value) {
  decimal number = {.first = skip_sign(text), .end = skip_sign(text), .exponent = power};
  take_digits(&number);
  if (*number.end == mark && is_digit(number.end[1])) {
    number.end++;
    number.exponent -= take_digits(&number);
  }
  if (number.count == 0) return NULL;
  const char *end = number.end;
  if (*end == 'e' || *end == 'E') {
    decimal exponent = {.end = skip_sign(end + 1)};
    if (take_digits(&exponent) == 0 || exponent.count > EXPONENT_DIGITS) return NULL;
    number.exponent += end[1] == '-' ? -(int)exponent.whole : (int)exponent.whole;
    end = exponent.end;
  }
  *value = *text == '-' ? -nearest(&number) : nearest(&number);
  return fabs(*value) <= ORDINARY ? end : NULL;
}

static const char *skip_blanks(const char *text, char separator) {
  while (*text == ' ' || (*text == '\t' && separator != '\t')) text++;
  return text;
}

const char *ld_read_row(const ld_row_form *form, const char *text, size_t row, double *cells) {
  char separator = form->separator;
  text = skip_blanks(text, separator);
  for (size_t k = 0; k < form->count; k++) {
    const char *end = read_number(text, form->decimal, form->powers[k], &cells[k]);
    if (!end) return NULL;
    text = skip_blanks(end, separator);
    if (*text == separator)
      text = skip_blanks(text + 1, separator);
    else if (*text != '\n' && (separator != ' ' || text == end))
      return NULL;
  }
  while (*text == separator) text = skip_blanks(text + 1, separator);
  if (*text != '\n') return NULL;
  for (size_t k = 0; k < form->count; k++) form->columns[k][row] = cells[k];
  return text + 1;
}
