/* How a loop is shared among OpenMP's threads, and stopped. */
#ifndef LD_THREADS_H
#define LD_THREADS_H

#include "base/status.h"
#include <stdatomic.h>

/* Whether the address space or the data are limited, as by `ulimit -v`. */
bool ld_memory_is_limited(void);

/* OpenMP's number; but 1 if memory is limited, as OpenMP ends a process that has no room for the
   stack of another thread. */
int ld_most_threads(void);

/* Passes a request to stop from the thread that may ask for it to all the others. */
typedef struct {
  const ld_monitor *monitor;
  atomic_bool stopped;
} ld_watch;

bool ld_watch_stopped(ld_watch *watch);

#endif
