/* Newton's method with backtracking. GMRES finds each step. It starts with the network alone for a
   preconditioner, and factors the dense blocks, or factors them afresh, whenever going on without
   would cost more. Costs are counted in operations, so every run takes the same path. */
#include "circuit/balance/balance.h"

#include "base/lapack.h"
#include <limits.h>
#include <math.h>
#include <string.h>

enum { MOST_HALVINGS = 6, MOST_KRYLOV_STEPS = 300 };
static const double MOST_BLOCK_NUMBERS = 5e7, MOST_KRYLOV_NUMBERS = 5e7;

static double norm(int size, const double *x) {
  return sqrt(cblas_ddot(size, x, 1, x, 1));
}

static void find_residual(ld_newton *s, const double *v) {
  const ld_circuit *circuit = s->balance->problem.circuit;
  ld_balance_respond(s->balance, v, circuit->control_count, circuit->controls, s->residual);
  for (int k = 0; k < s->balance->size; k++) s->residual[k] = v[k] - s->residual[k];
  s->error = norm(s->balance->size, s->residual);
}

/* The weights are nanoseconds on one AVX-512 core; only their ratios matter. New factors are taken
   to serve two Newton steps, at six GMRES steps each. */
static void count_patience(ld_newton *s) {
  const ld_balance *b = s->balance;
  const ld_circuit *circuit = b->problem.circuit;
  double n = (double)b->samples, numbers = b->blocks.numbers;
  double step = 0.5 * n * log2(n) * (circuit->control_count + circuit->flow_count) +
                0.7 * (double)b->width * circuit->pattern.entries + 8.0 * b->size;
  double with_blocks = step + numbers * (numbers < 2e5 ? 0.5 : 1.2);
  double factoring =
      b->blocks.flops / 30 + numbers * (8 + 0.4 * circuit->slope_count / circuit->control_count);
  s->patience = 1 + (factoring / 2 + (b->blocks.count > 1 ? 6 : 2) * with_blocks) / step;
  s->stale_patience = 1 + factoring / 2 / with_blocks;
  if (numbers > MOST_BLOCK_NUMBERS ||
      (b->problem.solver == LD_KRYLOV_SOLVER && b->blocks.count == 1))
    s->patience = INFINITY;
}

static ld_status refresh(ld_newton *s) {
  LD_TRY(ld_balance_recentre(s->balance));
  find_residual(s, s->v);
  return s->jacobian.precondition ? ld_blocks_factor(s->balance) : LD_OK;
}

static ld_status run_gmres(ld_newton *s, double goal, double patience) {
  LD_TRY(ld_gmres_solve(&s->gmres, &s->jacobian, s->residual, goal, (int)fmin(patience, INT_MAX),
                        s->step));
  s->balance->krylov_steps += s->gmres.steps;
  return LD_OK;
}

static ld_status find_step(ld_newton *s, double goal, bool first) {
  ld_balance *b = s->balance;
  bool dense = b->problem.solver == LD_DENSE_SOLVER, has_factors = s->jacobian.precondition != NULL;
  if ((dense || !has_factors) && !first) LD_TRY(refresh(s));
  if (dense || isinf(s->patience)) return run_gmres(s, goal, INFINITY);
  LD_TRY(run_gmres(s, goal,
                   has_factors ? s->stale_patience + log(goal) / s->fresh_rate : s->patience));
  if (s->gmres.reduction <= goal) return LD_OK;
  s->jacobian.precondition = ld_blocks_solve;
  LD_TRY(has_factors ? refresh(s) : ld_blocks_factor(b));
  LD_TRY(run_gmres(s, goal, INFINITY));
  s->fresh_rate = fmin(log(s->gmres.reduction + 1e-16) / (s->gmres.steps + 1e-9), -1e-3);
  return LD_OK;
}

/* Halves the step until the residual falls. While a limiter acts the residual is not the circuit's
   own, and the limiter is the damping. */
static ld_status take_step(ld_newton *s) {
  ld_balance *b = s->balance;
  size_t remembered = b->samples * b->problem.circuit->junction_count * 2;
  double before = s->error, share = 1;
  bool was_limited = b->limited;
  ld_status status = LD_OK;
  memcpy(b->memory + remembered, b->memory, remembered * sizeof(double));
  for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++, share /= 2) {
    for (int k = 0; k <= b->size; k++) s->trial[k] = s->v[k] - share * s->step[k];
    status = ld_balance_evaluate(b, s->trial);
    if (status != LD_NOT_FINITE) LD_TRY(status);
    if (status == LD_OK) find_residual(s, s->trial);
    if (status == LD_OK &&
        (s->error < before || ((was_limited || b->limited) && isfinite(s->error)))) {
      memcpy(s->v, s->trial, (b->size + 1) * sizeof(double));
      return LD_OK;
    }
    memcpy(b->memory, b->memory + remembered, remembered * sizeof(double));
  }
  LD_TRY(status);
  LD_TRY(ld_balance_evaluate(b, s->v));
  find_residual(s, s->v);
  return LD_NO_CONVERGENCE;
}

