/* A source's flow as a function of time. */
#ifndef LD_SIGNAL_H
#define LD_SIGNAL_H

#include <stddef.h>

/* Re (re + j im) exp(2πj hz t), which rests until `delay` and decays at `damping` from then on. */
typedef struct {
  double hz, re, im, delay, damping;
} ld_tone;

/* The sum of a constant, a ramp, tones, and straight lines through points that come `delay` late.
   With a period, the points span it and repeat. */
typedef struct {
  double dc, slope;
  size_t tone_count, point_count;
  const ld_tone *tones;
  const double *times, *values;
  double delay, period;
} ld_signal;

/* The value at time t of the smooth stretch that holds the time `within`; so a jump has two. */
double ld_signal_value(const ld_signal *signal, double t, double within);

/* The first corner or jump after time t; infinite if there is none. */
double ld_signal_next_corner(const ld_signal *signal, double t);

#endif
