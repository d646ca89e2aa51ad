#include "base/lapack.h"

/* luadyne threads its outer loops. Threads inside BLAS would compete with those, and would make
   rounding depend on their number. */
__attribute__((constructor)) static void keep_blas_serial(void) {
  openblas_set_num_threads(1);
}
