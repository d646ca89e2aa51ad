#include "pwl/sites.h"

#include <math.h>

enum { COARSE_SITES = 2048, MOST_SEARCHED = 4 * COARSE_SITES };

/* Points closer than this, as a share of the range, are one site. */
static const double SAME_PLACE = 1e-13;

/* Rows of scaled inputs, outputs and weights, side by side. */
typedef struct {
  const ld_pwl_data *data;
  const ld_monitor *monitor;
  int width;
  double *rows;
  size_t count;
} table;

static bool has_weight(const ld_pwl_data *data, const double *const *w, size_t p) {
  for (int g = 0; g < data->groups; g++)
    if (w[g][p] > 0) return true;
  return false;
}

/* Takes the weighted mean from a column, and returns the largest value that is left. */
static double centre_column(table *t, int column, int weight, double *centre) {
  long double sum = 0, total = 0;
  double *end = t->rows + t->count * t->width, first = t->rows[column], largest = 0;
  for (const double *row = t->rows; row < end; row += t->width)
    sum += row[weight] * ((long double)row[column] - first), total += row[weight];
  *centre = (double)(first + sum / total);
  for (double *row = t->rows; row < end; row += t->width) {
    row[column] -= *centre;
    if (fabs(row[column]) > largest) largest = fabs(row[column]);
  }
  return largest;
}

static void divide_columns(table *t, int first, int count, double divisor) {
  for (size_t p = 0; p < t->count; p++)
    for (int k = first; k < first + count; k++) t->rows[p * t->width + k] /= divisor;
}

/* The outputs take one scale, and so do the weights, which keeps their shares of the error. */
static ld_status normalise(table *t, ld_pwl_data *data) {
  int weights = data->inputs + data->outputs;
  double heaviest = 0;
  for (size_t p = 0; p < t->count; p++)
    for (int k = weights; k < t->width; k++)
      if (t->rows[p * t->width + k] > heaviest) heaviest = t->rows[p * t->width + k];
  divide_columns(t, weights, data->groups, heaviest);
  for (int i = 0; i < data->inputs; i++) {
    data->scale[i] = centre_column(t, i, weights, data->centre + i);
    if (!isfinite(data->scale[i] + data->centre[i])) return LD_NOT_FINITE;
    if (data->scale[i] == 0) data->scale[i] = 1;
    divide_columns(t, i, 1, data->scale[i]);
  }
  for (int o = 0; o < data->outputs; o++) {
    int weight = weights + ld_pwl_group(data, o);
    data->height = fmax(data->height, centre_column(t, data->inputs + o, weight, data->level + o));
    if (!isfinite(data->height + data->level[o])) return LD_NOT_FINITE;
  }
  if (data->height == 0) data->height = 1;
  divide_columns(t, data->inputs, data->outputs, data->height);
  return LD_OK;
}

/* Adds one site, at the centre of some rows. */
static void merge(const table *t, const double *rows, size_t count, ld_pwl_sites *sites) {
  const ld_pwl_data *data = t->data;
  const double *end = rows + count * t->width;
  int weights = data->inputs + data->outputs;
  size_t site = sites->count++;
  for (int k = 0; k < weights; k++) {
    int o = k - data->inputs, group = o < 0 ? 0 : ld_pwl_group(data, o);
    double sum = 0, total = 0;
    for (const double *row = rows; row < end; row += t->width)
      sum += row[weights + group] * (row[k] - rows[k]), total += row[weights + group];
    double mean = rows[k] + (total > 0 ? sum / total : 0);
    sites->x[k * sites->stride + site] = mean; /* the rows of y follow those of x */
    sites->w[group * sites->stride + site] = total;
  }
}

/* Moves the rows that are below `cut` in one input to the front, and counts them. */
static size_t partition(const table *t, double *rows, size_t count, int input, double cut) {
  double *low = rows, *high = rows + (count - 1) * t->width;
  for (;;) {
    while (low[input] < cut) low += t->width;
    while (high[input] >= cut) high -= t->width;
    if (low > high) return (size_t)(low - rows) / t->width;
    for (int k = 0; k < t->width; k++) {
      double kept = low[k];
      low[k] = high[k];
      high[k] = kept;
    }
  }
}

/* Makes at most `budget` sites by cutting the widest input again and again; with one input that
   sorts them. The odd factors keep rounding from settling the ties of a regular grid. */
static ld_status divide(const table *t, double *rows, size_t count, size_t budget,
                        ld_pwl_sites *sites) {
  int widest = -1;
  double width = SAME_PLACE, cut = 0;
  for (int i = 0; budget > 1 && i < t->data->inputs; i++) {
    double low = rows[i], high = low;
    for (size_t p = 1; p < count; p++) {
      double x = rows[p * t->width + i];
      low = x < low ? x : low;
      high = x > high ? x : high;
    }
    if (high - low > width * 1.00137) widest = i, width = high - low, cut = low + 0.499871 * width;
  }
  if (widest < 0) {
    merge(t, rows, count, sites);
    return LD_OK;
  }
  if (count > COARSE_SITES) LD_TRY(ld_poll(t->monitor));
  size_t below = partition(t, rows, count, widest, cut);
  size_t share = budget == count ? below : 1 + (budget - 2) * (2 * below + 1) / (2 * count);
  LD_TRY(divide(t, rows, below, share, sites));
  return divide(t, rows + below * t->width, count - below, budget - share, sites);
}

