/* Harmonic balance. The unknowns v are the spectra of the devices' controls.

   With Z the response to flows of the network that has the slopes' means in it, and w(v) the
   sources' flows and all that the devices add to their means, the equation is
   r(v) = v - Z w(v) = 0, in volts. Its Jacobian is the linearised steady state.

   Three parameters follow the spectra in v. The level of the sources' tones either stays fixed or
   lets continuation round a fold. The other two are an oscillator's. */
#ifndef LD_BALANCE_H
#define LD_BALANCE_H

#include "circuit/balance/linearised.h"
#include "spectral/convolution.h"

enum {
  LD_LEVEL,
  LD_DETUNING, /* the share by which the frequencies are above the set's */
  LD_GROWTH,   /* the rate at which the phasors grow, over the set's fundamental in rad/s */
  LD_PARAMETERS,
};

typedef struct {
  ld_linearised_problem linearised;
  const ld_convolution *tables; /* NULL to evaluate the devices on samples */
  const double *sources;        /* the spectrum of each one's flow */
  double tolerance;             /* of r, as a share of v's alternating part */
  int most_steps;               /* of Newton's method at full drive */
} ld_balance_problem;

typedef struct {
  ld_balance_problem problem;
  ld_linearised lin;
  double full_drive;   /* the level at which the tones are as given */
  double *flows;       /* spectra */
  double *first_flows; /* NULL, or takes those of the next evaluation */
  double *memory, *scratch, *slope_spectra;
  double *x, *rows, *sizes; /* workspace: spectra for all the rows, and a number for each */
  bool limited;
  bool careful; /* steps start near the solution: no junction is limited, and each is found
                   accurately */
  double *v, *residual, *step, *trial; /* of Newton's method */
  double error;                        /* the residual's norm */
  int newton_steps;
  int folds;      /* at which continuation turned back */
  double reached; /* the greatest share of the drive that it solved for */
} ld_balance;

/* It must not move. */
ld_status ld_balance_make(ld_arena *arena, const ld_balance_problem *problem, ld_balance *balance);

/* Sets full_drive. */
void ld_balance_scale_drive(ld_balance *balance, double full_drive);

/* Finds the devices' flows and slopes at v. */
ld_status ld_balance_evaluate(ld_balance *balance, const double *v);

/* The voltages Z w across some pairs, for the v last evaluated. */
void ld_balance_respond(ld_balance *balance, const double *v, int count, const ld_pair *pairs,
                        double *voltages);

/* Sets `rows` to the sum of the flows out of each row, for the unknowns in `x` and the flows last
   evaluated, and `sizes` to the sum of their sizes. */
void ld_balance_sum_rows(ld_balance *balance);

/* Sets `x` from v, and checks it in the circuit's own equations. That shares no arithmetic with r,
   which a runaway can cancel to zero. */
ld_status ld_balance_verify(ld_balance *balance, const double *v);

/* Newton's method from v, and across lin.normal. */
ld_status ld_newton_solve(ld_balance *balance, double *v, double tolerance, int most_steps);

/* The ways to a solution at full drive. The last two start from the operating point. */
ld_status ld_balance_directly(ld_balance *balance, double *v);
ld_status ld_balance_gmin_stepping(ld_balance *balance, double *v);
ld_status ld_balance_source_stepping(ld_balance *balance, double *v);

/* An oscillation, on one tone: from a guess; or grown from the operating point, whose unstable pole
   is at the set's fundamental and v's LD_GROWTH. */
ld_status ld_oscillation_directly(ld_balance *balance, double *v);
ld_status ld_oscillation_from_pole(ld_balance *balance, double *v);

/* For Newton's method: puts the network at v's detuning and growth; and finds their columns of J.
 */
ld_status ld_oscillation_retune(ld_balance *balance, const double *v);
void ld_oscillation_columns(ld_balance *balance, const double *v);

#endif