/* The error to allow: a share of the alternating part, but no less than the rounding of the whole.
   The part counts as 3 V at most, since a grossly overdriven junction leaves only 26 mV. */
static double allowance(const ld_newton *s, double tolerance) {
  const ld_balance *b = s->balance;
  double alternating = 0, steady = 0;
  for (const double *row = s->v; row < s->v + b->size; row += b->width) {
    alternating += cblas_ddot((int)b->width - 2, row + 2, 1, row + 2, 1);
    steady += row[0] * row[0];
  }
  return tolerance * fmin(sqrt(alternating), 3) + 1e-14 * sqrt(steady + alternating);
}

static void blame(const ld_newton *s) {
  ld_balance *b = s->balance;
  size_t worst = cblas_idamax(b->size, s->residual, 1);
  ld_pair pair = b->problem.circuit->controls[worst / b->width];
  b->culprit.unknown = pair.p ? pair.p : pair.n;
  b->culprit.frequency = (int)(worst % b->width / 2) + 1;
}

static ld_status iterate(ld_newton *s, double tolerance, int most_steps) {
  ld_balance *b = s->balance;
  for (size_t k = 0; k < b->samples * b->problem.circuit->junction_count * 2; k++)
    b->memory[k] = INFINITY;
  LD_TRY(ld_balance_evaluate(b, s->v));
  LD_TRY(refresh(s));
  double runaway = 1e4 * (s->error + norm(b->size, s->v));
  double gain = 1;     /* how much larger than its residual the last step was */
  double progress = 1; /* the share of the residual that it left */
  for (int steps = 0; steps < most_steps; steps++) {
    double allowed = allowance(s, tolerance) / gain, before = s->error;
    if (before == 0 || (before <= allowed && !b->limited && steps > 0)) return LD_OK;
    /* Solving more finely than the next residual will be (Eisenstat and Walker), or than is
       wanted, is wasted. */
    double goal = fmax(fmin(0.03, progress * progress / 2), fmin(0.03, 0.3 * allowed / before));
    LD_TRY(find_step(s, b->careful ? fmin(goal, 1e-4) : goal, steps == 0));
    b->newton_steps++;
    before = s->error;
    double length = norm(b->size, s->step);
    gain = fmax(1, length / before);
    ld_status status = take_step(s);
    progress = s->error / before;
    /* A step of the size of rounding need not reduce anything. */
    bool stalled = status == LD_NO_CONVERGENCE || (status == LD_OK && progress > 0.5);
    double noise = allowance(s, 1e-7) + 1e-10 * norm(b->size, s->v);
    if (stalled && !b->limited && fmax(length, before) <= noise) return LD_OK;
    LD_TRY(status);
    if (!(norm(b->size, s->v) <= runaway)) break;
  }
  return LD_NO_CONVERGENCE;
}

ld_status ld_newton_solve(ld_newton *s, double *v, double tolerance, int most_steps) {
  s->v = v;
  ld_status status = iterate(s, tolerance, most_steps);
  if (status == LD_NO_CONVERGENCE) blame(s);
  return status;
}

ld_status ld_newton_make(ld_balance *b, ld_newton *s) {
  int size = b->size + 1; /* the residual's last number stays zero, so a step keeps to the plane */
  *s = (ld_newton){.balance = b,
                   .jacobian = {b, ld_balance_apply, NULL},
                   .residual = LD_NEW(b->arena, double, size),
                   .step = LD_NEW(b->arena, double, size),
                   .trial = LD_NEW(b->arena, double, size)};
  int most_steps = (int)fmax(30, fmin(MOST_KRYLOV_STEPS, MOST_KRYLOV_NUMBERS / size));
  LD_TRY(ld_gmres_make(b->arena, size, most_steps, &s->gmres));
  s->gmres.monitor = b->problem.monitor;
  LD_TRY(ld_blocks_plan(b, b->problem.solver == LD_DENSE_SOLVER));
  if (b->size > 0) count_patience(s);
  if (b->problem.solver != LD_DENSE_SOLVER) return LD_OK;
  s->jacobian.precondition = ld_blocks_solve;
  return b->blocks.numbers > 4 * MOST_BLOCK_NUMBERS ? LD_TOO_LARGE : LD_OK;
}
