/* A DC curve from end to end: exactly if all devices are piecewise linear, else by arc length. */
#include "circuit/dc.h"

#include <string.h>

ld_status ld_trace(ld_arena *arena, ld_dc *dc, const ld_sweep *sweep, double *start,
                   ld_points *points, double *furthest) {
  const ld_circuit *circuit = dc->circuit;
  double *x = LD_NEW(arena, double, points->width);
  LD_TRY(ld_arena_status(arena));
  bool linear = true;
  for (int g = 0; g < circuit->group_count; g++) linear = linear && circuit->groups[g].pieces;
  dc->drive[sweep->source] = sweep->gain * sweep->from;
  LD_TRY(ld_dc_operating_point(dc, start));
  /* From the middle of a fold, the way to the end may begin backwards. */
  ld_status status = LD_NO_CONVERGENCE;
  double heading = sweep->to > sweep->from ? 1 : -1;
  for (int attempt = 0; attempt < 2 && status == LD_NO_CONVERGENCE; attempt++) {
    points->count = points->jumps = 0;
    memcpy(x, start, points->width * sizeof *start);
    status = (linear ? ld_hop_breakpoints : ld_follow_arc)(arena, dc, sweep,
                                                           attempt ? -heading : heading, x, points);
    for (size_t p = 0; p < points->count; p++) {
      double input = points->numbers[p * points->width];
      if (heading * (input - *furthest) > 0 && input != sweep->to) *furthest = input;
    }
  }
  return status;
}
