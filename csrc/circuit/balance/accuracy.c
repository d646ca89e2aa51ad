#include "circuit/balance/accuracy.h"

#include "base/lapack.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double WEAKEST = 1e-8; /* family, against the whole, that is weighed in full */
static const double FINEST_TOLERANCE = 1e-12;
enum { NEIGHBOURS = 2 }; /* harmonics on each side, whose aliasing stands for a phasor's own */

ld_status ld_balance_weigh(ld_balance *b, const double *v, int count, const ld_watched *watched) {
  ld_linearised *lin = &b->lin;
  const int *family_of = lin->blocks.family_of;
  double *shares = LD_NEW(lin->arena, double, lin->blocks.count);
  double *weights = LD_NEW(lin->arena, double, 2 * lin->width);
  LD_TRY(ld_arena_status(lin->arena));
  double total = 1e-300, least = 1, within = 1;
  for (const double *row = v; row < v + lin->size; row += lin->width)
    for (size_t k = 2; k < lin->width; k++) shares[family_of[k / 2]] += row[k] * row[k];
  for (int family = 0; family < lin->blocks.count; family++) total += shares[family];
  for (int family = 0; family < lin->blocks.count; family++)
    shares[family] = fmax(sqrt(shares[family] / total), WEAKEST);
  for (const ld_watched *w = watched; w < watched + count; w++) {
    double own = fmax(shares[family_of[w->frequency]], w->share / 100);
    least = fmin(least, own);
    within = fmin(within, w->share / own);
  }
  b->problem.tolerance = fmax(b->problem.tolerance * within, FINEST_TOLERANCE);
  for (size_t k = 0; k < lin->width; k++) {
    weights[lin->width + k] = fmax(shares[family_of[k / 2]], least);
    weights[k] = 1 / weights[lin->width + k];
  }
  if (lin->blocks.count > 1) lin->weights = weights;
  return LD_OK;
}

/* Σ over the flows of their sensitivity at f times their mismatch at the signed position `found`.
 */
static double contribution(const ld_balance *b, const ld_enlargement *step, int f, int found) {
  size_t width = b->lin.width;
  const double *mu = step->flows + 2 * (size_t)f,
               *m = step->mismatch + 2 * ((size_t)abs(found) - 1);
  double re = 0, im = 0;
  for (size_t at = 0; at < width * b->lin.problem.circuit->flow_count; at += width) {
    re += mu[at] * m[at];
    im += mu[at + 1] * m[at + 1];
  }
  return (re + (found > 0 ? im : -im)) * (f > 0 ? 0.5 : 1);
}

static double from_sources(const ld_balance *b, const ld_enlargement *step, int f) {
  const ld_circuit *circuit = b->lin.problem.circuit;
  size_t width = b->lin.width;
  double sum = 0;
  for (int s = 0; s < circuit->source_count; s++) {
    ld_pair pair = circuit->branches[circuit->branch_count + s];
    for (size_t k = 2 * (size_t)f; k < 2 * (size_t)f + 2; k++)
      sum += (step->rows[pair.p * width + k] - step->rows[pair.n * width + k]) *
             b->problem.sources[s * width + k];
  }
  return sum / 2;
}

/* What the mismatch on the smaller set's own frequencies adds, or what it would if it came from
   neighbours `stride` harmonics apart, as it might have. */
static double within_smaller(const ld_balance *b, const ld_enlargement *step, int stride) {
  const ld_frequencies *set = b->lin.problem.sampler->set;
  uint64_t stride_key = stride * ld_tone_key(b->lin.problem.strong_tone);
  double aliased[2 * NEIGHBOURS + 1] = {0}, squares = 0;
  for (int f = 0; f < set->count; f++) {
    if (!ld_frequencies_find_key(step->smaller, set->keys[f])) continue;
    for (int shift = -NEIGHBOURS; shift <= NEIGHBOURS; shift++) {
      uint64_t key = set->keys[f] + (uint64_t)shift * stride_key;
      int found =
          ld_frequencies_find_key(step->smaller, key) ? ld_frequencies_find_key(set, key) : 0;
      if (found) aliased[shift + NEIGHBOURS] += contribution(b, step, f, found);
    }
  }
  for (int k = 0; k <= 2 * NEIGHBOURS; k++) squares += aliased[k] * aliased[k];
  return fmax(fabs(aliased[NEIGHBOURS]), sqrt(squares / (2 * NEIGHBOURS + 1)));
}

