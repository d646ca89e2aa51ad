/* The ways to full drive: at once; by gmin stepping, with a leak from every node that shrinks; or
   by source stepping, along the curve of solutions as the tones rise, by pseudo-arc-length. */
#include "circuit/balance/balance.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

enum { MOST_STRIDES = 1000 };

ld_status ld_balance_directly(ld_balance *b, double *v) {
  memset(b->lin.normal, 0, b->lin.size * sizeof(double));
  b->lin.normal[b->lin.size] = 1;
  v[b->lin.size] = b->full_drive;
  if (b->lin.size == 0) return ld_linearised_recentre(&b->lin);
  return ld_newton_solve(b, v, b->problem.tolerance, b->problem.most_steps);
}

ld_status ld_balance_gmin_stepping(ld_balance *b, double *v) {
  double *trial = LD_NEW(b->lin.arena, double, b->lin.size + LD_PARAMETERS), solved = 100,
         ratio = 0.1;
  LD_TRY(ld_arena_status(b->lin.arena));
  v[b->lin.size] = b->full_drive;
  ld_status status = LD_NO_CONVERGENCE;
  for (int strides = 0; strides < MOST_STRIDES / 5 && ratio < 0.97; strides++) {
    int steps = b->newton_steps;
    memcpy(trial, v, (b->lin.size + 1) * sizeof *v);
    b->lin.linear->leak = solved * ratio < 1e-13 ? 0 : solved * ratio;
    status = b->lin.linear->leak > 0 ? ld_newton_solve(b, trial, 1e-6, 20)
                                     : ld_balance_directly(b, trial);
    if (status == LD_OK) memcpy(v, trial, (b->lin.size + 1) * sizeof *v);
    if (ld_is_final(status) && (status != LD_OK || b->lin.linear->leak == 0)) return status;
    if (status == LD_OK) solved = b->lin.linear->leak;
    ratio = status != LD_OK                ? sqrt(ratio)
            : b->newton_steps - steps <= 5 ? fmax(pow(ratio, 1.5), 1e-3)
                                           : ratio;
  }
  return status == LD_OK ? LD_NO_CONVERGENCE : status;
}

/* The first heading is the small-signal response, whose size also gives the level its scale. */
static ld_status set_out(ld_balance *b, double *v, double *heading) {
  const ld_circuit *circuit = b->lin.problem.circuit;
  LD_TRY(ld_newton_solve(b, v, 1e-4, 80));
  LD_TRY(ld_linearised_recentre(&b->lin));
  v[b->lin.size] = b->full_drive;
  ld_balance_respond(b, v, circuit->control_count, circuit->controls, heading);
  cblas_daxpy(b->lin.size, -1, v, 1, heading, 1);
  v[b->lin.size] = 0;
  ld_balance_scale_drive(b, fmax(cblas_dnrm2(b->lin.size, heading, 1), 1e-6));
  heading[b->lin.size] = b->full_drive;
  cblas_dscal(b->lin.size + 1, 1 / cblas_dnrm2(b->lin.size + 1, heading, 1), heading, 1);
  return LD_OK;
}

/* One stride from v, into trial. Near a fold it is corrected across the heading, and not
   at a fixed level; if that correction is long it may have reached another branch. */
static ld_status stride_on(ld_balance *b, const double *v, const double *heading, double length,
                           bool folding, double *trial) {
  for (int k = 0; k <= b->lin.size; k++) trial[k] = v[k] + length * heading[k];
  if (!folding) return ld_newton_solve(b, trial, 1e-4, 25);
  memcpy(b->lin.normal, heading, (b->lin.size + 1) * sizeof *heading);
  LD_TRY(ld_newton_solve(b, trial, fmin(1e-4, 1e-2 * length / b->full_drive), 12));
  double squares = 0;
  for (int k = 0; k <= b->lin.size; k++) squares += (trial[k] - v[k]) * (trial[k] - v[k]);
  return squares <= 1.5 * length * length || length < 1e-5 * b->full_drive ? LD_OK
                                                                           : LD_NO_CONVERGENCE;
}

ld_status ld_balance_source_stepping(ld_balance *b, double *v) {
  int level = b->lin.size;
  double *heading = LD_NEW(b->lin.arena, double, level + 1),
         *trial = LD_NEW(b->lin.arena, double, level + LD_PARAMETERS);
  LD_TRY(ld_arena_status(b->lin.arena));
  LD_TRY(set_out(b, v, heading));
  b->careful = true;
  ld_status status = LD_NO_CONVERGENCE;
  double length = 0.05 * b->full_drive;
  bool folding = false;
  for (int strides = 0; strides < MOST_STRIDES && length > 1e-9 * b->full_drive; strides++) {
    int steps = b->newton_steps;
    status = stride_on(b, v, heading, length, folding, trial);
    if (status == LD_OK && trial[level] >= b->full_drive) {
      double share = (b->full_drive - v[level]) / (trial[level] - v[level]);
      for (int k = 0; k < level; k++) trial[k] = v[k] + share * (trial[k] - v[k]);
      status = ld_balance_directly(b, trial);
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
