/* Newton's method, with backtracking and with steps that are solved no more finely than they need.
 */
#include "circuit/balance/balance.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

enum { MOST_HALVINGS = 6 };
static const double ROUGHEST_STEP = 0.03; /* the share of the residual that GMRES may leave */
static const double RUNAWAY = 1e4;        /* a growth of v over its start that no solution has */

static double norm(int size, const double *x) {
  return sqrt(cblas_ddot(size, x, 1, x, 1));
}

static double weighted_norm(const ld_linearised *lin, const double *x) {
  if (!lin->weights) return norm(lin->size, x);
  double sum = 0;
  for (const double *row = x; row < x + lin->size; row += lin->width)
#pragma omp simd reduction(+ : sum)
    for (size_t k = 0; k < lin->width; k++)
      sum += row[k] * lin->weights[k] * (row[k] * lin->weights[k]);
  return sqrt(sum);
}

static bool oscillates(const ld_balance *b) {
  return b->lin.exchanges[0].place >= 0;
}

/* The residual's last number stays zero, so a step keeps to the plane. */
static void find_residual(ld_balance *b, const double *v) {
  const ld_circuit *circuit = b->lin.problem.circuit;
  ld_balance_respond(b, v, circuit->control_count, circuit->controls, b->residual);
  for (int k = 0; k < b->lin.size; k++) b->residual[k] = v[k] - b->residual[k];
  b->error = weighted_norm(&b->lin, b->residual);
}

static ld_status evaluate(ld_balance *b, const double *v) {
  LD_TRY(ld_balance_evaluate(b, v));
  if (oscillates(b)) LD_TRY(ld_oscillation_retune(b, v));
  find_residual(b, v);
  return LD_OK;
}

static ld_status recentre(void *balance) {
  ld_balance *b = balance;
  LD_TRY(ld_linearised_recentre(&b->lin));
  if (oscillates(b)) ld_oscillation_columns(b, b->v);
  find_residual(b, b->v);
  return LD_OK;
}

static void set_trial(ld_balance *b, double share) {
  int size = b->lin.size;
  for (int k = 0; k < size + LD_PARAMETERS; k++) b->trial[k] = b->v[k] - share * b->step[k];
  for (int e = 0; e < 2; e++) {
    int place = b->lin.exchanges[e].place;
    if (place < 0) continue;
    b->trial[size + LD_DETUNING + e] -= share * b->step[place];
    b->trial[place] = b->v[place];
  }
}

/* Halves the step until the residual falls. While a junction is limited the residual is not the
   circuit's own, and the limiting is the damping. */
static ld_status take_step(ld_balance *b) {
  size_t remembered = 2 * b->lin.samples * b->lin.problem.circuit->junction_count;
  double before = b->error, share = 1;
  bool was_limited = b->limited;
  ld_status status = LD_OK;
  memcpy(b->memory + remembered, b->memory, remembered * sizeof(double));
  for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++, share /= 2) {
    set_trial(b, share);
    status = evaluate(b, b->trial);
    if (status != LD_NOT_FINITE) LD_TRY(status);
    if (status == LD_OK &&
        (b->error < before || ((was_limited || b->limited) && isfinite(b->error)))) {
      memcpy(b->v, b->trial, (b->lin.size + LD_PARAMETERS) * sizeof(double));
      return LD_OK;
    }
    memcpy(b->memory, b->memory + remembered, remembered * sizeof(double));
  }
  LD_TRY(status);
  LD_TRY(evaluate(b, b->v));
  return LD_NO_CONVERGENCE;
}

/* The error to allow: a share of the alternating part, but no less than the rounding of the whole.
   The part counts as 3 V at most, since a grossly overdriven junction leaves only 26 mV. */
static double allowance(const ld_balance *b, double tolerance) {
  const ld_linearised *lin = &b->lin;
  double alternating = 0, steady = 0;
  for (const double *row = b->v; row < b->v + lin->size; row += lin->width) {
    alternating += cblas_ddot((int)lin->width - 2, row + 2, 1, row + 2, 1);
    steady += row[0] * row[0];
  }
  return tolerance * fmin(sqrt(alternating), 3) + 1e-14 * sqrt(steady + alternating);
}

static void blame(ld_balance *b) {
  ld_linearised *lin = &b->lin;
  size_t worst = cblas_idamax(lin->size, b->residual, 1);
  ld_pair pair = lin->problem.circuit->controls[worst / lin->width];
  lin->culprit.unknown = pair.p ? pair.p : pair.n;
  lin->culprit.frequency = (int)(worst % lin->width / 2) + 1;
}

static ld_status iterate(ld_balance *b, double tolerance, int most_steps) {
  ld_linearised *lin = &b->lin;
  for (size_t k = 0; k < 2 * lin->samples * lin->problem.circuit->junction_count; k++)
    b->memory[k] = INFINITY;
  LD_TRY(ld_balance_evaluate(b, b->v));
  if (oscillates(b)) LD_TRY(ld_oscillation_retune(b, b->v));
  LD_TRY(recentre(b));
  if (lin->has_factors) LD_TRY(ld_blocks_factor(lin));
  double runaway = RUNAWAY * (b->error + norm(lin->size, b->v));
  double gain = 1;     /* how much larger than its residual the last step was */
  double progress = 1; /* the share of the residual that it left */
  for (int steps = 0; steps < most_steps; steps++) {
    double allowed = allowance(b, tolerance) / gain, before = b->error;
    if (before == 0 || (before <= allowed && !b->limited && steps > 0)) return LD_OK;
    /* Solving more finely than the next residual will be (Eisenstat and Walker), or than is
       wanted, is wasted. */
    double goal = fmin(ROUGHEST_STEP, fmax(progress * progress / 2, 0.3 * allowed / before));
    if (b->careful || oscillates(b)) goal = fmin(goal, 1e-4);
    /* Blocks belong to the means that they were made with, so those stay while the blocks do. */
    if (steps > 0 && (!lin->has_factors || lin->problem.solver == LD_DENSE_SOLVER || oscillates(b)))
      LD_TRY(recentre(b));
    LD_TRY(ld_linearised_solve(lin, b->residual, goal, b->step, steps > 0 ? recentre : NULL, b));
    b->newton_steps++;
    before = b->error;
    double length = weighted_norm(lin, b->step);
    gain = fmax(1, length / before);
    ld_status status = take_step(b);
    progress = b->error / before;
    /* A step of the size of rounding need not reduce anything. */
    bool stalled = status == LD_NO_CONVERGENCE || (status == LD_OK && progress > 0.5);
    double noise = allowance(b, 1e-7) + 1e-10 * norm(lin->size, b->v);
    if (stalled && !b->limited &&
        fmax(norm(lin->size, b->step), norm(lin->size, b->residual)) <= noise)
      return LD_OK;
    LD_TRY(status);
    if (!(norm(lin->size, b->v) <= runaway)) break;
  }
  return LD_NO_CONVERGENCE;
}

ld_status ld_newton_solve(ld_balance *b, double *v, double tolerance, int most_steps) {
  b->v = v;
  ld_status status = iterate(b, tolerance, most_steps);
  if (status == LD_NO_CONVERGENCE) blame(b);
  return status;
}
