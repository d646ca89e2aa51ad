#include "pwl/moves.h"

#include "base/scramble.h"
#include <string.h>

/* How far from a zero a boundary is put, in the scaled data, when it is turned away from it. */
static const double CLEARANCE = 0.01;

ld_status ld_pwl_mover_new(ld_arena *arena, ld_pwl_mover *mover, ld_pwl_trial *trial) {
  size_t length = trial->boundaries * (trial->data->inputs + 1);
  *mover = (ld_pwl_mover){trial, .start = LD_NEW(arena, double, length),
                          .kept = LD_NEW(arena, double, length),
                          .fans = LD_NEW(arena, int, trial->boundaries)};
  return ld_arena_status(arena);
}

static double uniform(ld_pwl_mover *m) {
  return (double)(ld_scramble(m->random++) >> 11) * 0x1p-53;
}

size_t ld_pwl_below(ld_pwl_mover *mover, size_t count) {
  return (size_t)(uniform(mover) * (double)count);
}

/* Near enough to a normal deviate. */
static double bell(ld_pwl_mover *m) {
  double sum = -3;
  for (int k = 0; k < 3; k++) sum += 2 * uniform(m);
  return sum;
}

static void nudge(ld_pwl_mover *m, double *own, double size) {
  int n = m->trial->data->inputs;
  for (int a = m->trial->freedom == 1 ? n : 0; a <= n; a++) own[a] += size * bell(m);
}

/* Between a site and its neighbour in the sites' order: normal to an axis, or at any angle. */
static void draw_boundary(ld_pwl_mover *m, double *own) {
  const ld_pwl_sites *sites = m->trial->sites;
  int n = m->trial->data->inputs;
  int axis = (int)ld_pwl_below(m, n);
  bool oblique = m->trial->freedom > 1 && uniform(m) < 0.7;
  size_t p = ld_pwl_below(m, sites->count - 1);
  size_t next = sites->count > 1;
  double share = uniform(m);
  own[n] = 0;
  for (int i = 0; i < n; i++) {
    const double *x = sites->x + i * sites->stride + p;
    own[i] = oblique ? bell(m) : i == axis;
    own[n] -= own[i] * (x[0] + share * (x[next] - x[0]));
  }
}

static const ld_pwl_zeros *zeros_of(const ld_pwl_mover *m) {
  const ld_pwl_limits *limits = m->trial->limits;
  return limits && (limits->zeros.box || limits->zeros.line) ? &limits->zeros : NULL;
}

/* Turns a boundary to meet the zero line at `foot`, about a point of its own at a random height. */
static void swing(ld_pwl_mover *m, double *own, double foot) {
  const ld_pwl_zeros *zeros = zeros_of(m);
  const ld_pwl_sites *sites = m->trial->sites;
  double rise = sites->x[sites->stride + ld_pwl_below(m, sites->count)] - zeros->line[2];
  if (rise == 0) rise = 1;
  double run = ld_pwl_foot(zeros, own) - own[1] / own[0] * rise - foot;
  own[0] = rise;
  own[1] = -run;
  own[2] = run * zeros->line[2] - rise * foot;
}

/* Boundary k crosses the zero line alone: it takes a partner, joins a fan, or turns away. */
static void find_company(ld_pwl_mover *m, double *theta, int k, int partner) {
  const ld_pwl_zeros *zeros = zeros_of(m);
  double *own = theta + 3 * k;
  double foot = ld_pwl_foot(zeros, own);
  int other = (int)ld_pwl_below(m, zeros->boundaries);
  double choice = uniform(m);
  if (partner != k && choice < 0.4) {
    double *second = memcpy(theta + 3 * partner, own, 3 * sizeof(double));
    double turn = bell(m) * (fabs(own[0]) + fabs(own[1]));
    second[1] += turn;
    second[2] -= turn * zeros->line[2];
    return;
  }
  for (int tried = 0; tried < zeros->boundaries && choice < 0.85; tried++) {
    other = (other + 1) % zeros->boundaries;
    if (other == k || m->fans[other] == LD_PWL_APART) continue;
    swing(m, own, ld_pwl_foot(zeros, theta + 3 * other));
    return;
  }
  bool left = foot - zeros->line[0] < uniform(m) * (zeros->line[1] - zeros->line[0]);
  swing(m, own, left ? zeros->line[0] - CLEARANCE : zeros->line[1] + CLEARANCE);
}

