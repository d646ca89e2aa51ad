#include "pwl/trial.h"

#include "pwl/brinks.h"
#include "pwl/dense.h"
#include <float.h>
#include <math.h>
#include <string.h>

/* How firmly a step is held to the limits that bind, against the weight of all the data. */
static const double STIFFNESS = 10;

/* The work of a bound for each coefficient: it is written, and tested in each round of the program.
 */
static const double BOUND_WORK = 500;

ld_status ld_pwl_trial_new(ld_arena *arena, ld_pwl_trial *trial, const ld_pwl_data *data,
                           const ld_pwl_sites *sites, const ld_pwl_shape *shape, int boundaries,
                           ld_watch *watch) {
  int n = data->inputs, freedom = shape->lattice ? 1 : n;
  *trial = (ld_pwl_trial){data,
                          sites,
                          watch,
                          boundaries,
                          .linear = n + 1 + boundaries,
                          .freedom = freedom,
                          .motions = freedom * boundaries,
                          .floor = DBL_MIN,
                          .allowance = INFINITY};
  for (int o = 0; o < data->outputs; o++) trial->floor += 4 * DBL_EPSILON * sites->squares[o];
  size_t size = ld_pwl_padded(trial->linear + data->outputs + trial->motions);
  trial->coefficients = LD_NEW(arena, double, data->outputs * trial->linear);
  trial->component = LD_NEW(arena, int, trial->motions);
  trial->curvature = LD_NEW(arena, double, size *(trial->motions + 1));
  trial->matrix = LD_NEW(arena, double, size *size);
  trial->step = LD_NEW(arena, double, trial->motions);
  trial->moved = LD_NEW(arena, double, boundaries *(n + 1));
  trial->point = LD_NEW(arena, double, size);
  LD_TRY(ld_pwl_limits_new(arena, &trial->limits, data, shape, boundaries));
  LD_TRY(ld_pwl_brinks_new(arena, trial));
  return ld_pwl_moments_new(arena, &trial->moments, data, sites, boundaries);
}

void ld_pwl_retire(int inputs, double *theta) {
  for (int a = 0; a <= inputs; a++) theta[a] = a == 0 ? 1 : a < inputs ? 0 : -LD_PWL_RETIRED;
}

static int pivot_of(const double *theta, int n) {
  int pivot = 0;
  for (int i = 1; i < n; i++)
    if (fabs(theta[i]) > fabs(theta[pivot])) pivot = i;
  return pivot;
}

/* Component a of (Σ w z z') theta. */
LD_INLINE double times(const double *gram, int a, const double *theta, int n) {
  double sum = 0;
  for (int b = 0; b <= n; b++) sum += gram[ld_pwl_triangle(a, b)] * theta[b];
  return sum;
}

LD_INLINE double trace(const double *gram, int n) {
  double sum = 0;
  for (int a = 0; a <= n; a++) sum += gram[ld_pwl_triangle(a, a)];
  return sum;
}

/* The normal equations of one group, with its outputs as further columns. A ridge the size of the
   sums' rounding makes idle hinges harmless, and keeps a search from taking that for a gain. */
LD_INLINE void write_linear(ld_pwl_trial *trial, const double *theta, int g, int size, int n) {
  const ld_pwl_data *data = trial->data;
  const ld_pwl_moments *moments = &trial->moments;
  int d = n + 1, stride = ld_pwl_padded(size), at = g * (ld_pwl_triangle(n, n) + 1);
  double *matrix = trial->matrix, ridge = DBL_EPSILON * (8 + sqrt(trial->sites->count) / 4);
  const double *total = trial->sites->total + at;
  double drift = n == 1 ? 1e-200 : trace(total, n);
  memset(matrix, 0, sizeof(double) * size * stride);
  for (int a = 0; a < d; a++)
    for (int b = a; b < d; b++)
      matrix[a * stride + b] = total[ld_pwl_triangle(a, b)] * (a == b ? 1 + ridge : 1);
  for (int k = 0; k < trial->boundaries; k++) {
    const double *own = theta + k * d, *single = moments->single[k + 1] + at;
    for (int a = 0; a < d; a++) matrix[a * stride + d + k] = times(single, a, own, n);
    for (int j = 0; j <= k; j++) {
      const double *pair = moments->pair[(j + 1) * moments->slots + k + 1] + at;
      double sum = j == k ? ridge * (trace(single, n) + drift) : 0;
      for (int a = 0; a < d; a++) sum += theta[j * d + a] * times(pair, a, own, n);
      matrix[(d + j) * stride + d + k] = sum;
    }
  }
  for (int o = g, column = trial->linear; o < g + data->outputs / data->groups; o++, column++) {
    int products = data->gram + o * d;
    for (int a = 0; a < d; a++) matrix[a * stride + column] = moments->single[0][products + a];
    for (int k = 0; k < trial->boundaries; k++)
      matrix[(d + k) * stride + column] =
          ld_pwl_dot(theta + k * d, moments->single[k + 1] + products, d);
    matrix[column * stride + column] = trial->sites->squares[o];
  }
}

