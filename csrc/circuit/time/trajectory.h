/* A solution in time. Over each step it is the polynomial through the step's end and as many
   earlier points as the step's order: the one that the backward differentiation formula used. */
#ifndef LD_TRAJECTORY_H
#define LD_TRAJECTORY_H

#include "base/arena.h"

enum { LD_HIGHEST_ORDER = 5 };

/* Values lie point by point, `width` at each. A step is numbered by its end, from 1. */
typedef struct {
  size_t count, width;
  double *times, *values;
  double *orders; /* of the step to each point; whole numbers, as doubles for Lua's arrays */
  double *pieces; /* into which that step must be cut, for straight lines to follow it */
  size_t capacity;
  ld_arena memory; /* of a growing one */
} ld_trajectory;

/* A derivative from the values at a point and at `reach` before it, latest first. */
typedef struct {
  int reach;
  double weights[LD_HIGHEST_ORDER + 1];
} ld_difference;

/* An empty one, whose memory goes with the arena. It must not move. */
ld_status ld_trajectory_make(ld_arena *arena, size_t width, ld_trajectory *path);
ld_status ld_trajectory_add(ld_trajectory *path, double time, int order, int pieces,
                            const double *x);

/* The backward differentiation formula at time t, where last[0], last[-1], ... came before. */
ld_difference ld_backward_difference(double t, const double *last, int order);

/* The step that holds a time, or the nearest. */
size_t ld_trajectory_step(const ld_trajectory *path, double t);

/* The weights at time t of a step's points, latest first. Returns the step's order. */
int ld_trajectory_weights(const ld_trajectory *path, size_t step, double t, double *weights);

void ld_trajectory_at(const ld_trajectory *path, double t, double *x);

/* The derivatives at the points, as the integration took them; zero at the first. */
void ld_trajectory_rates(const ld_trajectory *path, double *rates);

/* The mean of each value over each of `cells` equal parts of the time from `start` on, in turn. */
void ld_trajectory_means(const ld_trajectory *path, double start, size_t cells, double *means);

#endif
