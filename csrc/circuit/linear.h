/* The circuit with each device replaced by constant slopes, factored at many frequencies. */
#ifndef LD_LINEAR_H
#define LD_LINEAR_H

#include "base/lanes.h"
#include "circuit/devices.h"
#include <complex.h>

/* Up to eight frequencies that share their pivots. */
typedef struct {
  int count, frequencies[LD_LANES];
  const ld_pivots *pivots;
  ld_lanes *factors;
} ld_linear_batch;

/* Phasors come in rows, one for each pair, of the real and imaginary part at each frequency. */
typedef struct {
  const ld_circuit *circuit;
  const ld_monitor *monitor;
  int count;
  const double *hz;
  const double *varying; /* a row for each such stamp */
  const double *slopes;
  double *constant, *reactive; /* the matrix is constant + jω reactive + the rest */
  double leak;                 /* a conductance from every node to ground */
  double growth; /* is added to jω away from DC, for phasors that grow at that rate */
  bool has_rest;
  ld_lu *lu;
  ld_lanes *values, *work;
  double *first_lane; /* of the values, for KLU */
  int *queue;
  ld_arena factored; /* owns the pivots and the factors */
  int batch_count;
  ld_linear_batch *batches;
  ld_culprit culprit;
} ld_linear;

ld_status ld_linear_make(ld_arena *arena, const ld_circuit *circuit, int count, const double *hz,
                         const double *varying, ld_linear **made);

ld_status ld_linear_factor(ld_linear *linear, const double *slopes);

/* Both, for the slopes at an operating point x. */
ld_status ld_linear_at(ld_arena *arena, const ld_circuit *circuit, const double *x, int count,
                       const double *hz, const double *varying, const ld_monitor *monitor,
                       ld_linear **made);

/* With `flows` leaving through the pairs `from`, finds the voltages across the pairs `to`. */
void ld_linear_respond(const ld_linear *linear, int from_count, const ld_pair *from,
                       const double *flows, int to_count, const ld_pair *to, double *voltages);

/* The adjoint of that map, with the pairs' roles exchanged: `from` are voltages and `to` flows. */
void ld_linear_respond_adjoint(const ld_linear *linear, int from_count, const ld_pair *from,
                               const double *seeds, int to_count, const ld_pair *to,
                               double *sensitivities);

#endif
