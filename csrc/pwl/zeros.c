#include "pwl/zeros.h"

#include <math.h>

/* In the scaled data: a depth that is only rounding, and feet that are one. */
static const double TOUCHING = 1e-12, SAME_FOOT = 1e-9;

void ld_pwl_span(const double *box, const double *theta, double *least, double *greatest) {
  double middle = theta[2];
  double reach = 0;
  for (int i = 0; i < 2; i++) {
    middle += theta[i] * (box[2 * i] + box[2 * i + 1]) / 2;
    reach += fabs(theta[i]) * (box[2 * i + 1] - box[2 * i]) / 2;
  }
  *least = middle - reach;
  *greatest = middle + reach;
}

bool ld_pwl_enters(const double *box, const double *theta) {
  double least = 0;
  double greatest = 0;
  if (box) ld_pwl_span(box, theta, &least, &greatest);
  return least < -TOUCHING && greatest > TOUCHING;
}

void ld_pwl_find_fans(const ld_pwl_zeros *zeros, const double *theta, int *fans) {
  for (int k = 0; k < zeros->boundaries; k++) {
    fans[k] = ld_pwl_enters(zeros->line, theta + 3 * k) ? k : LD_PWL_APART;
    double foot = fans[k] == k ? ld_pwl_foot(zeros, theta + 3 * k) : 0;
    for (int j = 0; j < k && fans[k] == k; j++)
      if (fans[j] == j && fabs(ld_pwl_foot(zeros, theta + 3 * j) - foot) < SAME_FOOT) fans[k] = j;
  }
}

bool ld_pwl_is_barred(const ld_pwl_zeros *zeros, const double *theta, const int *fans, int k) {
  if (ld_pwl_enters(zeros->box, theta + 3 * k)) return true;
  for (int j = k + 1; j < zeros->boundaries; j++)
    if (fans[j] == k) return false;
  return fans[k] == k;
}

void ld_pwl_close_fans(const ld_pwl_zeros *zeros, const int *fans, double *theta) {
  for (int k = 0; k < zeros->boundaries; k++) {
    double *own = theta + 3 * k;
    if (fans[k] == LD_PWL_APART || fans[k] == k) continue;
    own[2] = -own[0] * ld_pwl_foot(zeros, theta + 3 * fans[k]) - own[1] * zeros->line[2];
  }
}
