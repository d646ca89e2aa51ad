#include "circuit/time/ringing.h"

#include "circuit/time/trajectory.h"
#include <math.h>

enum {
  STABLE_ORDER = 2,
  SUSPECT_STEPS = 128, /* about ten cycles; each false alarm makes it four times as many */
  CALM_STEPS = 1024,   /* in which the low order damps a ringing of a few hundred tolerances */
  MOST_FALSE_ALARMS = 8,
};
static const double LEVEL = 3;  /* the ratio within which steps count as of one length */
static const double ESCAPE = 2; /* times their length: a step that no ringing would allow */

/* Each order's error is about 0.75 ωh times that of the one below. So 0.25 is 19 steps a cycle. At
   a loose tolerance even a full swing gets few, and there the ratio is about tolerance^(1/6). */
static bool is_coarse(const ld_ringing *r) {
  return r->errors > fmax(0.25, 1.6 * pow(r->tolerance, 1.0 / 6)) * r->errors_of_lower;
}

static int begin_stretch(ld_ringing *r, double length) {
  *r = (ld_ringing){.tolerance = r->tolerance,
                    .shortest = length,
                    .longest = length,
                    .false_alarms = r->false_alarms};
  return LD_HIGHEST_ORDER;
}

static int keep_calm(ld_ringing *r, double length) {
  bool has_died = length > ESCAPE * r->longest;
  if (!has_died && --r->calm_steps > 0) return STABLE_ORDER;
  r->false_alarms = has_died ? 0 : r->false_alarms + (r->false_alarms < MOST_FALSE_ALARMS);
  return begin_stretch(r, length);
}

int ld_ringing_note(ld_ringing *r, ld_ringing_step step) {
  if (r->calm_steps > 0) return keep_calm(r, step.length);
  r->shortest = fmin(r->shortest, step.length);
  r->longest = fmax(r->longest, step.length);
  if (step.order <= STABLE_ORDER || r->longest > LEVEL * r->shortest)
    return begin_stretch(r, step.length);
  r->errors += step.error;
  r->errors_of_lower += step.error_of_lower;
  if (++r->steps < SUSPECT_STEPS << 2 * r->false_alarms) return LD_HIGHEST_ORDER;
  if (!is_coarse(r)) return begin_stretch(r, step.length);
  r->calm_steps = CALM_STEPS;
  return STABLE_ORDER;
}
