/* With the normal matrix written R'R and v = R × coefficients, the bounded fit is the nearest point
   of a cone to the free one. Its dual is least squares in forces that are not negative, which
   Lawson and Hanson's active-set method solves. */
#include "pwl/shape.h"

#include "pwl/dense.h"
#include "pwl/regions.h"
#include <math.h>
#include <string.h>

enum { LINES = 96 };

/* In the scaled data, where slopes are about 1. */
static const double SLACK = 1e-11, TOLERATED = 1e-7;

typedef struct {
  int count;
  ld_pwl_bound **bounds;
  double *forces;
} active_set;

struct ld_pwl_limits {
  const ld_pwl_shape *shape;
  int inputs, linear;
  ld_pwl_regions regions;
  int count;
  ld_pwl_bound *bounds;
  active_set *active; /* one for each output */
  double *normals;    /* inverse(R') × each active row */
  double *basis;      /* the same, made orthonormal */
  double *triangle, *root, *free, *wanted, *push;
};

static ld_status allocate_bounds(ld_arena *arena, ld_pwl_limits *limits, size_t most, int outputs) {
  size_t linear = limits->linear, boundaries = limits->regions.boundaries;
  if (most * (linear + boundaries) > LD_PWL_MOST_DOUBLES) return LD_TOO_LARGE;
  double *rows = LD_NEW(arena, double, most *(linear + boundaries));
  limits->bounds = LD_NEW(arena, ld_pwl_bound, most);
  limits->active = LD_NEW(arena, active_set, outputs);
  limits->normals = LD_NEW(arena, double, (3 * linear + 4) * linear);
  LD_TRY(ld_arena_status(arena));
  limits->basis = limits->normals + linear * linear;
  limits->triangle = limits->basis + linear * linear;
  limits->root = limits->triangle + linear * linear;
  limits->free = limits->root + linear;
  limits->wanted = limits->free + linear;
  limits->push = limits->wanted + linear;
  for (size_t b = 0; b < most; b++, rows += linear + boundaries)
    limits->bounds[b] = (ld_pwl_bound){.row = rows, .on = rows + linear};
  for (int o = 0; o < outputs; o++)
    limits->active[o] =
        (active_set){0, LD_NEW(arena, ld_pwl_bound *, linear), LD_NEW(arena, double, linear)};
  return ld_arena_status(arena);
}

ld_status ld_pwl_limits_new(ld_arena *arena, ld_pwl_limits **limits, const ld_pwl_data *data,
                            const ld_pwl_shape *shape, int boundaries) {
  int n = data->inputs;
  *limits = NULL;
  if (!shape->slopes && !shape->bend) return LD_OK;
  if (data->groups != data->outputs) return LD_INVALID;
  ld_pwl_limits *made = *limits = LD_NEW(arena, ld_pwl_limits, 1);
  double *box = LD_NEW(arena, double, 2 * n);
  LD_TRY(ld_arena_status(arena));
  *made =
      (ld_pwl_limits){shape, n, n + 1 + boundaries, .regions = {n, boundaries, LINES, .box = box}};
  size_t most = boundaries;
  if (shape->slopes) {
    LD_TRY(ld_pwl_regions_new(arena, &made->regions));
    for (int k = 0; k < 2 * n; k++)
      box[k] = (shape->box[k] - data->centre[k / 2]) / data->scale[k / 2];
    for (int i = 0; i < n; i++) most += shape->slopes[i] ? made->regions.capacity : 0;
  }
  return allocate_bounds(arena, made, most, data->outputs);
}

static ld_pwl_bound *add_bound(ld_pwl_limits *limits, int input) {
  ld_pwl_bound *bound = limits->bounds + limits->count++;
  bound->input = input;
  memset(bound->row, 0, sizeof(double) * limits->linear);
  return bound;
}

void ld_pwl_limits_place(ld_pwl_limits *limits, const double *theta) {
  const ld_pwl_shape *shape = limits->shape;
  ld_pwl_regions *regions = &limits->regions;
  int d = limits->inputs + 1;
  limits->count = 0;
  for (int k = 0; shape->bend && k < regions->boundaries; k++)
    add_bound(limits, -1)->row[d + k] = shape->bend;
  if (shape->slopes) ld_pwl_regions_find(regions, theta);
  for (int i = 0; shape->slopes && i < limits->inputs; i++) {
    for (int r = 0; shape->slopes[i] && r < regions->count; r++) {
      ld_pwl_bound *bound = add_bound(limits, i);
      bound->row[i] = shape->slopes[i];
      for (int k = 0; k < regions->boundaries; k++) {
        bool on = ld_pwl_dot(theta + k * d, regions->points + r * d, d) > 0;
        bound->on[k] = on ? shape->slopes[i] : 0;
        bound->row[d + k] = bound->on[k] * theta[k * d + i];
      }
    }
  }
}

/* The bound that is broken most, and by how much. */
static double worst_bound(ld_pwl_limits *limits, const double *coefficients, ld_pwl_bound **worst) {
  double least = 0;
  for (ld_pwl_bound *bound = limits->bounds; bound < limits->bounds + limits->count; bound++) {
    double value = ld_pwl_dot(bound->row, coefficients, limits->linear);
    if (value < least) least = value, *worst = bound;
  }
  return -least;
}

