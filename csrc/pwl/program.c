/* With the normal matrix written R'R and v = R × coefficients, the bounded fit is the nearest point
   of a polyhedron to the free one. Its dual is least squares in the bounds' forces, of which only
   an equation's may be negative: Lawson and Hanson's active-set method solves that. */
#include "pwl/shape.h"

#include "pwl/dense.h"
#include <string.h>

/* In the scaled data, where slopes are about 1. */
static const double SLACK = 1e-11, TOLERATED = 1e-7;

typedef struct {
  int count;
  ld_pwl_bound **bounds;
  double *forces;
} active_set;

typedef struct ld_pwl_program {
  int size;
  active_set *active; /* one for each output */
  double *normals;    /* inverse(R') × each active row */
  double *basis;      /* the same, made orthonormal */
  double *excess;     /* along each of those, how far the free fit is from meeting the bounds */
  double *triangle, *root, *free, *wanted, *push;
} program;

ld_status ld_pwl_program_new(ld_arena *arena, ld_pwl_limits *limits) {
  size_t size = limits->linear;
  program made = {.size = limits->linear,
                  .active = LD_NEW(arena, active_set, limits->data->outputs),
                  .normals = LD_NEW(arena, double, size *size),
                  .basis = LD_NEW(arena, double, size *size),
                  .excess = LD_NEW(arena, double, size),
                  .triangle = LD_NEW(arena, double, size *size),
                  .root = LD_NEW(arena, double, size),
                  .free = LD_NEW(arena, double, size),
                  .wanted = LD_NEW(arena, double, size),
                  .push = LD_NEW(arena, double, size)};
  for (int o = 0; made.active && o < limits->data->outputs; o++)
    made.active[o] =
        (active_set){0, LD_NEW(arena, ld_pwl_bound *, size), LD_NEW(arena, double, size)};
  limits->program = LD_COPY(arena, program, &made, 1);
  return ld_arena_status(arena);
}

LD_INLINE double dot(const double *a, const double *b, int count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count; k++) sum += a[k] * b[k];
  return sum;
}

/* The bound that is broken most, and by how much: an equation, if any is not yet in force. */
LD_INLINE double worst_bound(const ld_pwl_limits *limits, const active_set *active,
                             const double *coefficients, ld_pwl_bound **worst) {
  double most = 0;
  for (int b = 0; b < limits->count && (b != limits->exact || !*worst); b++) {
    ld_pwl_bound *bound = limits->bounds + b;
    double miss = bound->least - dot(bound->row, coefficients, limits->linear);
    if (bound->exact) miss = fabs(miss);
    if (miss <= most || miss <= SLACK) continue;
    bool is_active = false;
    for (int a = 0; a < active->count; a++) is_active |= active->bounds[a] == bound;
    if (is_active && miss < TOLERATED) continue;
    most = miss;
    *worst = bound;
  }
  return most;
}

/* Gram-Schmidt for active row b, twice over. False if it depends on the rows before it. */
LD_INLINE bool orthogonalise(program *p, int b, double least) {
  int size = p->size;
  double *own = p->basis + b * size;
  double *column = p->triangle + b * size;
  memcpy(own, p->normals + b * size, sizeof(double) * size);
  memset(column, 0, sizeof(double) * size);
  double before = dot(own, own, size);
  double excess = dot(own, p->free, size) - least;
  for (int pass = 0; pass < 2; pass++)
    for (int j = 0; j < b; j++) {
      const double *other = p->basis + j * size;
      double share = dot(other, own, size);
      column[j] += share;
      for (int l = 0; l < size; l++) own[l] -= share * other[l];
    }
  double after = dot(own, own, size);
  if (!(after > 1e-26 * before)) return false;
  column[b] = sqrt(after);
  for (int l = 0; l < size; l++) own[l] /= column[b];
  p->excess[b] = (excess - dot(column, p->excess, b)) / column[b];
  return true;
}

LD_INLINE bool activate(program *p, active_set *active, ld_pwl_bound *bound, const double *matrix) {
  int size = p->size;
  int stride = ld_pwl_padded(size + 1);
  int b = active->count;
  if (b == size) return false;
  double *normal = memcpy(p->normals + b * size, bound->row, sizeof(double) * size);
  for (int r = 0; r < size; r++) {
    double factor = normal[r] * matrix[r * stride + r];
    for (int c = r + 1; c < size; c++) normal[c] -= factor * matrix[r * stride + c];
    normal[r] *= p->root[r];
  }
  if (!orthogonalise(p, b, bound->least)) return false;
  active->bounds[b] = bound;
  active->forces[active->count++] = 0;
  return true;
}

