/* The formulas above order 2 are not A-stable. They feed a lightly damped resonance, such as a bond
   wire's, once a step spans about half a radian of it. The error test then holds the steps at just
   that length, and the resonance never dies. So where steps are level, and follow something only
   coarsely, the order is kept low for a while: what was false dies out, and what is real stays. */
#ifndef LD_RINGING_H
#define LD_RINGING_H

#include <stdbool.h>

enum { LD_STABLE_ORDER = 2 };

/* All but the tolerance starts as zero. */
typedef struct {
  double tolerance;
  int steps;                /* in the present stretch of level ones */
  double shortest, longest; /* of those */
  double upper, lower;      /* fading sums of their errors at two orders */
  int calm_steps;           /* that are left at the stable order */
  int alarms;               /* since one last led to far longer steps */
  double trapped;           /* the length of step at the last */
} ld_ringing;

typedef struct {
  int order;
  double length;
  double upper, lower; /* its errors at that order, or at 3 in a calm, and at the order below */
} ld_ringing_step;

/* Notes a step that was accepted, and gives the highest order for the next. */
int ld_ringing_note(ld_ringing *ringing, ld_ringing_step step);

/* Whether the steps are back where they were trapped, after a calm that did not free them. */
bool ld_ringing_persists(const ld_ringing *ringing);

#endif
