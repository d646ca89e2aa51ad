/* Sparse complex LU for eight matrices of one pattern at once, one in each vector lane. KLU chooses
   the pivots for one of them; the others use the same, as long as they stay sound. */
#ifndef LD_LANES_H
#define LD_LANES_H

#include "base/cpu.h"
#include "base/pivots.h"

enum { LD_LANES = 8 };

typedef struct {
  double re[LD_LANES], im[LD_LANES];
} ld_lanes;

/* The compiler turns such a loop into whatever vectors the processor has. It would split a vector
   type that is wider than the processor's through memory. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name that it declares */
#define LD_EACH_LANE(lane) _Pragma("omp simd") for (int lane = 0; lane < LD_LANES; lane++)

/* Returns a bit for each lane in which the pivots were sound. `work` has pattern.size items, and
   is zero before and after. */
unsigned ld_lanes_factor(const ld_pivots *pivots, const ld_lanes *values, ld_lanes *factors,
                         ld_lanes *work);

/* x enters by row_places and leaves by column_places; the other way round if `transposed`. */
void ld_lanes_solve(const ld_pivots *pivots, const ld_lanes *factors, bool transposed, ld_lanes *x);

#endif
