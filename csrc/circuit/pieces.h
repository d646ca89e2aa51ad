/* The boundaries of a circuit whose devices are all piecewise linear at DC. A region is named by
   the sign of the distance from each boundary. */
#ifndef LD_PIECES_H
#define LD_PIECES_H

#include "circuit/circuit.h"

/* One term of one instance. Those of a group are in order of term, then of instance. */
typedef struct {
  const ld_group *group;
  int instance, term;
  double norm; /* of alpha */
} ld_boundary;

typedef struct {
  const ld_circuit *circuit;
  int count;
  ld_boundary *boundaries;
} ld_pieces;

ld_status ld_pieces_make(ld_arena *arena, const ld_circuit *circuit, ld_pieces *pieces);

/* The distance from boundary k, and its two parts: ld_boundary_rate(x) - ld_boundary_offset. */
double ld_boundary_distance(const ld_pieces *pieces, int k, const double *x);
double ld_boundary_rate(const ld_pieces *pieces, int k, const double *x);
double ld_boundary_offset(const ld_pieces *pieces, int k);

/* The circuit's slopes in a region, where a sign of zero leaves its term out. With no signs, the
   sizes that they would have if no terms cancelled. */
void ld_region_slopes(const ld_pieces *pieces, const double *signs, double *slopes);

/* Adds to the rows what a unit of |distance| from boundary k makes flow; for k = -1, the models'
   constant parts. */
void ld_add_term_flows(const ld_pieces *pieces, int k, double *rows);

#endif