/* Moves the boundaries that the zeros leave no bend. One of them may take `partner` over. */
static void mend(ld_pwl_mover *m, double *theta, int partner) {
  const ld_pwl_zeros *zeros = zeros_of(m);
  for (int k = 0; zeros && k < zeros->boundaries; k++) {
    double *own = theta + 3 * k;
    if (ld_pwl_enters(zeros->box, own)) {
      double least = 0;
      double greatest = 0;
      ld_pwl_span(zeros->box, own, &least, &greatest);
      own[2] -= uniform(m) < 0.5 ? least - CLEARANCE : greatest + CLEARANCE;
    }
    if (!ld_pwl_enters(zeros->line, own) || m->trial->freedom == 1) continue;
    ld_pwl_find_fans(zeros, theta, m->fans);
    if (ld_pwl_is_barred(zeros, theta, m->fans, k)) find_company(m, theta, k, partner);
  }
}

/* Shifts a boundary to cross the zero line where another does, if that one does. */
static void keep_foot(const ld_pwl_mover *m, double *own, const double *other) {
  const ld_pwl_zeros *zeros = zeros_of(m);
  if (!zeros || !ld_pwl_enters(zeros->line, other)) return;
  own[2] = -own[0] * ld_pwl_foot(zeros, other) - own[1] * zeros->line[2];
}

/* Among brinks most places leave a boundary no bend, so more are tried. */
static int most_tries(const ld_pwl_mover *m) {
  return m->trial->brinks ? 8 : 3;
}

/* Gives boundary k the best of a few places: new ones, or beside another of the first `placed`. */
static void throw_boundary(ld_pwl_mover *m, double *theta, int k, int placed, int tries) {
  int count = m->trial->boundaries;
  int d = m->trial->data->inputs + 1;
  size_t bytes = sizeof(double) * count * d;
  double least = INFINITY;
  double *own = theta + k * d;
  memcpy(m->start, theta, bytes);
  memcpy(m->kept, theta, bytes);
  for (int attempt = 0; attempt < tries && !ld_watch_stopped(m->trial->watch); attempt++) {
    memcpy(theta, m->start, bytes);
    int other = (int)ld_pwl_below(m, placed);
    if (placed > 0 && other != k && uniform(m) < 0.3) {
      memcpy(own, theta + other * d, sizeof(double) * d);
      nudge(m, own, 0.2 * uniform(m));
      keep_foot(m, own, theta + other * d);
    } else {
      draw_boundary(m, own);
    }
    if (zeros_of(m))
      mend(m, theta, placed < count ? k + (k + 1 < count) : (int)ld_pwl_below(m, count));
    if (tries == 1) return;
    double error = ld_pwl_try(m->trial, theta);
    if (error >= least && attempt > 0) continue;
    least = error;
    memcpy(m->kept, theta, bytes);
  }
  memcpy(theta, m->kept, bytes);
}

void ld_pwl_complete(ld_pwl_mover *mover, double *theta, int given) {
  const ld_pwl_trial *trial = mover->trial;
  int n = trial->data->inputs;
  for (int k = given; k < trial->boundaries; k++) ld_pwl_retire(n, theta + k * (n + 1));
  for (int k = given; k < trial->boundaries; k++)
    if (fabs(theta[k * (n + 1) + n]) == LD_PWL_RETIRED)
      throw_boundary(mover, theta, k, k,
                     trial->work < trial->allowance / 4 ? most_tries(mover) + 1 : 1);
}

void ld_pwl_perturb(ld_pwl_mover *mover, double *theta) {
  int count = mover->trial->boundaries;
  int d = mover->trial->data->inputs + 1;
  double kind = uniform(mover);
  if (kind >= 0.3) {
    for (int thrown = uniform(mover) < 0.4 ? 2 : 1; thrown > 0; thrown--) {
      int tries = 1 + (int)ld_pwl_below(mover, most_tries(mover));
      throw_boundary(mover, theta, (int)ld_pwl_below(mover, count), count, tries);
    }
    return;
  }
  const ld_pwl_zeros *zeros = zeros_of(mover);
  if (zeros) ld_pwl_find_fans(zeros, theta, mover->fans);
  if (kind < 0.15) {
    double size = 0.1 * pow(0.05, uniform(mover));
    for (int k = 0; k < count; k++) nudge(mover, theta + k * d, size);
  } else {
    double size = 0.3 * pow(0.05, uniform(mover));
    nudge(mover, theta + ld_pwl_below(mover, count) * d, size);
  }
  if (!zeros) return;
  ld_pwl_close_fans(zeros, mover->fans, theta);
  mend(mover, theta, (int)ld_pwl_below(mover, count));
}
