/* A circuit's equations, by modified nodal analysis: in each row, the flows that leave sum to zero.

   Unknowns count from 1, and 0 is ground: a vector of them has size + 1 numbers, the first zero.
   Everything is placed by pairs. A pair of columns reads x_p - x_n; a pair of rows takes a flow out
   of p and into n. Linear elements are stamps. Devices read controls, and their models give flows,
   each of which enters a branch after `order` derivatives in time. */
#ifndef LD_CIRCUIT_H
#define LD_CIRCUIT_H

#include "base/model.h"
#include "base/sparse.h"
#include "circuit/junction.h"
#include "pwl/model.h"
#include <complex.h>

typedef struct {
  int p, n;
} ld_pair;

/* The orders that are not powers of jω. */
enum {
  LD_VARYING = -1, /* each analysis supplies the stamp's value by frequency */
  LD_STATIC = -2,  /* the term acts at DC alone, where it fixes a trapped charge or flux */
  LD_DELAYED = -3, /* the stamp reads its columns as they were `delay` ago */
};

/* The flow value (jω)^order (x_p - x_n), of order 0 or 1, or one of those above. */
typedef struct {
  ld_pair rows, columns;
  int order;
  double value, delay;
} ld_stamp;

typedef struct {
  int branch, order;
  double scale;
  double band; /* the frequency beyond which orders above 1 stop growing */
} ld_flow;

/* One derivative of a flow by a control. */
typedef struct {
  int flow, control;
} ld_slope;

/* The instances of one device. Each of its controls, branches, flows, slopes and junctions takes
   `instances` places in a row, so that one batch evaluates them all. */
typedef struct {
  const ld_model *model;
  const ld_pwl *pieces; /* NULL, or a model with the same flows of order 0 */
  int instances, junction_count;
  const ld_junction *junctions;
  int first_control, first_flow, first_slope, first_junction;
} ld_group;

typedef struct {
  int size;
  const int *is_current; /* for each unknown */
  int stamp_count, varying_count, group_count, control_count, flow_count, slope_count;
  int junction_count, branch_count, source_count;
  ld_stamp *stamps;
  ld_group *groups;
  ld_pair *unknowns; /* ground and each unknown, against ground */
  ld_pair *controls;
  double *thermals;  /* for each control, the thermal voltage of a junction that it drives, or 0 */
  ld_pair *branches; /* the devices', then the sources' */
  ld_flow *flows;
  ld_slope *slopes;
  double evaluation_work; /* of all the devices at one sample, as ld_work counts it */
  size_t scratch;         /* doubles that ld_circuit_evaluate needs */

  ld_pattern pattern;
  int *stamp_slots, *slope_slots; /* four each: pp, pn, np, nn */
  int *diagonal_slots;            /* for each unknown, from 1 */
} ld_circuit;

/* Where an analysis failed; zero for what does not apply. */
typedef struct {
  int unknown;
  int flow, frequency; /* counted from 1 */
  bool floating;       /* the unknown has no DC path to ground */
} ld_culprit;

/* Finds the junctions, lists the slopes and lays out the matrix, once the rest is filled in. */
ld_status ld_circuit_finish(ld_arena *arena, ld_circuit *circuit);

/* What multiplies a flow, or a stamp that is not LD_VARYING, at a frequency of either sign. */
double complex ld_flow_weight(const ld_flow *flow, double hz);
double complex ld_stamp_weight(const ld_stamp *stamp, double hz);

static inline bool ld_acts_at_dc(int order) {
  return order <= 0;
}

static inline double ld_across(const double *x, ld_pair pair) {
  return x[pair.p] - x[pair.n];
}

static inline void ld_add_flow(double *rows, ld_pair pair, double flow) {
  rows[pair.p] += flow;
  rows[pair.n] -= flow;
}

/* A matrix has pattern.entries + 1 values; the last takes what falls on ground. */
static inline void ld_add_entry(double *matrix, const int *slots, double value) {
  matrix[slots[0]] += value;
  matrix[slots[1]] -= value;
  matrix[slots[2]] -= value;
  matrix[slots[3]] += value;
}

#endif
