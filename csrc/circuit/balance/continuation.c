/* The ways to full drive: at once; with a leak from every node that is taken away by degrees; or
   along the curve of solutions as the tones rise, by pseudo-arc-length. */
#include "circuit/balance/balance.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

enum { MOST_STRIDES = 1000 };

ld_status ld_balance_directly(ld_newton *newton, double *v) {
  ld_balance *b = newton->balance;
  memset(b->normal, 0, b->size * sizeof(double));
  b->normal[b->size] = 1;
  v[b->size] = b->full_drive;
  if (b->size == 0) return ld_balance_recentre(b);
  return ld_newton_solve(newton, v, b->problem.tolerance, 50);
}

ld_status ld_balance_damped(ld_newton *newton, double *v) {
  ld_balance *b = newton->balance;
  double *trial = LD_NEW(b->arena, double, b->size + 1), solved = 100, ratio = 0.1;
  LD_TRY(ld_arena_status(b->arena));
  b->normal[b->size] = 1;
  v[b->size] = b->full_drive;
  ld_status status = LD_NO_CONVERGENCE;
  for (int strides = 0; strides < MOST_STRIDES / 5 && ratio < 0.97; strides++) {
    int steps = b->newton_steps;
    memcpy(trial, v, (b->size + 1) * sizeof *v);
    b->linear->leak = solved * ratio < 1e-13 ? 0 : solved * ratio;
    status = b->linear->leak > 0 ? ld_newton_solve(newton, trial, 1e-6, 20)
                                 : ld_balance_directly(newton, trial);
    if (status == LD_OK) memcpy(v, trial, (b->size + 1) * sizeof *v);
    if (ld_is_final(status) && (status != LD_OK || b->linear->leak == 0)) return status;
    if (status == LD_OK) solved = b->linear->leak;
    ratio = status != LD_OK                ? sqrt(ratio)
            : b->newton_steps - steps <= 5 ? fmax(pow(ratio, 1.5), 1e-3)
                                           : ratio;
  }
  return status == LD_OK ? LD_NO_CONVERGENCE : status;
}

/* The first heading is the small-signal response, whose size also gives the level its scale. */
static ld_status set_out(ld_newton *newton, double *v, double *heading) {
  ld_balance *b = newton->balance;
  const ld_circuit *circuit = b->problem.circuit;
  b->normal[b->size] = 1;
  LD_TRY(ld_newton_solve(newton, v, 1e-4, 80));
  LD_TRY(ld_balance_recentre(b));
  v[b->size] = b->full_drive;
  ld_balance_respond(b, v, circuit->control_count, circuit->controls, heading);
  cblas_daxpy(b->size, -1, v, 1, heading, 1);
  v[b->size] = 0;
  heading[b->size] = b->full_drive = fmax(cblas_dnrm2(b->size, heading, 1), 1e-6);
  cblas_dscal(b->size + 1, 1 / cblas_dnrm2(b->size + 1, heading, 1), heading, 1);
  return LD_OK;
}

/* One stride from v, into trial. Near a fold it is corrected across the heading, and not
   at a fixed level; if that correction is long it may have reached another branch. */
static ld_status stride_on(ld_newton *newton, const double *v, const double *heading, double length,
                           bool folding, double *trial) {
  ld_balance *b = newton->balance;
  for (int k = 0; k <= b->size; k++) trial[k] = v[k] + length * heading[k];
  if (!folding) return ld_newton_solve(newton, trial, 1e-4, 25);
  memcpy(b->normal, heading, (b->size + 1) * sizeof *heading);
  LD_TRY(ld_newton_solve(newton, trial, fmin(1e-4, 1e-2 * length / b->full_drive), 12));
  double squares = 0;
  for (int k = 0; k <= b->size; k++) squares += (trial[k] - v[k]) * (trial[k] - v[k]);
  return squares <= 1.5 * length * length || length < 1e-5 * b->full_drive ? LD_OK
                                                                           : LD_NO_CONVERGENCE;
}

ld_status ld_balance_gradually(ld_newton *newton, double *v) {
  ld_balance *b = newton->balance;
  int level = b->size;
  double *heading = LD_NEW(b->arena, double, level + 1),
         *trial = LD_NEW(b->arena, double, level + 1);
  LD_TRY(ld_arena_status(b->arena));
  LD_TRY(set_out(newton, v, heading));
  b->careful = true;
  ld_status status = LD_NO_CONVERGENCE;
  double length = 0.05 * b->full_drive;
  bool folding = false;
  for (int strides = 0; strides < MOST_STRIDES && length > 1e-9 * b->full_drive; strides++) {
    int steps = b->newton_steps;
    status = stride_on(newton, v, heading, length, folding, trial);
    if (status == LD_OK && trial[level] >= b->full_drive) {
      double share = (b->full_drive - v[level]) / (trial[level] - v[level]);
      for (int k = 0; k < level; k++) trial[k] = v[k] + share * (trial[k] - v[k]);
      status = ld_balance_directly(newton, trial);
      if (status == LD_OK) memcpy(v, trial, (level + 1) * sizeof *v);
      if (ld_is_final(status)) return status;
    }
    if (status != LD_OK && ld_is_final(status)) return status;
    length *= status != LD_OK ? 0.3 : b->newton_steps - steps <= (folding ? 4 : 12) ? 2 : 1.1;
    folding |= length * heading[level] < 1e-3 * v[level];
    if (strides > 30 && b->reached < 1e-6) break;
    if (status != LD_OK) continue;
    b->folds += (trial[level] - v[level]) * heading[level] < 0;
    for (int k = 0; k <= level; k++) heading[k] = trial[k] - v[k];
    cblas_dscal(level + 1, 1 / cblas_dnrm2(level + 1, heading, 1), heading, 1);
    memcpy(v, trial, (level + 1) * sizeof *v);
    b->reached = fmax(b->reached, v[level] / b->full_drive);
    if (v[level] < 0 || cblas_dnrm2(level, v, 1) > 1e6 * (b->full_drive + 1e3)) break;
  }
  return status == LD_OK ? LD_NO_CONVERGENCE : status;
}
