/* Flexible GMRES (Saad, 1993), with the preconditioner on the right. */
#ifndef LD_GMRES_H
#define LD_GMRES_H

#include "base/arena.h"

typedef struct {
  void *context;
  void (*apply)(void *context, const double *x, double *y);
  void (*precondition)(void *context, double *x); /* in place; may be NULL */
} ld_operator;

/* Its vectors are taken from the arena as they are first needed. */
typedef struct {
  ld_arena *arena;
  const ld_monitor *monitor;
  int size, most_steps;
  double **basis, **directions, **columns;
  double *cosines, *sines, *right;
  int steps;        /* of the last solve */
  double reduction; /* of the residual, by the last solve */
} ld_gmres;

ld_status ld_gmres_make(ld_arena *arena, int size, int most_steps, ld_gmres *gmres);

/* Reduces the residual of A x = b from x = 0, to the share `goal` if it can. It stops after
   most_steps, or as soon as its progress shows that it would need more than `patience`. x may be b.
 */
ld_status ld_gmres_solve(ld_gmres *gmres, const ld_operator *a, const double *b, double goal,
                         int patience, double *x);

#endif
