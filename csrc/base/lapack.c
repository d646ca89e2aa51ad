#include "base/lapack.h"

#include "base/threads.h"
#include <signal.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 10 }; /* for what takes a millisecond where there is room */

/* Ends OpenBLAS's own threads, whose work areas then go to its pool. Serial builds lack it. */
int blas_thread_shutdown_(void) __attribute__((weak));

/* No caller could be told: OpenBLAS never returns, and would hang an orderly exit too. */
static void give_up(int signal) {
  static const char message[] = "luadyne: not enough memory for OpenBLAS; raise the limit "
                                "(ulimit -v), or set OPENBLAS_NUM_THREADS=1\n";
  (void)signal;
  (void)!write(STDERR_FILENO, message, sizeof message - 1);
  _exit(1);
}

/* OpenBLAS maps a large work area at its first call, and keeps it. If that fails it tries again for
   ever, so the first call is made before a script's data can fill the address space. */
static void reserve_work_area(void) {
  struct sigaction watchdog = {.sa_handler = give_up}, usual;
  sigaction(SIGALRM, &watchdog, &usual);
  unsigned pending = alarm(PATIENCE_SECONDS);
  if (blas_thread_shutdown_) blas_thread_shutdown_();
  double one = 1;
  LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', 1, &one, 1);
  alarm(pending);
  sigaction(SIGALRM, &usual, NULL);
}

/* luadyne threads its outer loops. Threads inside BLAS would compete with those, and would make
   rounding depend on their number. */
__attribute__((constructor)) static void prepare_blas(void) {
  openblas_set_num_threads(1);
  if (ld_memory_is_limited()) reserve_work_area();
}
