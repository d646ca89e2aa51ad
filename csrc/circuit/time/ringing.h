/* The formulas above order 2 are not A-stable. They feed a lightly damped resonance, such as a bond
   wire's, once a step spans about half a radian of it. The error test then holds the steps at just
   that length, and the resonance never dies. So where steps are level, and follow something only
   coarsely, the order is kept low for a while: what was false dies out, and what is real stays. */
#ifndef LD_RINGING_H
#define LD_RINGING_H

/* All but the tolerance starts as zero. */
typedef struct {
  double tolerance;
  int steps;                      /* in the present stretch of level ones */
  double shortest, longest;       /* of those */
  double errors, errors_of_lower; /* their sums, at the order taken and at the one below */
  int calm_steps;                 /* that are left at the low order */
  int false_alarms;               /* in a row */
} ld_ringing;

typedef struct {
  int order;
  double length, error, error_of_lower;
} ld_ringing_step;

/* Notes a step that was accepted, and gives the highest order for the next. */
int ld_ringing_note(ld_ringing *ringing, ld_ringing_step step);

#endif
