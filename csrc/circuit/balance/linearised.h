/* A steady state, linearised: each slope is a waveform, and changes of the controls are spectra.

   Each slope's mean goes into the linear network, which keeps that regular and makes it a good
   preconditioner. With Z the network's response to flows, and Δ the slopes less their means, the
   Jacobian is J = I - Z Δ (Närhi, equations 39 to 42). Newton's method solves with it. Its adjoint
   tells how one output moves with every flow, and so gives truncation errors, noise, conversion
   gains and the effect of a model's uncertainty.

   Adjoints are for the mean over time of a product of waveforms: <a, b> = a_0 b_0 + Σ Re(a* b) / 2.

   One more number follows the spectra in a vector: a change of the level of the sources' tones. Its
   equation holds the vector on a plane across `normal`. */
#ifndef LD_LINEARISED_H
#define LD_LINEARISED_H

#include "base/gmres.h"
#include "circuit/linear.h"
#include "spectral/sampler.h"

typedef enum { LD_ANY_SOLVER, LD_DENSE_SOLVER, LD_KRYLOV_SOLVER } ld_solver;

typedef struct {
  const ld_circuit *circuit;
  const ld_sampler *sampler;
  const double *varying; /* as ld_linear takes them */
  ld_solver solver;
  int strong_tone;
  ld_work *work;
} ld_linearised_problem;

/* A family is the products that differ only in the strong tone's harmonic number. J's diagonal
   block for each is a conversion matrix. The first family, with DC, is its own mirror image, and
   has a real block; with the dense solver it has all the frequencies. The others' blocks are
   complex. */
typedef struct {
  int count;
  int *family_of;        /* each frequency */
  int *starts, *members; /* of each family in turn, by rising harmonic; negative if conjugated */
  int *owners; /* of each family: the first whose frequencies are so near that its block serves */
  size_t *matrix_starts, *pivot_starts; /* of those that own their blocks */
  double flops, numbers, applied; /* to factor them all, to store them, and to solve with them */
  double *matrices, *vector;
  int *pivots;
  double *response, *gains; /* workspace of ld_blocks_factor */
  double complex *coefficients;
} ld_blocks;

/* An oscillator's parameter takes the place, in a vector, of a number that is held fixed. */
typedef struct {
  int place;      /* or -1 */
  double *column; /* of J for the parameter */
} ld_exchange;

typedef struct {
  ld_linearised_problem problem;
  ld_arena *arena;
  size_t width, samples; /* doubles in a spectrum, and in a waveform */
  int size;              /* doubles in the controls' spectra */
  double *hz;            /* at first the set's */
  ld_linear *linear;
  double *slope_waves, *means;
  double *drive; /* each source's spectrum for a unit of level, with no DC */
  double *normal;
  ld_exchange exchanges[2];
  double
      *weights; /* NULL, or a spectrum of what a residual is multiplied by, then the reciprocals */

  ld_blocks blocks;
  ld_gmres gmres;
  bool has_factors, is_adjoint;
  double step_work, factor_work;
  double patience; /* the GMRES steps that cost as much as factoring the blocks and using them */
  double stale_patience; /* the further steps with old factors that cost as much as new ones */
  double fresh_rate;     /* the logarithm of what one GMRES step achieved with new factors */
  int krylov_steps, factorisations;
  ld_culprit culprit;

  double *control_waves, *flow_waves, *changes, *branch_flows, *copy, *right; /* workspace */
  double complex *bins;
} ld_linearised;

/* It must not move. Its user then fills in the slopes' waveforms. */
ld_status ld_linearised_make(ld_arena *arena, const ld_linearised_problem *problem,
                             ld_linearised *lin);

/* Fills in the slopes from `count` points of ground and the unknowns, which the samples repeat. */
ld_status ld_linearised_along(ld_linearised *lin, size_t count, const double *x);

/* Moves the present slopes' means into the network, and factors it at `hz`. */
ld_status ld_linearised_recentre(ld_linearised *lin);

/* changes = Δ x, for changes x of the controls. */
void ld_linearised_modulate(ld_linearised *lin, const double *x);

/* Sums `changes` of the flows, each after its derivatives in time, into the devices' branches. */
void ld_linearised_collect(ld_linearised *lin);

/* y = J x, or its adjoint if is_adjoint. */
void ld_linearised_apply(ld_linearised *lin, const double *x, double *y);

/* Solves J x = right to the share `goal`, if it can: see gmres.reduction. Factors that serve too
   badly are made anew, after `refresh` if that is not NULL; it may change `right`. */
ld_status ld_linearised_solve(ld_linearised *lin, const double *right, double goal, double *x,
                              ld_status (*refresh)(void *), void *context);

/* For the output <seeds, x> + <flows, the devices' flows>, where x is the spectra of ground and the
   unknowns. `seeds` becomes the output's sensitivity to a flow out of each row, and `flows` that to
   an error in each of the devices' flows. LD_NO_CONVERGENCE if it gets nowhere near the goal. */
ld_status ld_linearised_adjoint(ld_linearised *lin, double goal, double *seeds, double *flows);

/* The adjoint of collecting and modulating, from the branch flows to the controls. `direct` is
   NULL, or is added to the flows on the way. With no `controls`, it stops at the flows' `changes`.
 */
void ld_linearised_disperse(ld_linearised *lin, const double *direct, double *controls);

ld_status ld_blocks_plan(ld_linearised *lin);
ld_status ld_blocks_factor(ld_linearised *lin);
void ld_blocks_solve(void *linearised, double *x);

#endif
