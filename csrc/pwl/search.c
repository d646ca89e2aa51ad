/* Iterated local search. A chain throws one or two of its boundaries somewhere else, descends, and
   keeps the result if that is better, until it has long had no success. Chains run in rounds on
   threads, each with random numbers of its own, until enough of them agree on the least error.
   After the first round, some begin with a mixture of the best results. */
#include "pwl/search.h"

#include "base/scramble.h"
#include "pwl/dense.h"
#include "pwl/descent.h"
#include <math.h>
#include <string.h>

/* The number of chains is fixed, so that the result does not depend on that of threads. At the
   usual effort, the search ends after VOTES chains agree, or ROUNDS rounds, or BUDGET work. */
enum { CHAINS = 8, BRED_CHAINS = 3, VOTES = 5, ROUNDS = 16 };
static const double BUDGET = 2e10;

/* A chain ends after this many failures in a row for each motion of the boundaries. */
static const double PATIENCE = 5;

/* Errors closer than this share are one minimum. */
static const double SAME = 2e-5;

typedef struct {
  ld_pwl_trial trial;
  uint64_t random;
  double *theta, error; /* the best of this run */
  double *thrown, *kept;
  size_t bytes;
  bool fresh; /* began with no boundaries of another's, so it is independent evidence */
} chain;

static double uniform(chain *c) {
  return (double)(ld_scramble(c->random++) >> 11) * 0x1p-53;
}

static size_t below(chain *c, size_t count) {
  return (size_t)(uniform(c) * (double)count);
}

/* Near enough to a normal deviate. */
static double bell(chain *c) {
  double sum = -3;
  for (int k = 0; k < 3; k++) sum += 2 * uniform(c);
  return sum;
}

static void nudge(chain *c, double *own, double size) {
  int n = c->trial.data->inputs;
  for (int a = c->trial.freedom == 1 ? n : 0; a <= n; a++) own[a] += size * bell(c);
}

/* Between a site and its neighbour in the sites' order: normal to an axis, or at any angle. */
static void draw_boundary(chain *c, double *own) {
  const ld_pwl_sites *sites = c->trial.sites;
  int n = c->trial.data->inputs, axis = (int)below(c, n);
  bool oblique = c->trial.freedom > 1 && uniform(c) < 0.7;
  size_t p = below(c, sites->count - 1), next = sites->count > 1;
  double share = uniform(c);
  own[n] = 0;
  for (int i = 0; i < n; i++) {
    const double *x = sites->x + i * sites->stride + p;
    own[i] = oblique ? bell(c) : i == axis;
    own[n] -= own[i] * (x[0] + share * (x[next] - x[0]));
  }
}

/* Gives boundary k the best of a few places: new ones, or beside another of the first `placed`. */
static void throw_boundary(chain *c, double *theta, int k, int placed, int tries) {
  int d = c->trial.data->inputs + 1;
  double least = INFINITY, *own = theta + k * d;
  for (int attempt = 0; attempt < tries && !ld_pwl_stopped(c->trial.watch); attempt++) {
    int other = (int)below(c, placed);
    if (placed > 0 && other != k && uniform(c) < 0.3) {
      memcpy(own, theta + other * d, sizeof(double) * d);
      nudge(c, own, 0.2 * uniform(c));
    } else {
      draw_boundary(c, own);
    }
    if (tries == 1) return;
    double error = ld_pwl_try(&c->trial, theta);
    if (error < least || attempt == 0) least = error, memcpy(c->kept, own, sizeof(double) * d);
  }
  memcpy(own, c->kept, sizeof(double) * d);
}

/* Shakes all the boundaries or one, by a size from a wide range; or throws one or two afresh. */
static void perturb(chain *c, double *theta) {
  int count = c->trial.boundaries, d = c->trial.data->inputs + 1;
  double kind = uniform(c);
  if (kind < 0.15) {
    double size = 0.1 * pow(0.05, uniform(c));
    for (int k = 0; k < count; k++) nudge(c, theta + k * d, size);
  } else if (kind < 0.3) {
    nudge(c, theta + below(c, count) * d, 0.3 * pow(0.05, uniform(c)));
  } else {
    for (int thrown = uniform(c) < 0.4 ? 2 : 1; thrown > 0; thrown--)
      throw_boundary(c, theta, (int)below(c, count), count, 1 + (int)below(c, 3));
  }
}

/* Descends from `thrown`, and keeps the result if it is better. True if it is a new minimum. */
static bool challenge(chain *c) {
  double error = ld_pwl_descend(&c->trial, c->thrown, c->error);
  if (error < c->error * LD_PWL_PROMISING) error = ld_pwl_polish(&c->trial, c->thrown, 1e-6);
  if (!(error < c->error)) return false;
  bool progress = error < c->error * (1 - SAME) - 16 * c->trial.floor;
  memcpy(c->theta, c->thrown, c->bytes);
  c->error = error;
  return progress;
}

static bool is_exact(const chain *c) {
  return c->error < 1e3 * c->trial.floor;
}

