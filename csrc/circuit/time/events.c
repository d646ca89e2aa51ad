#include "circuit/time/events.h"

#include <math.h>

static const double JUMP = 0.1, JUMP_DURATION = 1e-3; /* of a swing, and of the time scale */
static const double FAINT_JUNCTION = 15; /* thermal voltages below its knee: nanoamperes */

bool ld_step_has_jumped(const ld_integrator *it, double t, int order) {
  const double *last = it->path.times + it->path.count - 1;
  if (t - *last > (JUMP_DURATION + it->problem.tolerance) * it->problem.time_scale) return false;
  double product = 1;
  for (int j = 0; j <= order; j++) product *= t - last[-j];
  for (size_t k = 1; k < it->path.width; k++) {
    double missed = fabs(it->trial_differences[order + 1][k]) * product;
    if (!it->problem.circuit->is_current[k] && missed > JUMP * it->corrector.scales[k]) return true;
  }
  return false;
}

double ld_step_unseen_peak(const ld_integrator *it, double h) {
  const ld_circuit *circuit = it->problem.circuit;
  double *const *d = it->trial_differences;
  for (const ld_group *g = circuit->groups; g < circuit->groups + circuit->group_count; g++)
    for (const ld_junction *j = g->junctions; j < g->junctions + g->junction_count; j++)
      for (int k = 0; k < g->instances; k++) {
        const ld_pair *controls = circuit->controls + g->first_control + k;
        double bulge = -h * h * ld_junction_voltage(controls, g->instances, j, d[2]);
        if (bulge < 2 * j->thermal) continue;
        /* The parabola is its peak less bulge (s - share)², for s from 0 to 1. */
        double share = 0.5 + h * ld_junction_voltage(controls, g->instances, j, d[1]) / (2 * bulge);
        double nearer = fmin(share, 1 - share);
        double peak = ld_junction_voltage(controls, g->instances, j, d[0]) +
                      bulge * (1 - share) * (1 - share);
        if (nearer > 0 && bulge * nearer * nearer > j->thermal / 2 &&
            peak > j->critical - FAINT_JUNCTION * j->thermal)
          return share;
      }
  return 0;
}