/* Moves the forces towards those that meet every active bound exactly. If one reaches zero on the
   way, releases its bound and returns false. */
LD_INLINE bool settle(program *p, active_set *active) {
  int size = p->size;
  int released = -1;
  double *wanted = p->wanted;
  double *forces = active->forces;
  double share = 1;
  for (int b = active->count - 1; b >= 0; b--) {
    wanted[b] = -p->excess[b];
    for (int later = b + 1; later < active->count; later++)
      wanted[b] -= p->triangle[later * size + b] * wanted[later];
    wanted[b] /= p->triangle[b * size + b];
    if (active->bounds[b]->exact || wanted[b] >= 0 || forces[b] > share * (forces[b] - wanted[b]))
      continue;
    share = forces[b] / (forces[b] - wanted[b]);
    released = b;
  }
  for (int b = 0; b < active->count; b++) forces[b] += share * (wanted[b] - forces[b]);
  if (released < 0) return true;
  active->count--;
  for (int b = released; b < active->count; b++) {
    active->bounds[b] = active->bounds[b + 1];
    forces[b] = forces[b + 1];
    memcpy(p->normals + b * size, p->normals + (b + 1) * size, sizeof(double) * size);
    orthogonalise(p, b, active->bounds[b]->least);
  }
  return false;
}

/* The coefficients that meet the active bounds exactly, and the error that they add. */
LD_INLINE double project(program *p, int count, const double *matrix, double *coefficients) {
  int size = p->size;
  double *v = memcpy(p->push, p->free, sizeof(double) * size);
  for (int b = 0; b < count; b++)
    for (int l = 0; l < size; l++) v[l] -= p->excess[b] * p->basis[b * size + l];
  for (int l = 0; l < size; l++) coefficients[l] = p->root[l] > 0 ? v[l] / p->root[l] : 0;
  ld_pwl_substitute(matrix, size + 1, size, coefficients);
  return dot(p->excess, p->excess, count);
}

LD_INLINE void impose_kernel(ld_pwl_limits *limits, active_set *active, const double *matrix,
                             double *coefficients, double *added) {
  program *p = limits->program;
  int size = p->size;
  int stride = ld_pwl_padded(size + 1);
  for (int l = 0; l < size; l++) {
    p->root[l] = sqrt(matrix[l * stride + l]);
    p->free[l] = p->root[l] * matrix[l * stride + size];
  }
  for (int round = 0;; round++) {
    ld_pwl_bound *worst = NULL;
    double broken = worst_bound(limits, active, coefficients, &worst);
    if (!worst) return;
    if (round > 4 * size || !activate(p, active, worst, matrix)) {
      if (broken >= TOLERATED) *added = INFINITY;
      return;
    }
    while (!settle(p, active)) continue;
    *added = project(p, active->count, matrix, coefficients);
  }
}
LD_DISPATCH(impose,
            (ld_pwl_limits * limits, active_set *active, const double *matrix, double *coefficients,
             double *added),
            (limits, active, matrix, coefficients, added))

/* Each output has its own zero in the scaled data. */
static void aim(const ld_pwl_limits *limits, int output, ld_pwl_bound *bound) {
  if (bound->is_zero) bound->least = -limits->data->level[output] / limits->data->height;
}

double ld_pwl_impose(ld_pwl_limits *limits, int output, const double *matrix,
                     double *coefficients) {
  active_set *active = limits->program->active + output;
  active->count = 0;
  for (int b = 0; b < limits->exact; b++) aim(limits, output, limits->bounds + b);
  double added = 0;
  impose(limits, active, matrix, coefficients, &added);
  return added;
}

const ld_pwl_bound *ld_pwl_binding(const ld_pwl_limits *limits, int output, int index) {
  const active_set *active = limits->program->active + output;
  if (index == active->count) return NULL;
  active->bounds[index]->force = active->forces[index];
  aim(limits, output, active->bounds[index]);
  return active->bounds[index];
}