static void write_record(const ld_pwl_data *data, const ld_pwl_sites *sites, size_t p,
                         double *record) {
  int n = data->inputs, triangle = ld_pwl_triangle(n, n) + 1;
  for (int a = 0; a <= n; a++) {
    double za = a < n ? sites->x[a * sites->stride + p] : 1;
    for (int g = 0; g < data->groups; g++)
      for (int b = 0; b <= a; b++)
        record[g * triangle + ld_pwl_triangle(a, b)] =
            sites->w[g * sites->stride + p] * za * (b < n ? sites->x[b * sites->stride + p] : 1);
    for (int o = 0; o < data->outputs; o++)
      record[data->gram + o * (n + 1) + a] = sites->w[ld_pwl_group(data, o) * sites->stride + p] *
                                             za * sites->y[o * sites->stride + p];
  }
}

/* Every hinge faces away from the centre, so with one input its moments are one of these sums,
   whatever the number of points. No sum is ever a difference of two. */
static void accumulate(const ld_pwl_data *data, ld_pwl_sites *sites) {
  size_t middle = 0, record = data->record;
  while (middle < sites->count && sites->x[middle] <= 0) middle++;
  for (size_t p = 1; p < middle; p++)
    for (size_t m = p * record; m < (p + 1) * record; m++)
      sites->moments[m] += sites->moments[m - record];
  for (size_t p = sites->count - 1; p > middle; p--)
    for (size_t m = p * record; m < (p + 1) * record; m++)
      sites->moments[m - record] += sites->moments[m];
}

static void bound_tiles(int inputs, ld_pwl_sites *sites) {
  double *tile = sites->tiles;
  for (size_t first = 0; first < sites->count; first += LD_PWL_WORD) {
    for (int i = 0; i < inputs; i++) {
      const double *x = sites->x + i * sites->stride;
      double low = x[first], high = low;
      for (size_t p = first; p < first + LD_PWL_WORD && p < sites->count; p++)
        low = fmin(low, x[p]), high = fmax(high, x[p]);
      *tile++ = (high + low) / 2;
      *tile++ = (high - low) / 2 + SAME_PLACE;
    }
  }
}

static ld_status gather(ld_arena *arena, table *t, size_t budget, ld_pwl_sites *sites) {
  const ld_pwl_data *data = t->data;
  sites->stride = (budget + LD_PWL_WORD - 1) / LD_PWL_WORD * LD_PWL_WORD;
  sites->x = LD_NEW(arena, double, sites->stride * t->width);
  sites->tiles = LD_NEW(arena, double, sites->stride / LD_PWL_WORD * 2 * data->inputs);
  sites->squares = LD_NEW(arena, double, data->outputs);
  sites->total = LD_NEW(arena, double, data->record);
  sites->moments = LD_NEW(arena, double, budget * data->record);
  LD_TRY(ld_arena_status(arena));
  sites->y = sites->x + data->inputs * sites->stride;
  sites->w = sites->y + data->outputs * sites->stride;
  LD_TRY(divide(t, t->rows, t->count, budget, sites));
  for (size_t p = 0; p < sites->count; p++) {
    if (p % COARSE_SITES == 0) LD_TRY(ld_poll(t->monitor));
    double *record = sites->moments + p * data->record;
    write_record(data, sites, p, record);
    for (int m = 0; m < data->record; m++) sites->total[m] += record[m];
    for (int o = 0; o < data->outputs; o++)
      sites->squares[o] += sites->y[o * sites->stride + p] *
                           record[data->gram + o * (data->inputs + 1) + data->inputs];
  }
  bound_tiles(data->inputs, sites);
  if (data->inputs == 1) accumulate(data, sites);
  return LD_OK;
}

static ld_status make_sites(ld_arena *arena, ld_pwl_data *data, table *t) {
  if (t->count == 0) return LD_INVALID;
  LD_TRY(normalise(t, data));
  LD_TRY(gather(arena, t, t->count, &data->all));
  if (data->all.count > (data->inputs == 1 ? COARSE_SITES : MOST_SEARCHED))
    return gather(arena, t, COARSE_SITES, &data->coarse);
  data->coarse = data->all;
  return LD_OK;
}

ld_status ld_pwl_prepare(ld_arena *arena, ld_pwl_data *data, size_t count, const double *const *x,
                         const double *const *y, const double *const *w,
                         const ld_monitor *monitor) {
  int n = data->inputs;
  data->gram = data->groups * (ld_pwl_triangle(n, n) + 1);
  if (n > 1) data->gram = ld_pwl_padded(data->gram);
  data->record = data->gram + data->outputs * (n + 1);
  if (n > 1) data->record = ld_pwl_padded(data->record);
  data->centre = LD_NEW(arena, double, n);
  data->scale = LD_NEW(arena, double, n);
  data->level = LD_NEW(arena, double, data->outputs);
  LD_TRY(ld_arena_status(arena));
  ld_arena scratch = {0};
  table t = {.data = data, .monitor = monitor, .width = n + data->outputs + data->groups};
  t.rows = LD_NEW(&scratch, double, count *t.width);
  for (size_t p = 0; t.rows && p < count; p++) {
    if (!has_weight(data, w, p)) continue;
    double *row = t.rows + t.count++ * t.width;
    for (int i = 0; i < n; i++) *row++ = x[i][p];
    for (int o = 0; o < data->outputs; o++) *row++ = y[o][p];
    for (int g = 0; g < data->groups; g++) *row++ = w[g][p];
  }
  ld_status status = t.rows ? make_sites(arena, data, &t) : LD_NO_MEMORY;
  ld_arena_free(&scratch);
  return status;
}