/* The last columns: motion (k, a) has the basis function z_a where hinge k is on. */
LD_INLINE void write_motions(ld_pwl_trial *trial, const double *theta, int g, int size, int n) {
  const ld_pwl_data *data = trial->data;
  const ld_pwl_moments *moments = &trial->moments;
  int d = n + 1, stride = ld_pwl_padded(size), at = g * (ld_pwl_triangle(n, n) + 1);
  int first = size - trial->motions, freedom = trial->freedom, slots = moments->slots;
  for (int m = 0; m < trial->motions; m++) {
    int k = m / freedom + 1, a = trial->component[m];
    double *column = trial->matrix + first + m;
    for (int b = 0; b < d; b++) column[b * stride] = moments->single[k][at + ld_pwl_triangle(a, b)];
    for (int j = 1, other = 0; j < slots; j++) {
      const double *pair = moments->pair[j < k ? j * slots + k : k * slots + j] + at;
      column[(n + j) * stride] = times(pair, a, theta + (j - 1) * d, n);
      for (; other <= m && other < j * freedom; other++)
        column[(first + other) * stride] = pair[ld_pwl_triangle(a, trial->component[other])];
    }
    for (int row = trial->linear, o = g; row < first; row++, o++)
      column[row * stride] = moments->single[k][data->gram + o * d + a];
  }
}

/* Adds each binding limit as a stiff spring that already carries its force. */
static void hold_limits(ld_pwl_trial *trial, int o, int size) {
  int stride = ld_pwl_padded(size), linear = trial->linear, n = trial->data->inputs;
  double stiffness = STIFFNESS * trial->matrix[n * stride + n], *row = trial->point;
  const ld_pwl_bound *bound = NULL;
  for (int b = 0; (bound = ld_pwl_binding(trial->limits, o, b)); b++) {
    memcpy(row, bound->row, sizeof(double) * linear);
    row[linear] = bound->least + bound->force / stiffness;
    for (int m = 0; m < trial->motions; m++) {
      int a = trial->component[m];
      row[linear + 1 + m] =
          bound->on[m / trial->freedom] * (bound->is_zero ? bound->at[a] : a == bound->input);
    }
    for (int r = 0; r < size; r++)
      for (int c = r; row[r] != 0 && c < size; c++)
        trial->matrix[r * stride + c] += stiffness * row[r] * row[c];
  }
}

LD_INLINE void solve_group(ld_pwl_trial *trial, const double *theta, int g, double *error, int n) {
  int linear = trial->linear, size = linear + trial->data->outputs / trial->data->groups;
  write_linear(trial, theta, g, size, n);
  ld_pwl_eliminate(trial->matrix, size, linear);
  for (int column = linear, o = g; column < size; column++, o++) {
    double *coefficients = trial->coefficients + o * linear;
    ld_pwl_solve(trial->matrix, size, linear, column, coefficients);
    *error += trial->matrix[column * ld_pwl_padded(size) + column];
    if (trial->limits) *error += ld_pwl_impose(trial->limits, o, trial->matrix, coefficients);
  }
}

LD_INLINE void solve_kernel(ld_pwl_trial *trial, const double *theta, double *error) {
  for (int g = 0; g < trial->data->groups; g++) switch (trial->data->inputs) {
    case 1: solve_group(trial, theta, g, error, 1); break;
    case 2: solve_group(trial, theta, g, error, 2); break;
    default: solve_group(trial, theta, g, error, trial->data->inputs);
    }
}
LD_DISPATCH(solve, (ld_pwl_trial * trial, const double *theta, double *error),
            (trial, theta, error))

double ld_pwl_try(ld_pwl_trial *trial, double *theta) {
  int n = trial->data->inputs;
  for (double *own = theta; own < theta + trial->boundaries * (n + 1); own += n + 1) {
    double largest = fabs(own[pivot_of(own, n)]);
    for (int a = 0; largest != 1 && a <= n; a++) own[a] /= largest;
    if (!(fabs(own[n]) <= LD_PWL_RETIRED)) ld_pwl_retire(n, own);
  }
  ld_pwl_moments_place(&trial->moments, theta);
  if (trial->limits) ld_pwl_limits_place(trial->limits, theta);
  double error = 0, size = trial->linear + trial->motions;
  solve(trial, theta, &error);
  trial->work += trial->data->groups * size * size * (size + 100) / 10;
  if (trial->limits) trial->work += BOUND_WORK * trial->limits->count * trial->linear;
  if (n > 1) trial->work += (double)trial->sites->count * trial->boundaries * n;
  return isnan(error) ? INFINITY : fmax(error, 0) + trial->floor;
}

