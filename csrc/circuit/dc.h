/* The circuit at DC: its equations, its operating point, its curves and all its solutions. */
#ifndef LD_DC_H
#define LD_DC_H

#include "circuit/devices.h"

typedef struct {
  const ld_circuit *circuit;
  const ld_monitor *monitor;
  ld_lu *lu;
  double *drive;        /* each source's flow */
  double *conductances; /* each stamp's value at DC */
  double *linear;       /* their matrix */
  ld_devices devices;
  double *residual, *jacobian, *step, *anchor, *solved, *balanced;
  bool limited;     /* the last evaluation was not exact */
  bool degenerate;  /* the last Jacobian was singular, or as good as, at culprit.unknown */
  int held_by_gmin; /* a node of the operating point that leaks alone hold, far beyond the supplies
                     */
  int most_strides; /* of a continuation */
  ld_culprit culprit;
} ld_dc;

/* An unknown with no DC path to ground, or 0. `parents` is workspace of 2 (size + 1) items. */
int ld_dc_floating(const ld_circuit *circuit, const double *varying, int *parents);

/* LD_SINGULAR, with the culprit, if a node floats. `varying` has the DC value of each such stamp.
 */
ld_status ld_dc_make(ld_arena *arena, const ld_circuit *circuit, const double *varying,
                     const double *drive, ld_dc *dc);

/* Fills in the residual and the slopes at x. A flow that is not finite counts as zero, and gives
   LD_NOT_FINITE. */
ld_status ld_dc_evaluate(ld_dc *dc, const double *x, ld_evaluation how);

void ld_dc_assemble(ld_dc *dc); /* the Jacobian, from the devices' slopes */

/* Factors the Jacobian; if it is singular, with a slight leak from every node. */
ld_status ld_dc_factor(ld_dc *dc);

/* Solves with the factors, for a vector whose first number stands for ground. */
void ld_dc_solve(ld_dc *dc, double *right);

/* The size of the Newton step that led to x, over one that is small enough to be the last; but at
   least 1. If it is more, the culprit is named. */
double ld_dc_step_size(ld_dc *dc, const double *x, const double *step);

/* Newton's method from x, which must be near. */
ld_status ld_dc_polish(ld_dc *dc, double *x);

/* Finds an operating point from any x, by limiting and continuation. One that only leaks
   hold up, or that strains the devices, is taken only if no gentler one is found. */
ld_status ld_dc_operating_point(ld_dc *dc, double *x);

/* A growing list of solutions. The first number of each, in ground's place, is the input. */
typedef struct {
  ld_arena *arena;
  size_t width, count, capacity;
  double *numbers;
  int jumps; /* of a curve, where a law is not continuous */
} ld_points;

ld_status ld_points_add(ld_points *points, double input, const double *x);

/* A curve on which one source's flow is gain * input. */
typedef struct {
  int source;
  double gain, from, to;
  double tolerance; /* of the chords of a smooth curve, as a share of the largest values */
  double step;      /* the most that its input may change from point to point */
} ld_sweep;

/* Sets a vector to the right-hand side that a unit of the input gives. */
void ld_sweep_drive(const ld_circuit *circuit, const ld_sweep *sweep, double *right);

/* Each follows the curve from its solution x at `from` until the input reaches `to`, setting out
   with the input rising (heading = 1) or falling (-1). LD_NO_CONVERGENCE if it never gets there. */
ld_status ld_follow_arc(ld_arena *arena, ld_dc *dc, const ld_sweep *sweep, double heading,
                        double *x, ld_points *points);
ld_status ld_hop_breakpoints(ld_arena *arena, ld_dc *dc, const ld_sweep *sweep, double heading,
                             double *x, ld_points *points);

/* The whole curve, by one of those two, from the guess `start` at its first point. `furthest`
   advances to the input nearest `to` that was reached, which explains a failure. */
ld_status ld_trace(ld_arena *arena, ld_dc *dc, const ld_sweep *sweep, double *start,
                   ld_points *points, double *furthest);

/* Every isolated solution of a piecewise-linear circuit; `continuum` is set if there are others. */
ld_status ld_all_solutions(ld_arena *arena, ld_dc *dc, ld_points *points, bool *continuum);

#endif
