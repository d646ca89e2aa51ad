/* Oscillations by harmonic balance. Time has no origin, so one control's fundamental is held real,
   and the frequency takes the place of its imaginary part among the unknowns.

   The operating point solves the same equations, and draws Newton's method. So the amplitude is
   held too at first, and in its place the unknown is the rate at which the phasors grow. With no
   amplitude that is the unstable pole; the amplitude rises until it is zero. */
#include "circuit/balance/balance.h"

#include "base/lapack.h"
#include <math.h>
#include <string.h>

enum { MOST_RUNGS = 80, RUNG_STEPS = 12 };
static const double FIRST_VOLTS = 0.02, MOST_VOLTS = 1e5;
static const double NUDGE = 1e-6; /* of a parameter, for the equations' derivative by it */

static void set_frequencies(ld_linearised *lin, double detuning, double growth) {
  const double *hz = lin->problem.sampler->set->hz;
  for (size_t f = 0; f < lin->width / 2; f++) lin->hz[f] = hz[f] * (1 + detuning);
  lin->linear->growth = 2 * LD_PI * hz[1] * growth;
}

ld_status ld_oscillation_retune(ld_balance *b, const double *v) {
  const double *parameters = v + b->lin.size;
  if (!(fabs(parameters[LD_DETUNING] - 1) < 1.95)) return LD_NOT_FINITE;
  set_frequencies(&b->lin, parameters[LD_DETUNING], parameters[LD_GROWTH]);
  if (!b->lin.linear->slopes) return ld_linearised_recentre(&b->lin);
  ld_status status = ld_linear_factor(b->lin.linear, b->lin.means);
  return status == LD_SINGULAR ? LD_NOT_FINITE : status;
}

/* The differences are taken of the rows' sums, which are smooth however sharp a resonance is. */
void ld_oscillation_columns(ld_balance *b, const double *v) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  const double *parameters = v + lin->size;
  ld_balance_respond(b, v, circuit->size + 1, circuit->unknowns, b->x);
  for (int e = 0; e < 2; e++) {
    if (lin->exchanges[e].place < 0) continue;
    double *columns[2] = {lin->exchanges[e].column, lin->right};
    for (int side = 0; side < 2; side++) {
      double nudge = side ? NUDGE : -NUDGE;
      set_frequencies(lin, parameters[LD_DETUNING] + (e == 0) * nudge,
                      parameters[LD_GROWTH] + (e == 1) * nudge);
      ld_balance_sum_rows(b);
      ld_linear_respond(lin->linear, circuit->size + 1, circuit->unknowns, b->rows,
                        circuit->control_count, circuit->controls, columns[side]);
    }
    for (int k = 0; k < lin->size; k++)
      columns[0][k] = (columns[0][k] - columns[1][k]) / (2 * NUDGE);
  }
  set_frequencies(lin, parameters[LD_DETUNING], parameters[LD_GROWTH]);
}

/* Chooses the control with the largest fundamental, and returns the place of its real part. */
static int reference_place(const ld_linearised *lin, const double *v) {
  int best = 2;
  for (int place = 2; place < lin->size; place += (int)lin->width)
    if (hypot(v[place], v[place + 1]) > hypot(v[best], v[best + 1])) best = place;
  return best;
}

/* Shifts time so that the reference is real, and frees the frequency. */
static ld_status free_frequency(ld_balance *b, double *v) {
  ld_linearised *lin = &b->lin;
  if (lin->size == 0 || lin->problem.sampler->set->rule.tones > 1) return LD_INVALID;
  int place = reference_place(lin, v);
  double angle = atan2(v[place + 1], v[place]);
  for (size_t f = 1; f < lin->width / 2; f++) {
    double complex turn = cexp(-angle * (double)f * I);
    for (double *row = v; row < v + lin->size; row += lin->width)
      ((double complex *)row)[f] *= turn;
  }
  for (int e = 0; e < 2; e++) lin->exchanges[e].column = LD_NEW(lin->arena, double, lin->size);
  lin->exchanges[0].place = place + 1;
  v[lin->size + LD_LEVEL] = b->full_drive;
  return ld_arena_status(lin->arena);
}

