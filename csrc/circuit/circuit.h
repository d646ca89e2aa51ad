/* A circuit's equations, by modified nodal analysis: in each row, the flows that leave sum to zero.

   Unknowns count from 1, and 0 is ground: a vector of them has size + 1 numbers, the first zero.
   Everything is placed by pairs. A pair of columns reads x_p - x_n; a pair of rows takes a flow out
   of p and into n. Linear elements are stamps. Devices read controls, and their models give flows,
   each of which enters a branch after `order` derivatives in time. */
#ifndef LD_CIRCUIT_H
#define LD_CIRCUIT_H

#include "base/model.h"
#include "base/sparse.h"
#include "pwl/model.h"

typedef struct {
  int p, n;
} ld_pair;

enum { LD_VARYING = -1 }; /* the order of a stamp whose value each analysis supplies by frequency */

/* The flow value (jω)^order (x_p - x_n), of order 0 or 1. */
typedef struct {
  ld_pair rows, columns;
  int order;
  double value;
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

/* The instances of one device. Each of its controls, branches, flows, slopes and limiters takes
   `instances` places in a row, so that one batch evaluates them all. */
typedef struct {
  const ld_model *model;
  const ld_pwl *pieces; /* NULL, or a model with the same flows of order 0 */
  int instances;
  int first_control, first_flow, first_slope, first_limiter;
} ld_group;

typedef struct {
  int size;
  const int *is_current; /* for each unknown */
  int stamp_count, varying_count, group_count, control_count, flow_count, slope_count;
  int limiter_count, branch_count, source_count;
  ld_stamp *stamps;
  ld_group *groups;
  ld_pair *controls;
  ld_pair *branches; /* the devices', then the sources' */
  ld_flow *flows;
  ld_slope *slopes;
  size_t scratch; /* doubles that ld_circuit_evaluate needs */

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

/* Lists the slopes and lays out the matrix, once the rest is filled in. */
ld_status ld_circuit_finish(ld_arena *arena, ld_circuit *circuit);

/* Each control, flow, slope and limiter has a row of `samples` numbers. `memory` may be NULL.
   Returns whether a limiter acted. */
bool ld_circuit_evaluate(const ld_circuit *circuit, size_t samples, const double *controls,
                         double *flows, double *slopes, double *memory, double *scratch);

/* The rows that a group's model works on, with `samples` numbers for each instance. */
ld_batch ld_group_batch(const ld_group *group, size_t samples, const double *controls,
                        double *flows, double *slopes, double *memory, double *scratch);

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
