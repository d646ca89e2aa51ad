#include "pwl/shape.h"

#include "pwl/dense.h"
#include <string.h>

enum { LINES = 96, ZERO_POINTS = 5 };

static const double *scaled_box(ld_arena *arena, const ld_pwl_data *data, const double *box) {
  double *scaled = box ? LD_NEW(arena, double, 2 * data->inputs) : NULL;
  for (int k = 0; scaled && k < 2 * data->inputs; k++)
    scaled[k] = (box[k] - data->centre[k / 2]) / data->scale[k / 2];
  return scaled;
}

static ld_status allocate_bounds(ld_arena *arena, ld_pwl_limits *limits, size_t most) {
  size_t linear = limits->linear;
  size_t boundaries = limits->regions.boundaries;
  if (most * (linear + boundaries) > LD_PWL_MOST_DOUBLES) return LD_TOO_LARGE;
  double *rows = LD_NEW(arena, double, most *(linear + boundaries));
  limits->bounds = LD_NEW(arena, ld_pwl_bound, most);
  limits->fans = LD_NEW(arena, int, boundaries);
  LD_TRY(ld_arena_status(arena));
  for (size_t b = 0; b < most; b++, rows += linear + boundaries)
    limits->bounds[b] = (ld_pwl_bound){.row = rows, .on = rows + linear};
  return ld_pwl_program_new(arena, limits);
}

ld_status ld_pwl_limits_new(ld_arena *arena, ld_pwl_limits **limits, const ld_pwl_data *data,
                            const ld_pwl_shape *shape, int boundaries) {
  int n = data->inputs;
  bool has_zeros = shape->zero_box || shape->zero_line;
  bool has_slopes = shape->slopes || shape->segment_count > 0;
  *limits = NULL;
  if (!has_slopes && !shape->bend && !has_zeros) return LD_OK;
  if (data->groups != data->outputs || (has_zeros && n != 2) || (shape->segment_count && n != 1))
    return LD_INVALID;
  ld_pwl_limits *made = *limits = LD_NEW(arena, ld_pwl_limits, 1);
  LD_TRY(ld_arena_status(arena));
  *made = (ld_pwl_limits){shape, data, .linear = n + 1 + boundaries};
  made->regions =
      (ld_pwl_regions){n, boundaries, LINES, .box = scaled_box(arena, data, shape->box)};
  made->zeros = (ld_pwl_zeros){boundaries, scaled_box(arena, data, shape->zero_box),
                               scaled_box(arena, data, shape->zero_line)};
  if (has_slopes) LD_TRY(ld_pwl_regions_new(arena, &made->regions));
  size_t most = 3 * boundaries + ZERO_POINTS + 2 * shape->segment_count;
  for (int i = 0; shape->slopes && i < n; i++)
    most += shape->slopes[i] ? made->regions.capacity : 0;
  return allocate_bounds(arena, made, most);
}

static ld_pwl_bound *add_bound(ld_pwl_limits *limits, int input, bool exact) {
  ld_pwl_bound *bound = limits->bounds + limits->count++;
  *bound = (ld_pwl_bound){.row = bound->row, .on = bound->on, .input = input, .exact = exact};
  memset(bound->row, 0, sizeof(double) * (limits->linear + limits->regions.boundaries));
  limits->exact += exact;
  return bound;
}

static void add_zero(ld_pwl_limits *limits, const double *theta, double x1, double x2) {
  ld_pwl_bound *bound = add_bound(limits, -1, true);
  const double at[3] = {x1, x2, 1};
  bound->is_zero = true;
  memcpy(bound->at, at, sizeof at);
  memcpy(bound->row, at, sizeof at);
  for (int k = 0; k < limits->zeros.boundaries; k++) {
    double side = ld_pwl_dot(theta + 3 * k, at, 3);
    bound->on[k] = side > 0;
    bound->row[3 + k] = bound->on[k] * side;
  }
}

/* The model is straight in the box and along the line, and zero at enough of their corners. */
static void add_zeros(ld_pwl_limits *limits, const double *theta) {
  const ld_pwl_zeros *zeros = &limits->zeros;
  ld_pwl_find_fans(zeros, theta, limits->fans);
  for (int k = 0; k < zeros->boundaries; k++) {
    if (ld_pwl_enters(zeros->box, theta + 3 * k)) add_bound(limits, -1, true)->row[3 + k] = 1;
    if (limits->fans[k] != k) continue;
    ld_pwl_bound *bends = add_bound(limits, 0, true);
    for (int j = k; j < zeros->boundaries; j++) {
      bends->on[j] = limits->fans[j] == k ? copysign(1, theta[3 * j]) : 0;
      bends->row[3 + j] = bends->on[j] * theta[3 * j];
    }
  }
  for (int end = 0; end < 2; end++) {
    if (zeros->line) add_zero(limits, theta, zeros->line[end], zeros->line[2]);
    if (zeros->box) add_zero(limits, theta, zeros->box[end], zeros->box[2]);
  }
  if (zeros->box) add_zero(limits, theta, zeros->box[0], zeros->box[3]);
}

/* sign × the slope by an input in a region */
static ld_pwl_bound *add_slope(ld_pwl_limits *limits, const double *theta, int region, int input,
                               int sign, bool exact) {
  int d = limits->data->inputs + 1;
  const double *point = limits->regions.points + region * d;
  ld_pwl_bound *bound = add_bound(limits, input, exact);
  bound->row[input] = sign;
  for (int k = 0; k < limits->regions.boundaries; k++, theta += d) {
    double side = d == 3 ? ld_pwl_dot(theta, point, 3) : ld_pwl_dot(theta, point, d);
    bound->on[k] = side > 0 ? sign : 0;
    bound->row[d + k] = bound->on[k] * theta[input];
  }
  return bound;
}

/* The regions of one input are found from left to right. */
static void add_segments(ld_pwl_limits *limits, const double *theta, bool exact) {
  const ld_pwl_shape *shape = limits->shape;
  double unit = limits->data->scale[0] / limits->data->height;
  for (int s = 0; s < shape->segment_count; s++) {
    ld_pwl_segment segment = shape->segments[s];
    int region = segment.number > 0 ? segment.number - 1 : limits->regions.count + segment.number;
    if ((segment.low == segment.high) != exact) continue;
    region = (int)fmax(0, fmin(region, limits->regions.count - 1));
    if (isfinite(segment.low))
      add_slope(limits, theta, region, 0, 1, exact)->least = segment.low * unit;
    if (isfinite(segment.high) && !exact)
      add_slope(limits, theta, region, 0, -1, false)->least = -segment.high * unit;
  }
}

static void add_slopes(ld_pwl_limits *limits, const double *theta) {
  const int *slopes = limits->shape->slopes;
  ld_pwl_regions_find(&limits->regions, theta);
  add_segments(limits, theta, true);
  add_segments(limits, theta, false);
  for (int i = 0; slopes && i < limits->data->inputs; i++)
    for (int r = 0; slopes[i] && r < limits->regions.count; r++)
      add_slope(limits, theta, r, i, slopes[i], false);
}

void ld_pwl_limits_place(ld_pwl_limits *limits, const double *theta) {
  int bend = limits->shape->bend;
  limits->count = limits->exact = 0;
  if (limits->zeros.box || limits->zeros.line) add_zeros(limits, theta);
  if (limits->regions.points) add_slopes(limits, theta);
  for (int k = 0; bend && k < limits->regions.boundaries; k++)
    add_bound(limits, -1, false)->row[limits->data->inputs + 1 + k] = bend;
}
