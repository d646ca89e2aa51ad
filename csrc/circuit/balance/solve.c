/* Solving with the Jacobian or its adjoint, by GMRES. It starts with the network alone for a
   preconditioner, and factors the dense blocks, or factors them afresh, whenever going on without
   would cost more. */
#include "circuit/balance/linearised.h"

#include "base/lapack.h"
#include <limits.h>
#include <math.h>
#include <string.h>

/* GMRES works on weighted vectors. The weights are the same throughout a family, so they pass
   through the preconditioner. */
static void weigh(const ld_linearised *lin, bool undo, const double *x, double *y) {
  const double *weights = lin->weights + (undo ? lin->width : 0);
  for (int at = 0; at < lin->size; at += (int)lin->width)
    for (size_t k = 0; k < lin->width; k++) y[at + k] = x[at + k] * weights[k];
  y[lin->size] = x[lin->size];
}

static bool is_weighted(const ld_linearised *lin) {
  return lin->weights && !lin->is_adjoint;
}

static void apply(void *linearised, const double *x, double *y) {
  ld_linearised *lin = linearised;
  if (is_weighted(lin)) weigh(lin, true, x, lin->copy);
  ld_linearised_apply(lin, is_weighted(lin) ? lin->copy : x, y);
  if (is_weighted(lin)) weigh(lin, false, y, y);
}

static ld_status run_gmres(ld_linearised *lin, const double *right, double goal, double patience,
                           double *x) {
  ld_work *work = lin->problem.work;
  ld_operator jacobian = {lin, apply, lin->has_factors ? ld_blocks_solve : NULL};
  double each = lin->step_work + (lin->has_factors ? 0.6 * lin->blocks.applied : 0);
  int most_steps = lin->gmres.most_steps;
  if (is_weighted(lin)) weigh(lin, false, right, x);
  lin->gmres.monitor = work->monitor;
  lin->gmres.most_steps = (int)fmin(most_steps, 2 + (work->allowed - work->spent) / each);
  ld_status status = ld_gmres_solve(&lin->gmres, &jacobian, is_weighted(lin) ? x : right, goal,
                                    (int)fmin(patience, INT_MAX), x);
  lin->gmres.most_steps = most_steps;
  LD_TRY(status);
  if (is_weighted(lin)) weigh(lin, true, x, x);
  int steps = lin->gmres.steps;
  lin->krylov_steps += steps;
  return ld_spend(work, steps * (each + 0.4 * steps * lin->size));
}

ld_status ld_linearised_solve(ld_linearised *lin, const double *right, double goal, double *x,
                              ld_status (*refresh)(void *), void *context) {
  if (isinf(lin->patience)) return run_gmres(lin, right, goal, INFINITY, x);
  if (lin->problem.solver != LD_DENSE_SOLVER) {
    double patience =
        lin->has_factors ? lin->stale_patience + log(goal) / lin->fresh_rate : lin->patience;
    LD_TRY(run_gmres(lin, right, goal, patience, x));
    if (lin->gmres.reduction <= goal) return LD_OK;
    if (lin->has_factors && refresh) LD_TRY(refresh(context));
  }
  LD_TRY(ld_blocks_factor(lin));
  LD_TRY(run_gmres(lin, right, goal, INFINITY, x));
  lin->fresh_rate = fmin(log(lin->gmres.reduction + 1e-16) / (lin->gmres.steps + 1e-9), -1e-3);
  return LD_OK;
}

/* With a the sensitivity to the rows' flows and u that to the controls, a = Z† (seeds + u) and
   u = Δ† a + H† flows, where H is the whole slopes. Putting the first into the second gives J† u.
 */
ld_status ld_linearised_adjoint(ld_linearised *lin, double goal, double *seeds, double *flows) {
  const ld_circuit *circuit = lin->problem.circuit;
  int width = (int)lin->width;
  ld_status status = LD_OK;
  if (lin->size > 0) {
    ld_linear_respond_adjoint(lin->linear, circuit->size + 1, circuit->unknowns, seeds,
                              circuit->branch_count, circuit->branches, lin->branch_flows);
    ld_linearised_disperse(lin, flows, lin->right);
    for (int s = 0; s < circuit->slope_count; s++)
      cblas_daxpy(width, lin->means[s], flows + circuit->slopes[s].flow * lin->width, 1,
                  lin->right + circuit->slopes[s].control * lin->width, 1);
    lin->is_adjoint = true;
    status = ld_linearised_solve(lin, lin->right, goal, lin->copy, NULL, NULL);
    lin->is_adjoint = false;
    if (status == LD_OK && !(lin->gmres.reduction <= fmax(goal, sqrt(goal) / 10)))
      status = LD_NO_CONVERGENCE;
  }
  for (int c = 0; c < circuit->control_count; c++) {
    cblas_daxpy(width, 1, lin->copy + c * lin->width, 1,
                seeds + circuit->controls[c].p * lin->width, 1);
    cblas_daxpy(width, -1, lin->copy + c * lin->width, 1,
                seeds + circuit->controls[c].n * lin->width, 1);
  }
  ld_linear_respond_adjoint(lin->linear, circuit->size + 1, circuit->unknowns, seeds,
                            circuit->size + 1, circuit->unknowns, seeds);
  for (int b = 0; b < circuit->branch_count; b++)
    for (size_t k = 0; k < lin->width; k++)
      lin->branch_flows[b * lin->width + k] = seeds[circuit->branches[b].p * lin->width + k] -
                                              seeds[circuit->branches[b].n * lin->width + k];
  ld_linearised_disperse(lin, flows, NULL);
  memcpy(flows, lin->changes, lin->width * circuit->flow_count * sizeof *flows);
  return status;
}