/* `thrown` holds the first `given` boundaries to begin with. */
static void run_chain(chain *c, int given, double patience, double budget) {
  int count = c->trial.boundaries, d = c->trial.data->inputs + 1;
  ld_pwl_moments_forget(&c->trial.moments);
  c->trial.work = 0;
  c->trial.allowance = budget;
  for (int k = given; k < count; k++) ld_pwl_retire(d - 1, c->thrown + k * d);
  for (int k = given; k < count; k++)
    throw_boundary(c, c->thrown, k, k, c->trial.work < budget / 4 ? 4 : 1);
  memcpy(c->theta, c->thrown, c->bytes);
  c->error = INFINITY;
  challenge(c);
  for (int failures = 0; failures < patience && c->trial.work < budget && !is_exact(c);
       failures++) {
    if (ld_pwl_stopped(c->trial.watch)) return;
    memcpy(c->thrown, c->theta, c->bytes);
    perturb(c, c->thrown);
    if (challenge(c)) failures = 0;
  }
  ld_pwl_moments_forget(&c->trial.moments);
  c->error = ld_pwl_try(&c->trial, c->theta);
}

/* The best distinct minima, in order. */
typedef struct {
  int count, votes; /* how many chains have reached the first */
  double errors[LD_PWL_FINALISTS + 1];
  char *theta;
} ranking;

static void rank(ranking *best, const chain *c) {
  int place = 0;
  while (place < best->count && best->errors[place] * (1 + SAME) < c->error) place++;
  bool known = place < best->count && best->errors[place] <= c->error * (1 + SAME);
  if (place == 0) best->votes = (known ? best->votes : 0) + c->fresh;
  if (place == LD_PWL_FINALISTS || (known && best->errors[place] <= c->error)) return;
  if (!known) {
    best->count += best->count < LD_PWL_FINALISTS;
    int moved = best->count - 1 - place;
    memmove(best->errors + place + 1, best->errors + place, sizeof(double) * moved);
    memmove(best->theta + (place + 1) * c->bytes, best->theta + place * c->bytes, c->bytes * moved);
  }
  best->errors[place] = c->error;
  memcpy(best->theta + place * c->bytes, c->theta, c->bytes);
}

/* Where a boundary crosses the first axis. */
static double intercept(const double *own, int n) {
  return -own[n] / own[0];
}

/* Fills `thrown` with one finalist's boundaries up to a random cut and another's beyond it, as far
   as there is room. Returns how many that makes. */
static int breed(chain *c, const ranking *best) {
  int count = c->trial.boundaries, n = c->trial.data->inputs, taken = 0;
  const double *parents[2];
  for (int side = 0; side < 2; side++)
    parents[side] = (const double *)(best->theta + below(c, best->count) * c->bytes);
  double cut = intercept(parents[0] + below(c, count) * (n + 1), n);
  for (int side = 0; side < 2; side++)
    for (const double *own = parents[side]; own < parents[side] + count * (n + 1); own += n + 1)
      if ((intercept(own, n) < cut) == side && taken < count)
        memcpy(c->thrown + taken++ * (n + 1), own, sizeof(double) * (n + 1));
  return taken;
}

static ld_status new_chain(ld_arena *arena, chain *c, const ld_pwl_data *data,
                           const ld_pwl_request *request, ld_pwl_watch *watch) {
  size_t length = request->boundaries * (data->inputs + 1);
  *c = (chain){.bytes = sizeof(double) * length};
  c->theta = LD_NEW(arena, double, length);
  c->thrown = LD_NEW(arena, double, length);
  c->kept = LD_NEW(arena, double, data->inputs + 1);
  return ld_pwl_trial_new(arena, &c->trial, data, ld_pwl_searched(data), &request->shape,
                          request->boundaries, watch);
}

ld_status ld_pwl_search(ld_arena *arena, const ld_pwl_data *data, const ld_pwl_request *request,
                        ld_pwl_watch *watch, double *theta, int *found) {
  chain chains[CHAINS];
  for (int k = 0; k < CHAINS; k++) LD_TRY(new_chain(arena, chains + k, data, request, watch));
  double patience = request->effort * PATIENCE * chains->trial.motions;
  double budget = request->effort * BUDGET, spent = 0;
  ranking best = {.theta = (char *)theta};
  int rounds = (int)ceil(request->effort * ROUNDS);
  for (int round = 0; round < rounds && spent < budget; round++) {
#pragma omp parallel for schedule(dynamic)
    for (int k = 0; k < CHAINS; k++) {
      chain *c = chains + k;
      c->random = ld_scramble(ld_scramble(request->seed) + round * CHAINS + k);
      memcpy(c->thrown, theta, c->bytes);
      c->fresh = round == 0 ? k >= CHAINS / 2 || request->given == 0 : k >= BRED_CHAINS;
      int given = c->fresh ? 0 : round == 0 ? request->given : breed(c, &best);
      run_chain(c, given, patience, budget / CHAINS / 2);
    }
    if (watch->stopped) return LD_INTERRUPTED;
    bool exact = false;
    for (const chain *c = chains; c < chains + CHAINS; c++) {
      rank(&best, c);
      spent += c->trial.work;
      exact = exact || is_exact(c);
    }
    if (request->progress)
      request->progress->show(request->progress, fmax(spent / budget, (round + 1.0) / rounds));
    if (exact || best.votes >= VOTES * request->effort) break;
  }
  *found = best.count;
  return LD_OK;
}
