#include "circuit/stability/poles.h"

#include "base/eigen.h"
#include <math.h>

enum {
  MOST_DENSE = 250,
  MOST_QUICK = 60
}; /* states: for all the poles, and for a check on the way */
enum { SLOWEST_POLES = 12 };
static const double LOWEST_SHIFT =
    3.7; /* 1/s; no round number, so that no pole is on a band's edge */
static const double HIGHEST_SHIFT = 1e16, BAND = 1000;
static const double STRAY_SIEMENS = 1e9; /* a stray capacitance, at a frequency where it rules */
static const double ROUNDING = 1e-7;     /* a real part of this share of a pole may be zero */

typedef struct {
  ld_variation variation;
  bool cayley; /* (σ + s) / (σ - s), which lies outside the unit circle just if s is unstable */
} transform;

static void apply(void *context, const double *x, double *y) {
  const transform *t = context;
  ld_variation_apply(&t->variation, x, y, NULL);
  for (int s = 0; t->cayley && s < t->variation.dynamics->state_count; s++) y[s] = 2 * y[s] - x[s];
}

typedef struct {
  double shift, least, most; /* σ, and the sizes of the poles that are wanted */
  int most_dense;
  bool cayley;
} search;

static ld_status poles_near(ld_arena *scratch, const ld_pole_problem *p, search how,
                            ld_eigenvalues *found) {
  const ld_difference euler = {1, {how.shift, -how.shift}};
  transform t = {.cayley = how.cayley};
  *found = (ld_eigenvalues){0};
  LD_TRY(ld_variation_make(scratch, p->dynamics, 1, &euler, p->x, p->work, &t.variation));
  ld_eigenproblem problem = {.operator= {&t, apply, NULL},
                             .size = p->dynamics->state_count,
                             .most_dense = how.most_dense,
                             .wanted = how.cayley ? 4 : SLOWEST_POLES,
                             .restarts = how.cayley ? 6 : 60,
                             .apply_work = t.variation.work,
                             .work = p->work};
  LD_TRY(ld_eigenvalues_find(scratch, &problem, found));
  int kept = 0;
  for (int k = 0; k < found->count; k++) {
    double complex factor = how.cayley ? (found->values[k] + 1) / 2 : found->values[k];
    double complex pole = factor != 0 ? how.shift * (1 - 1 / factor) : INFINITY;
    if (cimag(pole) >= 0 && cabs(pole) >= how.least && cabs(pole) < how.most)
      found->values[kept++] = pole;
  }
  found->count = kept;
  return LD_OK;
}

static bool is_unstable(double complex pole) {
  return creal(pole) > ROUNDING * cabs(pole);
}

static bool is_among(double complex pole, int count, const double complex *others, double share) {
  for (int k = 0; k < count; k++)
    if (cabs(others[k] - pole) <= share * cabs(pole) + ROUNDING * LOWEST_SHIFT) return true;
  return false;
}

/* Rounding makes poles of its own, where σ C drowns G. They move with σ, and true ones do not. */
static ld_status add_poles(const ld_pole_problem *p, search how, bool unstable_only,
                           ld_poles *poles) {
  ld_arena scratch = {0};
  ld_eigenvalues first, second = {0};
  ld_status status = poles_near(&scratch, p, how, &first);
  int known = poles->count;
  for (int k = 0; status == LD_OK && k < first.count && poles->count < poles->capacity; k++) {
    double complex pole = first.values[k];
    if (unstable_only && (!is_unstable(pole) || is_among(pole, known, poles->values, 1e-5)))
      continue;
    if (!second.values)
      status = poles_near(
          &scratch, p,
          (search){1.7 * how.shift, how.least / 2, 2 * how.most, how.most_dense, how.cayley},
          &second);
    if (status == LD_OK &&
        (cabs(pole) < LOWEST_SHIFT || is_among(pole, second.count, second.values, 1e-2)))
      poles->values[poles->count++] = pole;
  }
  ld_arena_free(&scratch);
  return status == LD_SINGULAR && how.shift > LOWEST_SHIFT ? LD_OK : status;
}