static ld_status settle(ld_balance *b, double *v) {
  int place = b->lin.exchanges[0].place - 1;
  double before = v[place];
  b->lin.exchanges[1].place = -1;
  v[b->lin.size + LD_GROWTH] = 0;
  LD_TRY(ld_newton_solve(b, v, b->problem.tolerance, b->problem.most_steps));
  return v[place] > 0.3 * before ? LD_OK
                                 : LD_NO_CONVERGENCE; /* or it is falling to the operating point */
}

ld_status ld_oscillation_directly(ld_balance *b, double *v) {
  LD_TRY(free_frequency(b, v));
  return settle(b, v);
}

/* Just beside a pole, the response to any flows is its mode. */
static ld_status add_mode(ld_balance *b, double *v) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  b->careful = true;
  LD_TRY(ld_balance_evaluate(b, v));
  b->careful = false;
  set_frequencies(lin, 0, 1.001 * v[lin->size + LD_GROWTH]);
  LD_TRY(ld_linearised_recentre(lin));
  memset(lin->branch_flows, 0, lin->width * circuit->branch_count * sizeof(double));
  for (int k = 0; k < circuit->branch_count; k++)
    lin->branch_flows[k * lin->width + 2] = cos(k * k);
  ld_linear_respond(lin->linear, circuit->branch_count, circuit->branches, lin->branch_flows,
                    circuit->control_count, circuit->controls, lin->right);
  const double *largest = lin->right + reference_place(lin, lin->right);
  double size = hypot(largest[0], largest[1]);
  cblas_daxpy(lin->size, FIRST_VOLTS / size, lin->right, 1, v, 1);
  return size > 0 ? LD_OK : LD_NO_CONVERGENCE;
}

ld_status ld_oscillation_from_pole(ld_balance *b, double *v) {
  ld_linearised *lin = &b->lin;
  int count = lin->size + LD_PARAMETERS;
  double *trial = LD_NEW(lin->arena, double, count), *heading = LD_NEW(lin->arena, double, count);
  LD_TRY(ld_arena_status(lin->arena));
  if (lin->size == 0) return LD_NO_CONVERGENCE;
  LD_TRY(add_mode(b, v));
  LD_TRY(free_frequency(b, v));
  int place = lin->exchanges[0].place - 1, growth = lin->size + LD_GROWTH;
  /* The rungs lie on straight lines through the last two; the first is the operating point. */
  for (int at = 2; at < lin->size; at += (int)lin->width)
    for (int k = at; k < at + 2; k++) {
      heading[k] = v[k] / FIRST_VOLTS;
      v[k] = 0;
    }
  double stride = FIRST_VOLTS;
  for (int rung = 0; rung < MOST_RUNGS && stride > 1e-4 * v[place] && v[place] < MOST_VOLTS;
       rung++) {
    int steps = b->newton_steps;
    for (int k = 0; k < count; k++) trial[k] = v[k] + stride * heading[k];
    lin->exchanges[1].place = place;
    ld_status status = ld_newton_solve(b, trial, 1e-3, RUNG_STEPS);
    if (status == LD_OK && trial[growth] <= 0) {
      double share = v[growth] / (v[growth] - trial[growth]);
      for (int k = 0; k < count; k++)
        trial[k] = v[k] + (v[place] > 0 ? share : sqrt(share)) * (trial[k] - v[k]);
      status = settle(b, trial);
      if (status == LD_OK) memcpy(v, trial, count * sizeof *v);
      if (ld_is_final(status)) return status;
    }
    if (status != LD_OK && ld_is_final(status)) return status;
    if (status != LD_OK) { /* while a piecewise-linear circuit is linear, its network is singular */
      stride *= v[place] > 0 || rung > MOST_RUNGS / 8 ? 0.3 : 2;
      continue;
    }
    for (int k = 0; k < count; k++) heading[k] = (trial[k] - v[k]) / stride;
    memcpy(v, trial, count * sizeof *v);
    stride *= b->newton_steps - steps <= 3 ? 2.5 : 1.2;
  }
  return LD_NO_CONVERGENCE;
}
