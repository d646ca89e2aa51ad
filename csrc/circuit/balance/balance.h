/* Harmonic balance. The unknowns v are the spectra of the devices' controls.

   Each slope's mean goes into the linear network, which keeps that regular and makes it a good
   preconditioner. With Z the network's response to flows, and w(v) the sources' flows and all that
   the devices add to their means, the equation is r(v) = v - Z w(v) = 0, in volts.

   One more unknown follows the spectra in v: the level of the sources' tones. Its equation holds v
   on a plane across `normal`, which either fixes the level or lets continuation round a fold. */
#ifndef LD_BALANCE_H
#define LD_BALANCE_H

#include "base/gmres.h"
#include "circuit/linear.h"
#include "spectral/convolution.h"
#include "spectral/sampler.h"

typedef enum { LD_ANY_SOLVER, LD_DENSE_SOLVER, LD_KRYLOV_SOLVER } ld_solver;

typedef struct {
  const ld_circuit *circuit;
  const ld_sampler *sampler;
  const ld_convolution *tables; /* NULL to evaluate the devices on samples */
  const double *varying;        /* as ld_linear takes them */
  const double *sources;        /* the spectrum of each one's flow */
  ld_solver solver;
  int strong_tone;
  double tolerance; /* of r, as a share of v's alternating part */
  const ld_monitor *monitor;
} ld_balance_problem;

/* The Jacobian's diagonal blocks, each for the frequencies that differ only in the strong tone's
   harmonic number: its conversion matrices. With one block for all, this is the dense solver. */
typedef struct {
  int count;
  int *starts, *frequencies; /* of each block in turn */
  double flops, numbers;     /* to factor them all, and to store them */
  double *matrices, *vector;
  int *pivots;
  double *response, *gains; /* workspace of ld_blocks_factor */
  double complex *coefficients;
} ld_blocks;

typedef struct {
  ld_balance_problem problem;
  ld_arena *arena;
  size_t width, samples; /* doubles in a spectrum, and in a waveform */
  int size;              /* doubles in v, before the level */
  double full_drive;     /* the level at which the tones are as given */
  double *normal;
  ld_linear *linear;
  ld_blocks blocks;
  double *means;                                    /* of the slopes, as the network has them */
  double *flows, *branch_flows, *changes;           /* spectra */
  double *control_waves, *flow_waves, *slope_waves; /* waveforms */
  double *memory, *scratch, *slope_spectra;
  double complex *bins;
  bool limited;
  bool careful; /* steps start near the solution: no limiter acts, and each is found accurately */
  ld_culprit culprit;
  int newton_steps, krylov_steps, factorisations;
  int folds;      /* at which continuation turned back */
  double reached; /* the greatest share of the drive that it solved for */
} ld_balance;

ld_status ld_balance_make(ld_arena *arena, const ld_balance_problem *problem, ld_balance *balance);

/* Finds the devices' flows and slopes at v. */
ld_status ld_balance_evaluate(ld_balance *balance, const double *v);

/* Moves the present slopes' means into the network. */
ld_status ld_balance_recentre(ld_balance *balance);

/* The voltages Z w across some pairs, for the v last evaluated. */
void ld_balance_respond(ld_balance *balance, const double *v, int count, const ld_pair *pairs,
                        double *voltages);

/* y = (∂r/∂v) x, as an ld_operator. */
void ld_balance_apply(void *balance, const double *x, double *y);

ld_status ld_blocks_plan(ld_balance *balance, bool whole);
ld_status ld_blocks_factor(ld_balance *balance);
void ld_blocks_solve(void *balance, double *x);

/* Whether the spectra x of ground and the unknowns, with the flows last evaluated, satisfy the
   circuit's own equations. This shares no arithmetic with r, which a runaway can cancel to zero. */
ld_status ld_balance_verify(ld_balance *balance, const double *x);

/* Newton's method, with what it keeps from one solve to the next. */
typedef struct {
  ld_balance *balance;
  ld_gmres gmres;
  ld_operator jacobian;
  double patience; /* the GMRES steps that cost as much as factoring the blocks and using them */
  double stale_patience; /* the further steps with old factors that cost as much as new ones */
  double fresh_rate;     /* the logarithm of what one GMRES step achieved with new factors */
  double *v, *residual, *step, *trial;
  double error; /* the residual's norm */
} ld_newton;

ld_status ld_newton_make(ld_balance *b, ld_newton *s);

/* From v, and across balance->normal. */
ld_status ld_newton_solve(ld_newton *s, double *v, double tolerance, int most_steps);

/* Solves at full drive, from v. */
ld_status ld_balance_directly(ld_newton *newton, double *v);

/* The same through a series of circuits that leak less and less. */
ld_status ld_balance_damped(ld_newton *newton, double *v);

/* The same by turning the tones up from nothing, with v at the operating point. */
ld_status ld_balance_gradually(ld_newton *newton, double *v);

#endif
