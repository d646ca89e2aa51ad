/* Iterated local search. A chain throws one or two of its boundaries somewhere else, descends, and
   keeps the result if that is better, until it has long had no success. Chains run in rounds on
   threads, each with random numbers of its own, until enough of them agree on the least error.
   After the first round, some begin with a mixture of the best results. */
#include "pwl/search.h"

#include "base/scramble.h"
#include "pwl/descent.h"
#include "pwl/moves.h"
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
  ld_pwl_mover mover;
  double *theta, error; /* the best of this run */
  double *thrown;
  size_t bytes;
  bool fresh; /* began with no boundaries of another's, so it is independent evidence */
} chain;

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
  ld_pwl_moments_forget(&c->trial.moments);
  c->trial.work = 0;
  c->trial.allowance = budget;
  ld_pwl_complete(&c->mover, c->thrown, given);
  memcpy(c->theta, c->thrown, c->bytes);
  c->error = INFINITY;
  challenge(c);
  for (int failures = 0; failures < patience && c->trial.work < budget && !is_exact(c);
       failures++) {
    if (ld_watch_stopped(c->trial.watch)) return;
    memcpy(c->thrown, c->theta, c->bytes);
    ld_pwl_perturb(&c->mover, c->thrown);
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

/* Where a boundary crosses the first axis, or the zero line, so that a fan is inherited whole. */
static double intercept(const chain *c, const double *own) {
  const ld_pwl_limits *limits = c->trial.limits;
  if (limits && limits->zeros.line) return (float)ld_pwl_foot(&limits->zeros, own);
  return -own[c->trial.data->inputs] / own[0];
}

/* Fills `thrown` with one finalist's boundaries up to a random cut and another's beyond it, as far
   as there is room. Returns how many that makes. */
static int breed(chain *c, const ranking *best) {
  int count = c->trial.boundaries, n = c->trial.data->inputs, taken = 0;
  const double *parents[2];
  for (int side = 0; side < 2; side++)
    parents[side] = (const double *)(best->theta + ld_pwl_below(&c->mover, best->count) * c->bytes);
  double cut = intercept(c, parents[0] + ld_pwl_below(&c->mover, count) * (n + 1));
  for (int side = 0; side < 2; side++)
    for (const double *own = parents[side]; own < parents[side] + count * (n + 1); own += n + 1)
      if ((intercept(c, own) < cut) == side && taken < count)
        memcpy(c->thrown + taken++ * (n + 1), own, sizeof(double) * (n + 1));
  return taken;
}

static ld_status new_chain(ld_arena *arena, chain *c, const ld_pwl_data *data,
                           const ld_pwl_request *request, ld_watch *watch) {
  size_t length = request->boundaries * (data->inputs + 1);
  *c = (chain){.bytes = sizeof(double) * length};
  c->theta = LD_NEW(arena, double, length);
  c->thrown = LD_NEW(arena, double, length);
  LD_TRY(ld_pwl_trial_new(arena, &c->trial, data, ld_pwl_searched(data), &request->shape,
                          request->boundaries, watch));
  return ld_pwl_mover_new(arena, &c->mover, &c->trial);
}

ld_status ld_pwl_search(ld_arena *arena, const ld_pwl_data *data, const ld_pwl_request *request,
                        ld_watch *watch, double *theta, int *found) {
  chain chains[CHAINS];
  for (int k = 0; k < CHAINS; k++) LD_TRY(new_chain(arena, chains + k, data, request, watch));
  double patience = request->effort * PATIENCE * chains->trial.motions;
  double budget = request->effort * BUDGET, spent = 0;
  ranking best = {.theta = (char *)theta};
  /* Among brinks a fresh chain seldom gets far, so more are bred, and in more rounds. */
  int bred = chains->trial.brinks ? 2 * BRED_CHAINS : BRED_CHAINS;
  int least_rounds = chains->trial.brinks ? 6 : 2;
  int rounds = (int)ceil(request->effort * ROUNDS);
  for (int round = 0; round < rounds && spent < budget; round++) {
#pragma omp parallel for schedule(dynamic) num_threads(ld_most_threads())
    for (int k = 0; k < CHAINS; k++) {
      chain *c = chains + k;
      c->mover.random = ld_scramble(ld_scramble(request->seed) + round * CHAINS + k);
      memcpy(c->thrown, theta, c->bytes);
      c->fresh = round == 0 ? k >= CHAINS / 2 || request->given == 0 : k >= bred;
      int given = c->fresh ? 0 : round == 0 ? request->given : breed(c, &best);
      run_chain(c, given, patience, budget / CHAINS / least_rounds);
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