double ld_pwl_try_step(ld_pwl_trial *trial, const double *theta, double length) {
  int d = trial->data->inputs + 1;
  memcpy(trial->moved, theta, sizeof(double) * trial->boundaries * d);
  for (int m = 0; m < trial->motions; m++)
    trial->moved[m / trial->freedom * d + trial->component[m]] += length * trial->step[m];
  if (trial->brinks) ld_pwl_brinks_close(trial, trial->moved);
  return ld_pwl_try(trial, trial->moved);
}

/* Moving boundary k by s changes an output by c_k s times the motion's basis function. */
LD_INLINE void project_group(ld_pwl_trial *trial, const double *theta, int g, int n) {
  int motions = trial->motions, first = trial->linear + trial->data->outputs / trial->data->groups;
  int size = first + motions, stride = ld_pwl_padded(size), width = ld_pwl_padded(motions + 1);
  write_linear(trial, theta, g, size, n);
  write_motions(trial, theta, g, size, n);
  if (trial->limits) hold_limits(trial, g, size);
  ld_pwl_eliminate(trial->matrix, size, trial->linear);
  double *restrict c = trial->point;
  for (int row = trial->linear, o = g; row < first; row++, o++) {
    for (int m = 0; m < motions; m++)
      c[m] = trial->coefficients[o * trial->linear + n + 1 + m / trial->freedom];
    for (int m = 0; m < motions; m++) {
      const double *schur = trial->matrix + (first + m) * stride + first;
      double *restrict curvature = trial->curvature + m * width;
      for (int other = m; other < motions; other++)
        curvature[other] += c[m] * c[other] * schur[other];
      curvature[motions] += c[m] * trial->matrix[row * stride + first + m];
    }
  }
}

LD_INLINE void project_kernel(ld_pwl_trial *trial, const double *theta) {
  for (int g = 0; g < trial->data->groups; g++) switch (trial->data->inputs) {
    case 1: project_group(trial, theta, g, 1); break;
    case 2: project_group(trial, theta, g, 2); break;
    default: project_group(trial, theta, g, trial->data->inputs);
    }
}
LD_DISPATCH(project, (ld_pwl_trial * trial, const double *theta), (trial, theta))

void ld_pwl_linearise(ld_pwl_trial *trial, const double *theta) {
  int n = trial->data->inputs, *component = trial->component;
  for (int k = 0; k < trial->boundaries; k++) {
    int pivot = pivot_of(theta + k * (n + 1), n);
    for (int a = trial->freedom == 1 ? n : 0; a <= n; a++)
      if (a != pivot) *component++ = a;
  }
  int size = trial->motions + 1;
  memset(trial->curvature, 0, sizeof(double) * size * ld_pwl_padded(size));
  project(trial, theta);
  if (trial->brinks) ld_pwl_brinks_place(trial, theta);
}

LD_INLINE void damped_kernel(ld_pwl_trial *trial, double damping, double *gain) {
  int motions = trial->motions, stride = ld_pwl_padded(motions + 1);
  memcpy(trial->matrix, trial->curvature, sizeof(double) * (motions + 1) * stride);
  for (int m = 0; m < motions; m++) trial->matrix[m * stride + m] += damping;
  ld_pwl_eliminate(trial->matrix, motions + 1, motions);
  ld_pwl_solve(trial->matrix, motions + 1, motions, motions, trial->step);
  *gain = damping * ld_pwl_dot(trial->step, trial->step, motions) -
          trial->matrix[motions * stride + motions];
}
LD_DISPATCH(damped, (ld_pwl_trial * trial, double damping, double *gain), (trial, damping, gain))

double ld_pwl_step(ld_pwl_trial *trial, double damping) {
  double gain = 0;
  damped(trial, damping, &gain);
  if (!trial->brinks) return gain;
  ld_pwl_brinks_avoid(trial, trial->matrix);
  const double *step = trial->step;
  gain = 0;
  for (int m = 0; m < trial->motions; m++) {
    const double *row = trial->curvature + m * ld_pwl_padded(trial->motions + 1);
    double coupled = ld_pwl_dot(row + m + 1, step + m + 1, trial->motions - m - 1);
    gain += step[m] * (2 * row[trial->motions] - row[m] * step[m] - 2 * coupled);
  }
  return gain;
}