/* Whether each device is a conductance and a capacitance that are not negative. */
static ld_status find_passive(const ld_pole_problem *p, bool *passive) {
  const ld_circuit *circuit = p->dynamics->circuit;
  ld_arena scratch = {0};
  ld_survey survey;
  ld_status status = ld_survey_make(&scratch, circuit, &survey);
  *passive = status == LD_OK && p->passive_stamps;
  if (*passive) ld_survey_take(&survey, 1, p->x);
  for (int s = 0; *passive && s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    ld_pair rows = circuit->branches[flow->branch],
            columns = circuit->controls[circuit->slopes[s].control];
    double value = flow->scale * survey.slopes[s];
    if (rows.p == columns.n && rows.n == columns.p)
      *passive = value <= 0;
    else
      *passive = flow->order < 0 || (rows.p == columns.p && rows.n == columns.n && value >= 0);
  }
  ld_arena_free(&scratch);
  return status;
}

ld_status ld_poles_find(ld_arena *arena, const ld_pole_problem *p, ld_poles *poles) {
  int states = p->dynamics->state_count;
  *poles = (ld_poles){.capacity = states, .values = LD_NEW(arena, double complex, states)};
  LD_TRY(ld_arena_status(arena));
  for (int band = 0; states <= MOST_DENSE && LOWEST_SHIFT * pow(BAND, band) < HIGHEST_SHIFT;
       band++) {
    double shift = LOWEST_SHIFT * pow(BAND, band);
    search how = {shift, band > 0 ? shift / sqrt(BAND) : 0, shift * sqrt(BAND), MOST_DENSE, false};
    LD_TRY(add_poles(p, how, false, poles));
  }
  if (states <= MOST_DENSE) return LD_OK;
  bool passive = false;
  LD_TRY(add_poles(p, (search){LOWEST_SHIFT, 0, HIGHEST_SHIFT, 0, false}, false, poles));
  LD_TRY(find_passive(p, &passive));
  double slowest = poles->count > 0 ? fmax(cabs(poles->values[0]), LOWEST_SHIFT) : LOWEST_SHIFT;
  for (int decade = 0; !passive && slowest * pow(10, decade) < HIGHEST_SHIFT / BAND; decade++) {
    double shift = 3 * slowest * pow(10, decade);
    LD_TRY(add_poles(p, (search){shift, 0, BAND * shift, 0, true}, true, poles));
  }
  return LD_OK;
}

ld_status ld_fast_unstable_pole(const ld_pole_problem *p, double step, double complex *pole) {
  double complex values[8];
  ld_poles poles = {.capacity = 8, .values = values};
  bool passive = false;
  *pole = 0;
  LD_TRY(find_passive(p, &passive));
  if (passive) return LD_OK;
  search how = {100 / step, 1 / step, 1e7 / step, MOST_QUICK,
                p->dynamics->state_count > MOST_QUICK};
  LD_TRY(add_poles(p, how, true, &poles));
  for (int k = 0; k < poles.count; k++)
    if (creal(values[k]) > creal(*pole)) *pole = values[k];
  return LD_OK;
}

ld_status ld_point_repels(ld_arena *arena, const ld_pole_problem *p, bool *repels) {
  const ld_circuit *circuit = p->dynamics->circuit;
  size_t entries = circuit->pattern.entries + 1;
  double *matrix = LD_NEW(arena, double, 3 * entries);
  ld_survey survey;
  ld_lu *lu = NULL;
  LD_TRY(ld_survey_make(arena, circuit, &survey));
  LD_TRY(ld_lu_analyse(arena, &circuit->pattern, true, &lu));
  ld_survey_take(&survey, 1, p->x);
  ld_dynamics_assemble(p->dynamics, survey.slopes, 1, LOWEST_SHIFT, matrix, matrix + entries,
                       matrix + 2 * entries);
  int signs[2] = {0};
  /* No pole lies to the right of the shift, so that is large enough. */
  for (int k = 0; k < 2; k++) {
    ld_status status = ld_lu_factor(lu, matrix);
    if (status != LD_SINGULAR) LD_TRY(status);
    signs[k] = status == LD_OK ? ld_lu_determinant_sign(lu) : 0;
    for (int node = 1; node <= circuit->size; node++)
      matrix[circuit->diagonal_slots[node]] += STRAY_SIEMENS;
  }
  *repels = signs[0] * signs[1] < 0;
  return LD_OK;
}
