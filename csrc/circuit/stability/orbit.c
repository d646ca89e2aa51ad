#include "circuit/stability/orbit.h"

#include "base/lapack.h"
#include <math.h>

enum {
  BATCH = 32,
  LEAST_STEPS = 12,
  MERGED_STEPS = 4
}; /* the last, of a trajectory's in one here */
static const double MOST_NUMBERS = 1 << 27;

static const double BUTCHER[LD_STAGES][LD_STAGES] = {
    {1.0 / 4},
    {1.0 / 2, 1.0 / 4},
    {17.0 / 50, -1.0 / 25, 1.0 / 4},
    {371.0 / 1360, -137.0 / 2720, 15.0 / 544, 1.0 / 4},
    {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 1.0 / 4},
};
static const double STAGE_TIMES[LD_STAGES] = {0.25, 0.75, 0.55, 0.5, 1};

ld_status ld_orbit_at(const ld_orbit *orbit, size_t count, const double *times, double *x) {
  int rows = orbit->dynamics->circuit->size + 1, width = 2 * (orbit->harmonics + 1);
  for (size_t p = 0; orbit->path && p < count; p++)
    ld_trajectory_at(orbit->path, times[p], x + p * rows);
  if (orbit->path) return LD_OK;
  ld_arena scratch = {0};
  double *waves = LD_NEW(&scratch, double, (size_t)BATCH *width);
  if (!waves) return LD_NO_MEMORY;
  for (size_t first = 0; first < count; first += BATCH) {
    size_t batch = count - first < BATCH ? count - first : BATCH;
    for (size_t p = 0; p < batch; p++) { /* the cosine and minus the sine of each harmonic */
      double angle = 2 * LD_PI * times[first + p] / orbit->period, re = cos(angle),
             im = -sin(angle);
      double *wave = waves + p * width;
      wave[0] = 1;
      for (int k = 2; k < width; k += 2) {
        wave[k] = wave[k - 2] * re - wave[k - 1] * im;
        wave[k + 1] = wave[k - 2] * im + wave[k - 1] * re;
      }
    }
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, rows, (int)batch, width, 1, orbit->spectra,
                width, waves, width, 0, x + first * rows, rows);
  }
  ld_arena_free(&scratch);
  return LD_OK;
}

/* Counts the steps; and lists them, once there is room. */
static double list_steps(const ld_orbit *orbit, int level, double longest, double *ends) {
  const ld_trajectory *path = orbit->path;
  size_t coarse = path ? (path->count - 2) / MERGED_STEPS + 1
                       : (size_t)fmax(orbit->harmonics / 2.0, LEAST_STEPS);
  double count = 0, from = 0;
  for (size_t k = 1; k <= coarse; k++) {
    double to = path && k < coarse ? path->times[k * MERGED_STEPS]
                                   : orbit->period * (double)k / (double)coarse;
    if (to <= from) continue;
    double pieces =
        ldexp(ceil((to - from) / fmin(longest, 1.001 * orbit->period / LEAST_STEPS)), level);
    for (size_t piece = 1; ends && piece <= (size_t)pieces; piece++)
      ends[(size_t)count + piece] = from + (to - from) * (double)piece / pieces;
    count += pieces;
    from = to;
  }
  return count;
}

ld_status ld_orbit_grid(ld_arena *arena, const ld_orbit *orbit, int level, double longest,
                        ld_grid *grid) {
  double steps = list_steps(orbit, level, longest, NULL);
  if (!(steps >= 1 && steps * LD_STAGES * (orbit->dynamics->circuit->size + 10) <= MOST_NUMBERS))
    return LD_TOO_LARGE;
  *grid = (ld_grid){(size_t)steps, LD_NEW(arena, double, (size_t)steps + 1)};
  LD_TRY(ld_arena_status(arena));
  list_steps(orbit, level, longest, grid->ends);
  return LD_OK;
}

/* The derivative at each stage of a step of length 1, from the inverse of Butcher's matrix. */
static void find_stage_formulas(ld_difference *formulas) {
  double inverse[LD_STAGES][LD_STAGES] = {{0}};
  for (int i = 0; i < LD_STAGES; i++) {
    formulas[i] = (ld_difference){.reach = i + 1};
    for (int j = 0; j <= i; j++) {
      double rest = i == j;
      for (int k = j; k < i; k++) rest -= BUTCHER[i][k] * inverse[k][j];
      formulas[i].weights[i - j] = inverse[i][j] = rest / BUTCHER[i][i];
      formulas[i].weights[i + 1] -= inverse[i][j];
    }
  }
}

ld_status ld_orbit_variation(ld_arena *arena, const ld_orbit *orbit, const ld_grid *grid,
                             bool backwards, ld_work *work, ld_variation *variation) {
  size_t count = grid->steps * LD_STAGES, rows = orbit->dynamics->circuit->size + 1;
  LD_TRY(ld_spend(work,
                  (double)count * (100 + (double)rows * (orbit->path ? 6 : 0.5 * orbit->harmonics) +
                                   4.0 * orbit->harmonics)));
  ld_difference *formulas = LD_NEW(arena, ld_difference, count), stages[LD_STAGES];
  double *times = LD_NEW(arena, double, count), *x = LD_NEW(arena, double, (count * rows));
  LD_TRY(ld_arena_status(arena));
  find_stage_formulas(stages);
  for (size_t p = 0; p < count; p++) {
    size_t step = p / LD_STAGES;
    double from = grid->ends[backwards ? grid->steps - step : step];
    double to = grid->ends[backwards ? grid->steps - step - 1 : step + 1];
    times[p] = from + (to - from) * STAGE_TIMES[p % LD_STAGES];
    formulas[p] = stages[p % LD_STAGES];
    for (int j = 0; j <= formulas[p].reach; j++) formulas[p].weights[j] /= fabs(to - from);
  }
  LD_TRY(ld_orbit_at(orbit, count, times, x));
  return ld_variation_make(arena, orbit->dynamics, count, formulas, x, work, variation);
}