/* Gram-Schmidt for active row b, twice over. False if it depends on the rows before it. */
static bool orthogonalise(ld_pwl_limits *limits, int b) {
  int size = limits->linear;
  double *own = limits->basis + b * size, *column = limits->triangle + b * size;
  memcpy(own, limits->normals + b * size, sizeof(double) * size);
  memset(column, 0, sizeof(double) * size);
  double before = ld_pwl_dot(own, own, size);
  for (int pass = 0; pass < 2 * b; pass++) {
    const double *other = limits->basis + pass % b * size;
    double share = ld_pwl_dot(other, own, size);
    column[pass % b] += share;
    for (int l = 0; l < size; l++) own[l] -= share * other[l];
  }
  double after = ld_pwl_dot(own, own, size);
  if (!(after > 1e-26 * before)) return false;
  column[b] = sqrt(after);
  for (int l = 0; l < size; l++) own[l] /= column[b];
  return true;
}

static bool activate(ld_pwl_limits *limits, active_set *active, ld_pwl_bound *bound,
                     const double *matrix) {
  int size = limits->linear, stride = ld_pwl_padded(size + 1), b = active->count;
  if (b == size) return false;
  double *normal = memcpy(limits->normals + b * size, bound->row, sizeof(double) * size);
  for (int p = 0; p < size; p++) {
    double factor = normal[p] * matrix[p * stride + p];
    for (int c = p + 1; c < size; c++) normal[c] -= factor * matrix[p * stride + c];
    normal[p] *= limits->root[p];
  }
  if (!orthogonalise(limits, b)) return false;
  active->bounds[b] = bound;
  active->forces[active->count++] = 0;
  return true;
}

/* Moves the forces towards those that meet every active bound exactly. If one reaches zero on the
   way, releases its bound and returns false. */
static bool settle(ld_pwl_limits *limits, active_set *active) {
  int size = limits->linear, released = -1;
  double *wanted = limits->wanted, *forces = active->forces, share = 1;
  for (int b = active->count - 1; b >= 0; b--) {
    wanted[b] = -ld_pwl_dot(limits->basis + b * size, limits->free, size);
    for (int later = b + 1; later < active->count; later++)
      wanted[b] -= limits->triangle[later * size + b] * wanted[later];
    wanted[b] /= limits->triangle[b * size + b];
    if (wanted[b] < 0 && forces[b] <= share * (forces[b] - wanted[b]))
      share = forces[b] / (forces[b] - wanted[b]), released = b;
  }
  for (int b = 0; b < active->count; b++) forces[b] += share * (wanted[b] - forces[b]);
  if (released < 0) return true;
  active->count--;
  for (int b = released; b < active->count; b++) {
    active->bounds[b] = active->bounds[b + 1];
    forces[b] = forces[b + 1];
    memcpy(limits->normals + b * size, limits->normals + (b + 1) * size, sizeof(double) * size);
    orthogonalise(limits, b);
  }
  return false;
}

/* The coefficients that meet the active bounds exactly, and the error that they add. */
static double project(ld_pwl_limits *limits, int count, const double *matrix,
                      double *coefficients) {
  int size = limits->linear;
  double added = 0, *v = memcpy(limits->push, limits->free, sizeof(double) * size);
  for (int b = 0; b < count; b++) {
    double share = ld_pwl_dot(limits->basis + b * size, v, size);
    for (int l = 0; l < size; l++) v[l] -= share * limits->basis[b * size + l];
    added += share * share;
  }
  for (int l = 0; l < size; l++) coefficients[l] = limits->root[l] > 0 ? v[l] / limits->root[l] : 0;
  ld_pwl_substitute(matrix, size + 1, size, coefficients);
  return added;
}

double ld_pwl_impose(ld_pwl_limits *limits, int output, const double *matrix,
                     double *coefficients) {
  int size = limits->linear, stride = ld_pwl_padded(size + 1);
  active_set *active = limits->active + output;
  active->count = 0;
  for (int l = 0; l < size; l++) {
    limits->root[l] = sqrt(matrix[l * stride + l]);
    limits->free[l] = limits->root[l] * matrix[l * stride + size];
  }
  double added = 0;
  for (int round = 0;; round++) {
    ld_pwl_bound *worst = NULL;
    double broken = worst_bound(limits, coefficients, &worst);
    if (!worst || broken <= SLACK) return added;
    if (round > 4 * size || !activate(limits, active, worst, matrix))
      return broken < TOLERATED ? added : INFINITY;
    while (!settle(limits, active)) continue;
    added = project(limits, active->count, matrix, coefficients);
  }
}

const ld_pwl_bound *ld_pwl_binding(const ld_pwl_limits *limits, int output, int index) {
  const active_set *active = limits->active + output;
  if (index == active->count) return NULL;
  active->bounds[index]->force = active->forces[index];
  return active->bounds[index];
}
