/* Junction limiting, for any law.

   Newton's method overshoots on an exponential. Where a junction's voltage would rise far into the
   steep part, the law is evaluated at the lower voltage that gives the current which the last
   tangent predicted, and is carried from there along its own tangent plane, as in SPICE. So the
   solver only ever sees true tangents of the law, and a short step is never limited.

   Junctions are found by probing the law's conductances, not by reading its formula: an
   exponential that is clamped, divided out or in a branch not taken is no junction. */
#ifndef LD_JUNCTION_H
#define LD_JUNCTION_H

#include "base/arena.h"
#include "base/model.h"

/* Its voltage is sign * x[input] + other_sign * x[other]. Limiting moves x[input] alone. */
typedef struct {
  int input, other;
  double sign, other_sign; /* other_sign is 0 if one input gives the voltage */
  double critical;         /* the voltage above which it is steep */
  double thermal;          /* the rise that multiplies its conductance by e */
} ld_junction;

/* `is_current` says which of the model's outputs count. */
ld_status ld_junctions_find(ld_arena *arena, const ld_model *model, const bool *is_current,
                            const ld_junction **found, int *count);

/* Lowers the batch's inputs where they must be, and returns whether any was. For each junction,
   `memory` has a row of the last voltages allowed and a row of what was taken off. */
bool ld_junctions_limit(const ld_junction *junctions, int count, const ld_batch *batch,
                        double *memory);

/* After the model has run on those: puts the inputs back, and the outputs on their tangents. */
void ld_junctions_extend(const ld_junction *junctions, int count, const ld_model *model,
                         const ld_batch *batch, const double *memory);

#endif