ld_status ld_balance_attribute(const ld_balance *b, const ld_enlargement *step, double *errors) {
  const ld_frequencies *set = b->lin.problem.sampler->set;
  size_t levels = set->highest_order + 1;
  ld_arena scratch = {0};
  double *shells = LD_NEW(&scratch, double, (levels * step->tiers));
  if (!shells) return LD_NO_MEMORY;
  for (int f = 0; f < set->count; f++) {
    if (ld_frequencies_find_key(step->smaller, set->keys[f])) continue;
    int tier = step->tiers - 1; /* the weakest that it lies beyond */
    while (tier > 0 && ld_tier_order(set, step->tier_of, tier, f) <= step->orders[tier]) tier--;
    shells[tier * levels + ld_tier_order(set, step->tier_of, tier, f)] +=
        contribution(b, step, f, f + 1) + from_sources(b, step, f);
  }
  for (int tier = 0; tier < step->tiers; tier++) {
    double sum = errors[tier] = 0;
    for (size_t level = levels; level-- > 0;) {
      sum += shells[tier * levels + level];
      errors[tier] = fmax(errors[tier], fabs(sum));
    }
  }
  errors[step->tiers] = within_smaller(b, step, 1);
  ld_arena_free(&scratch);
  return LD_OK;
}

/* y += factor j k x, where k is the strong tone's harmonic: a derivative by that tone's phase. */
static void add_turned(const ld_linearised *lin, double factor, const double *x, double *y) {
  const ld_frequencies *set = lin->problem.sampler->set;
  for (size_t f = 0; f < (size_t)set->count; f++) {
    double k = factor * set->products[f * set->rule.tones + lin->problem.strong_tone];
    y[2 * f] -= k * x[2 * f + 1];
    y[2 * f + 1] += k * x[2 * f];
  }
}

/* The flows' derivative is the slopes times the controls'. Sampled, the two sides differ by each
   alias times how many harmonics away it came from. */
double ld_balance_aliasing(ld_balance *b, const ld_enlargement *step) {
  ld_linearised *lin = &b->lin;
  const ld_circuit *circuit = lin->problem.circuit;
  const ld_frequencies *set = lin->problem.sampler->set;
  size_t width = lin->width;
  memset(lin->copy, 0, lin->size * sizeof *lin->copy);
  for (int c = 0; c < circuit->control_count; c++) {
    add_turned(lin, 1, b->x + circuit->controls[c].p * width, lin->copy + c * width);
    add_turned(lin, -1, b->x + circuit->controls[c].n * width, lin->copy + c * width);
  }
  ld_linearised_modulate(lin, lin->copy);
  for (int s = 0; s < circuit->slope_count; s++)
    cblas_daxpy((int)width, lin->means[s], lin->copy + circuit->slopes[s].control * width, 1,
                lin->changes + circuit->slopes[s].flow * width, 1);
  for (int f = 0; f < circuit->flow_count; f++)
    add_turned(lin, -1, b->flows + f * width, lin->changes + f * width);
  ld_enlargement own = {.smaller = set, .mismatch = lin->changes, .flows = step->flows};
  int harmonics = set->rule.harmonics[lin->problem.strong_tone];
  /* The two edges of a narrow pulse cancel at low harmonics, and an even stride keeps a parity. */
  return within_smaller(b, &own, harmonics / (2 * NEIGHBOURS) | 1) / fmax(harmonics, 1);
}
