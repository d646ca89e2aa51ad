/* The global search over the boundaries. */
#ifndef LD_PWL_SEARCH_H
#define LD_PWL_SEARCH_H

#include "pwl/fit.h"
#include "pwl/trial.h"

enum { LD_PWL_FINALISTS = 4 };

/* theta has room for LD_PWL_FINALISTS sets of boundaries, and begins
   with the given ones. It receives `found` distinct minima, the best first. */
ld_status ld_pwl_search(ld_arena *arena, const ld_pwl_data *data, const ld_pwl_request *request,
                        ld_watch *watch, double *theta, int *found);

#endif
