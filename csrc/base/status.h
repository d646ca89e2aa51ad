/* How C code reports failure: it returns a status, and never prints or exits. */
#ifndef LD_STATUS_H
#define LD_STATUS_H

#include <stdbool.h>

typedef enum {
  LD_OK,
  LD_NO_MEMORY,
  LD_INVALID,
  LD_TOO_LARGE,
  LD_NOT_FINITE,
  LD_SINGULAR,
  LD_NO_CONVERGENCE,
  LD_INTERRUPTED,
  LD_OUT_OF_WORK,
} ld_status;

/* Passes a failure up. The caller's arena owns all memory, so nothing needs undoing. */
#define LD_TRY(call)                                                                               \
  do {                                                                                             \
    ld_status tried = (call);                                                                      \
    if (tried != LD_OK) return tried;                                                              \
  } while (0)

/* Success, or a failure that another start or a shorter step would not cure. */
static inline bool ld_is_final(ld_status status) {
  return status != LD_NO_CONVERGENCE && status != LD_NOT_FINITE && status != LD_SINGULAR;
}

/* Lets a long computation be watched and stopped. Only the thread that started it may ask. */
typedef struct ld_monitor {
  bool (*stop_requested)(const struct ld_monitor *monitor);
} ld_monitor;

static inline ld_status ld_poll(const ld_monitor *monitor) {
  return monitor && monitor->stop_requested(monitor) ? LD_INTERRUPTED : LD_OK;
}

/* A bound on a computation. Work is counted, not timed, so that every run takes the same path. Its
   unit is about a nanosecond of one core. */
typedef struct {
  const ld_monitor *monitor;
  double spent, allowed;
} ld_work;

static inline ld_status ld_spend(ld_work *work, double amount) {
  work->spent += amount;
  return work->spent > work->allowed ? LD_OUT_OF_WORK : ld_poll(work->monitor);
}

#endif
