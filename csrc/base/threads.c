#include "base/threads.h"

#include <omp.h>
#include <sys/resource.h>

static bool is_limited(int resource) {
  struct rlimit limit;
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

bool ld_memory_is_limited(void) {
  return is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA);
}

int ld_most_threads(void) {
  return ld_memory_is_limited() ? 1 : omp_get_max_threads();
}

bool ld_watch_stopped(ld_watch *watch) {
  if (omp_get_thread_num() == 0 && ld_poll(watch->monitor) != LD_OK) watch->stopped = true;
  return watch->stopped;
}
