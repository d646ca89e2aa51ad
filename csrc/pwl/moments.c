#include "pwl/moments.h"

#include <math.h>
#include <string.h>

/* With several inputs, turning a hinge round touches every site, so it waits until it is due. */
static const double TURNING_POINT = 0.1;

ld_status ld_pwl_moments_new(ld_arena *arena, ld_pwl_moments *moments, const ld_pwl_data *data,
                             const ld_pwl_sites *sites, int boundaries) {
  size_t slots = boundaries + 1;
  if (data->inputs > 1 && slots * slots * data->gram > LD_PWL_MOST_DOUBLES) return LD_TOO_LARGE;
  *moments = (ld_pwl_moments){.data = data, .sites = sites, .slots = boundaries + 1};
  moments->single = LD_NEW(arena, const double *, slots);
  moments->pair = LD_NEW(arena, const double *, slots *slots);
  moments->nothing = LD_NEW(arena, double, data->record);
  moments->edge = LD_NEW(arena, size_t, slots);
  if (data->inputs > 1) {
    moments->sides = LD_NEW(arena, uint64_t, sites->stride / LD_PWL_WORD * slots);
    moments->singles = LD_NEW(arena, double, slots * data->record);
    moments->pairs = LD_NEW(arena, double, slots *slots * data->gram);
    moments->placed = LD_NEW(arena, double, slots *(data->inputs + 1));
  }
  LD_TRY(ld_arena_status(arena));
  moments->single[0] = moments->pair[0] = sites->total;
  for (size_t k = 1; moments->sides && k < slots; k++) {
    moments->single[k] = moments->singles + k * data->record;
    moments->pair[k] = moments->pair[k * slots + k] = moments->single[k];
    for (size_t j = 1; j < k; j++)
      moments->pair[j * slots + k] = moments->pairs + (j * slots + k) * data->gram;
  }
  return LD_OK;
}

void ld_pwl_moments_forget(ld_pwl_moments *moments) {
  if (!moments->sides) return;
  const ld_pwl_data *data = moments->data;
  size_t slots = moments->slots;
  memset(moments->sides, 0, moments->sites->stride / LD_PWL_WORD * slots * sizeof(uint64_t));
  memset(moments->singles, 0, slots * data->record * sizeof(double));
  memset(moments->pairs, 0, slots * slots * data->gram * sizeof(double));
  memset(moments->placed, 0, slots * (data->inputs + 1) * sizeof(double));
}

static size_t first_above(const ld_pwl_sites *sites, double x) {
  size_t first = 0;
  for (size_t span = sites->count; span > 1; span -= span / 2)
    first += sites->x[first + span / 2 - 1] <= x ? span / 2 : 0;
  return first + (sites->x[first] <= x);
}

/* Two hinges on one side of the centre overlap in the outer one; on opposite sides, not at all. */
static void place_on_line(ld_pwl_moments *moments, const double *theta) {
  const ld_pwl_sites *sites = moments->sites;
  int slots = moments->slots;
  for (int k = 1; k < slots; k++) {
    const double *own = theta + 2 * (k - 1);
    size_t edge = moments->edge[k - 1] = first_above(sites, -own[1] / own[0]);
    size_t innermost = own[0] > 0 ? edge : edge - 1;
    const double *sum = innermost < sites->count
                            ? sites->moments + innermost * moments->data->record
                            : moments->nothing;
    moments->single[k] = moments->pair[k] = sum;
    for (int j = 1; j <= k; j++) {
      const double *other = theta + 2 * (j - 1);
      const double *outer = other[1] < own[1] ? moments->single[j] : sum;
      moments->pair[j * slots + k] = other[0] == own[0] ? outer : moments->nothing;
    }
  }
}

/* Adds the records of the sites in `crossed` that are now on, and takes away the others. */
LD_INLINE void gather(double *sum, int length, const double *records, int record, uint64_t crossed,
                      uint64_t on) {
  static const double signs[] = {-1, 1};
  for (int m = 0; crossed && m < length; m += LD_PWL_LANES) {
    double change[LD_PWL_LANES] = {0};
    for (uint64_t left = crossed; left; left &= left - 1) {
      int p = __builtin_ctzll(left);
      const double *term = records + p * record + m, sign = signs[on >> p & 1];
#pragma omp simd
      for (int lane = 0; lane < LD_PWL_LANES; lane++) change[lane] += sign * term[lane];
    }
#pragma omp simd
    for (int lane = 0; lane < LD_PWL_LANES; lane++) sum[m + lane] += change[lane];
  }
}

/* Only the sites that boundary k has crossed change the sums. */
LD_INLINE void move(ld_pwl_moments *moments, int k, const double *theta, int n, int gram,
                    int record) {
  const ld_pwl_sites *sites = moments->sites;
  int slots = moments->slots;
  uint64_t *sides = moments->sides;
  for (size_t first = 0; first < sites->count; first += LD_PWL_WORD, sides += slots) {
    uint64_t on = ld_pwl_between(sites, theta, n, first, 0, INFINITY), crossed = on ^ sides[k];
    if (!crossed) continue;
    sides[k] = on;
    const double *records = sites->moments + first * record;
    gather(moments->singles + k * record, record, records, record, crossed, on);
    for (int j = 1; j < slots; j++) {
      double *pair = moments->pairs + (j < k ? j * slots + k : k * slots + j) * gram;
      gather(pair, gram, records, record, j == k ? 0 : crossed & sides[j], on);
    }
  }
}

LD_INLINE void place_in_space_kernel(ld_pwl_moments *moments, const double *theta) {
  const ld_pwl_data *data = moments->data;
  int n = data->inputs;
  size_t bytes = (n + 1) * sizeof(double);
  for (int k = 1; k < moments->slots; k++, theta += n + 1) {
    double *placed = moments->placed + k * (n + 1);
    if (memcmp(placed, theta, bytes) == 0) continue;
    memcpy(placed, theta, bytes);
    if (n == 2 && data->groups == 1 && data->record == 2 * LD_PWL_LANES)
      move(moments, k, theta, 2, LD_PWL_LANES, 2 * LD_PWL_LANES);
    else
      move(moments, k, theta, n, data->gram, data->record);
  }
}
LD_DISPATCH(place_in_space, (ld_pwl_moments * moments, const double *theta), (moments, theta))

void ld_pwl_moments_place(ld_pwl_moments *moments, double *theta) {
  int n = moments->data->inputs;
  for (double *own = theta; own < theta + (moments->slots - 1) * (n + 1); own += n + 1) {
    bool turn = n == 1 ? own[1] > 0 || (own[1] == 0 && own[0] < 0) : own[n] > TURNING_POINT;
    for (int a = 0; turn && a <= n; a++) own[a] = -own[a];
  }
  if (n == 1)
    place_on_line(moments, theta);
  else
    place_in_space(moments, theta);
}
