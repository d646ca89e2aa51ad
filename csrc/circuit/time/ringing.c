#include "circuit/time/ringing.h"

#include "circuit/time/trajectory.h"
#include <math.h>

enum {
  SUSPECT_STEPS = 128, /* about ten cycles; each alarm makes it four times as many */
  MOST_ALARMS = 8,
  CALM_STEPS = 1024, /* in which the stable order damps a ringing of a few hundred tolerances */
};
static const double LEVEL = 3;  /* the ratio within which steps count as of one length */
static const double FREE = 20;  /* times the trapped length: a step that was worth the calm */
static const double FADE = 0.9; /* of the sums, which so cover about a cycle */

/* An order's error is about 0.75 ωh times that of the one below, so these are 19 and 60 steps a
   cycle. What the stable order follows more finely is the signal, or too strong to be false. */
static const double COARSE = 0.25, FINE = 0.08;

/* At a loose tolerance even a full swing gets few steps, with a ratio of about tolerance^(1/6). */
static bool is_coarse(const ld_ringing *r) {
  return r->upper > fmax(COARSE, 1.6 * pow(r->tolerance, 1.0 / 6)) * r->lower;
}

static int begin_stretch(ld_ringing *r, double length) {
  r->steps = r->calm_steps = 0;
  r->shortest = r->longest = length;
  return LD_HIGHEST_ORDER;
}

bool ld_ringing_persists(const ld_ringing *r) {
  return r->alarms > 0 && r->calm_steps == 0 && r->upper > COARSE * r->lower;
}

int ld_ringing_note(ld_ringing *r, ld_ringing_step step) {
  if (step.length > FREE * r->trapped) r->alarms = 0;
  if (step.order <= LD_STABLE_ORDER && r->calm_steps == 0) return begin_stretch(r, step.length);
  r->upper = FADE * r->upper + step.upper;
  r->lower = FADE * r->lower + step.lower;
  if (r->calm_steps > 0) {
    bool has_died = step.length > 2 * r->trapped || r->upper < FINE * r->lower;
    return has_died || --r->calm_steps == 0 ? begin_stretch(r, step.length) : LD_STABLE_ORDER;
  }
  r->shortest = fmin(r->shortest, step.length);
  r->longest = fmax(r->longest, step.length);
  if (r->longest > LEVEL * r->shortest) return begin_stretch(r, step.length);
  if (++r->steps < SUSPECT_STEPS << 2 * r->alarms) return LD_HIGHEST_ORDER;
  if (!is_coarse(r)) return begin_stretch(r, step.length);
  r->alarms += r->alarms < MOST_ALARMS;
  r->trapped = r->longest;
  r->calm_steps = CALM_STEPS;
  return LD_STABLE_ORDER;
}
