/* A circuit in time: f(x, t) + dq(x)/dt = 0, with the matrices G = ∂f/∂x and C = ∂q/∂x.

   The rows that hold a charge or a flux are its states. What has no such form is LD_INVALID: a
   stamp that varies with frequency, or a flow above order 1. Static terms do not act in time. */
#ifndef LD_DYNAMICS_H
#define LD_DYNAMICS_H

#include "circuit/devices.h"
#include "circuit/time/trajectory.h"

/* An entry of C. */
typedef struct {
  int slot, state, column;
} ld_storage;

typedef struct {
  const ld_circuit *circuit;
  int state_count, storage_count;
  int *state_rows;
  ld_storage *storage;
  bool *is_stored; /* for each unknown, whether a charge or flux depends on it */
  double *conductances, *capacitances; /* the stamps' G and C */
  double shortest_delay;               /* infinite if no stamp is delayed */
} ld_dynamics;

ld_status ld_dynamics_make(ld_arena *arena, const ld_circuit *circuit, ld_dynamics *dynamics);

/* Sets `matrix` to G + rate C, and `stored` to the entries of C that `storage` lists. The slopes
   lie `stride` numbers apart. `work` has room for a matrix. */
void ld_dynamics_assemble(const ld_dynamics *dynamics, const double *slopes, size_t stride,
                          double rate, double *matrix, double *stored, double *work);

/* rows += factor times what the delayed stamps carry at time t, from the earlier values in `path`.
 */
void ld_add_delayed_flows(const ld_circuit *circuit, const ld_trajectory *path, double t,
                          double factor, double *rows);

/* Makes the last of some vectors the first, and returns it. */
static inline double *ld_recycle_oldest(double **latest_first, int count) {
  double *oldest = latest_first[count - 1];
  for (int j = count - 1; j > 0; j--) latest_first[j] = latest_first[j - 1];
  latest_first[0] = oldest;
  return oldest;
}

/* q += factor C x, with q by state. */
static inline void ld_add_charges(const ld_dynamics *d, const double *stored, double factor,
                                  const double *x, double *q) {
  for (int e = 0; e < d->storage_count; e++)
    q[d->storage[e].state] += factor * stored[e] * x[d->storage[e].column];
}

#endif
