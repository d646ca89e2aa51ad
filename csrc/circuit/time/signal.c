#include "circuit/time/signal.h"

#include "base/lapack.h"
#include <math.h>

/* The time from which the points count, in the repetition that holds t. */
static double origin_at(const ld_signal *s, double t) {
  if (s->period == 0 || t < s->delay) return s->delay;
  return s->delay + s->period * floor((t - s->delay) / s->period);
}

/* How many points lie at or before t. */
static size_t points_passed(const ld_signal *s, double origin, double t) {
  size_t low = 0, high = s->point_count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (origin + s->times[middle] <= t)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

static double line_value(const ld_signal *s, double t, double within) {
  double origin = origin_at(s, within);
  size_t next = points_passed(s, origin, within);
  if (next == 0 || next == s->point_count) return s->values[next == 0 ? 0 : next - 1];
  double share = (t - origin - s->times[next - 1]) / (s->times[next] - s->times[next - 1]);
  return s->values[next - 1] + fmax(0, fmin(1, share)) * (s->values[next] - s->values[next - 1]);
}

double ld_signal_value(const ld_signal *s, double t, double within) {
  double sum = s->dc + s->slope * t + (s->point_count > 0 ? line_value(s, t, within) : 0);
  for (const ld_tone *tone = s->tones; tone < s->tones + s->tone_count; tone++) {
    double own = t > tone->delay ? t : tone->delay, turns = tone->hz * own;
    double angle = 2 * LD_PI * (turns - floor(turns));
    double decay = tone->damping != 0 ? exp(tone->damping * (tone->delay - own)) : 1;
    sum += decay * (tone->re * cos(angle) - tone->im * sin(angle));
  }
  return sum;
}

double ld_signal_next_corner(const ld_signal *s, double t) {
  double corner = INFINITY;
  if (s->point_count > 0) {
    double origin = origin_at(s, t);
    size_t next = points_passed(s, origin, t);
    if (next == s->point_count && s->period > 0) { /* rounding put t at the end of a period */
      origin += s->period;
      next = points_passed(s, origin, t);
    }
    if (next < s->point_count) corner = origin + s->times[next];
  }
  for (const ld_tone *tone = s->tones; tone < s->tones + s->tone_count; tone++)
    if (tone->delay > t) corner = fmin(corner, tone->delay);
  return corner;
}
