#include "pwl/brinks.h"

#include "pwl/dense.h"
#include <string.h>

/* After the boundaries come the edges of the shape's box, the zero box and the zero line. */
enum { SIDES = 4, EDGES = 3 * SIDES };
enum { MOST_BOUNDARIES = 64, MOST_BRINKS = 48, SEARCHES = 5, SWEEPS = 40 };

/* In the scaled data: how far a step stays from a brink; a determinant that is zero by
   construction; how far outside the box lines may meet and still count; and a wrong slope that
   matters. */
static const double MARGIN = 1e-4, DEGENERATE = 1e-11, OUTSIDE = 1e-3, HARMFUL = 1e-6;

/* How firmly a fan is held together, against the greatest curvature. */
static const double STIFFNESS = 1e4;

typedef struct {
  int lines[3];
  double sign, force;
  double *yield;     /* the step that a unit force adds */
  double compliance; /* and the determinant that it adds */
} brink;

typedef struct ld_pwl_brinks {
  int *fans;
  double *lines, *moved; /* before and after the step */
  double *coefficients, *gradient;
  int count;
  brink list[MOST_BRINKS];
} brinks;

/* Each edge is positive inside its box. */
static void write_edges(const double *box, double *edges) {
  for (int side = 0; box && side < SIDES; side++, edges += 3) {
    double inward = side % 2 ? -1 : 1;
    edges[side / 2] = inward;
    edges[2] = -inward * box[side];
  }
}

ld_status ld_pwl_brinks_new(ld_arena *arena, ld_pwl_trial *trial) {
  const ld_pwl_limits *limits = trial->limits;
  int count = trial->boundaries;
  if (!limits || trial->data->inputs != 2) return LD_OK;
  brinks *b = trial->brinks = LD_NEW(arena, brinks, 1);
  LD_TRY(ld_arena_status(arena));
  b->fans = LD_NEW(arena, int, count);
  b->lines = LD_NEW(arena, double, 3 * (count + EDGES));
  b->moved = LD_NEW(arena, double, 3 * (count + EDGES));
  b->coefficients = LD_NEW(arena, double, trial->data->outputs * trial->linear);
  b->gradient = LD_NEW(arena, double, trial->motions);
  for (int k = 0; k < MOST_BRINKS; k++) b->list[k].yield = LD_NEW(arena, double, trial->motions);
  LD_TRY(ld_arena_status(arena));
  write_edges(limits->regions.box, b->lines + 3 * count);
  write_edges(limits->zeros.box, b->lines + 3 * (count + SIDES));
  write_edges(limits->zeros.line, b->lines + 3 * (count + 2 * SIDES));
  return LD_OK;
}

static inline void cross(const double *p, const double *q, double *point) {
  point[0] = p[1] * q[2] - p[2] * q[1];
  point[1] = p[2] * q[0] - p[0] * q[2];
  point[2] = p[0] * q[1] - p[1] * q[0];
}

/* Where the other two of three lines meet, in homogeneous coordinates. */
static inline void opposite(const double *lines, const int *three, int which, double *point) {
  cross(lines + 3 * three[(which + 1) % 3], lines + 3 * three[(which + 2) % 3], point);
}

static inline double determinant(const double *lines, const int *three) {
  double point[3];
  opposite(lines, three, 0, point);
  return ld_pwl_dot(lines + 3 * three[0], point, 3);
}

/* Of their determinant, by each motion. */
static double *differentiate(const ld_pwl_trial *trial, const int *three) {
  double *gradient = memset(trial->brinks->gradient, 0, sizeof(double) * trial->motions);
  for (int which = 0; which < 3; which++) {
    int k = three[which];
    double point[3];
    opposite(trial->brinks->lines, three, which, point);
    for (int m = k * trial->freedom; k < trial->boundaries && m < (k + 1) * trial->freedom; m++)
      gradient[m] = point[trial->component[m]];
  }
  return gradient;
}

void ld_pwl_brinks_place(ld_pwl_trial *trial, const double *theta) {
  brinks *b = trial->brinks;
  int count = trial->boundaries;
  int width = ld_pwl_padded(trial->motions + 1);
  memcpy(b->lines, theta, sizeof(double) * 3 * count);
  memcpy(b->coefficients, trial->coefficients,
         sizeof(double) * trial->data->outputs * trial->linear);
  ld_pwl_find_fans(&trial->limits->zeros, theta, b->fans);
  double stiffness = 0;
  for (int m = 0; m < trial->motions; m++)
    stiffness = fmax(stiffness, STIFFNESS * trial->curvature[m * width + m]);
  for (int k = 0; k < count; k++) {
    if (b->fans[k] == LD_PWL_APART || b->fans[k] == k) continue;
    const double *gradient = differentiate(trial, (int[]){b->fans[k], k, count + 2 * SIDES + 2});
    for (int m = 0; m < trial->motions; m++)
      for (int other = m; gradient[m] != 0 && other < trial->motions; other++)
        trial->curvature[m * width + other] += stiffness * gradient[m] * gradient[other];
  }
}

void ld_pwl_brinks_close(const ld_pwl_trial *trial, double *moved) {
  ld_pwl_close_fans(&trial->limits->zeros, trial->brinks->fans, moved);
}

static void move(const ld_pwl_trial *trial) {
  brinks *b = trial->brinks;
  memcpy(b->moved, b->lines, sizeof(double) * 3 * (trial->boundaries + EDGES));
  for (int k = 0, m = 0; k < trial->boundaries; k++)
    for (int f = 0; f < trial->freedom; f++, m++)
      b->moved[3 * k + trial->component[m]] += trial->step[m];
  ld_pwl_brinks_close(trial, b->moved);
}

/* Whether the triangle that opens as three lines pass through one point lies in the box and breaks
   a bound. It is on the other side of each of them from the one that closes. */
static bool opens_wrong_region(const ld_pwl_trial *trial, const int *three, double before,
                               double after) {
  const brinks *b = trial->brinks;
  const double *box = trial->limits->regions.box;
  double share = fmin(1, before / (before - after));
  double lines[9];
  for (int n = 0; n < 9; n++) {
    int at = 3 * three[n / 3] + n % 3;
    lines[n] = b->lines[at] + share * (b->moved[at] - b->lines[at]);
  }
  double meeting[3] = {0};
  bool on[3];
  for (int which = 0; which < 3; which++) {
    double point[3];
    opposite(lines, (int[]){0, 1, 2}, which, point);
    on[which] = before * point[2] < 0;
    if (three[which] >= trial->boundaries && !on[which]) return false;
    if (fabs(point[2]) > fabs(meeting[2])) memcpy(meeting, point, sizeof point);
  }
  for (int i = 0; i < 2; i++) {
    meeting[i] /= meeting[2];
    if (!(meeting[i] > box[2 * i] - OUTSIDE && meeting[i] < box[2 * i + 1] + OUTSIDE)) return false;
    meeting[i] = fmax(box[2 * i] + OUTSIDE, fmin(meeting[i], box[2 * i + 1] - OUTSIDE));
  }
  meeting[2] = 1;
  for (int o = 0; o < trial->data->outputs; o++) {
    const double *c = b->coefficients + o * trial->linear;
    double slope[2] = {c[0], c[1]};
    for (int k = 0; k < trial->boundaries; k++) {
      const double *own = b->lines + 3 * k;
      double side = (1 - share) * ld_pwl_dot(own, meeting, 3) +
                    share * ld_pwl_dot(b->moved + 3 * k, meeting, 3);
      for (int which = 0; which < 3; which++)
        if (three[which] == k) side = on[which];
      for (int i = 0; side > 0 && i < 2; i++) slope[i] += c[3 + k] * own[i];
    }
    for (int i = 0; i < 2; i++)
      if (trial->limits->shape->slopes[i] * slope[i] < -HARMFUL) return true;
  }
  return false;
}

static inline bool nears(double before, double after) {
  return fabs(before) > DEGENERATE && after * copysign(1, before) < fmin(MARGIN, fabs(before)) / 2;
}

static void add_brink(ld_pwl_trial *trial, const int *three, const double *eliminated) {
  brinks *b = trial->brinks;
  for (int k = 0; k < b->count; k++)
    if (memcmp(b->list[k].lines, three, sizeof b->list[k].lines) == 0) return;
  if (b->count == MOST_BRINKS) return;
  brink *made = b->list + b->count;
  memcpy(made->lines, three, sizeof made->lines);
  made->sign = copysign(1, determinant(b->lines, three));
  made->force = 0;
  const double *gradient = differentiate(trial, three);
  int motions = trial->motions;
  int width = ld_pwl_padded(motions + 1);
  for (int m = 0; m < motions; m++) made->yield[m] = made->sign * gradient[m];
  for (int r = 0; r < motions; r++) {
    double factor = made->yield[r] * eliminated[r * width + r];
    for (int c = r + 1; factor != 0 && c < motions; c++)
      made->yield[c] -= factor * eliminated[r * width + c];
  }
  ld_pwl_substitute(eliminated, motions + 1, motions, made->yield);
  made->compliance = made->sign * ld_pwl_dot(gradient, made->yield, motions);
  b->count += made->compliance > 0;
}

/* Lists the corners of a zero that the step would carry a boundary over. */
static void find_corners(ld_pwl_trial *trial, const double *box, int edges,
                         const double *eliminated) {
  const brinks *b = trial->brinks;
  for (int k = 0; box && k < trial->boundaries; k++) {
    if (ld_pwl_enters(box, b->lines + 3 * k)) continue;
    for (int corner = 0; corner < (box[2] < box[3] ? 4 : 2); corner++) {
      const int three[3] = {k, edges + corner % 2, edges + 2 + corner / 2};
      if (nears(determinant(b->lines, three), determinant(b->moved, three)))
        add_brink(trial, three, eliminated);
    }
  }
}

static void find_triangles(ld_pwl_trial *trial, const double *eliminated) {
  const brinks *b = trial->brinks;
  for (int last = 2; last < trial->boundaries + SIDES; last++)
    for (int middle = 1; middle < last; middle++) {
      double from[3];
      double to[3];
      cross(b->lines + 3 * middle, b->lines + 3 * last, from);
      cross(b->moved + 3 * middle, b->moved + 3 * last, to);
      for (int k = 0; k < middle && k < trial->boundaries; k++) {
        double before = ld_pwl_dot(b->lines + 3 * k, from, 3);
        double after = ld_pwl_dot(b->moved + 3 * k, to, 3);
        const int three[3] = {k, middle, last};
        if (nears(before, after) && opens_wrong_region(trial, three, before, after))
          add_brink(trial, three, eliminated);
      }
    }
}

/* Hildreth's method: each brink in turn pushes back as much as it needs to, and never pulls. */
static void push_back(ld_pwl_trial *trial) {
  brinks *b = trial->brinks;
  bool clear = false;
  for (int sweep = 0; sweep < SWEEPS && !clear; sweep++) {
    clear = true;
    for (brink *one = b->list; one < b->list + b->count; one++) {
      double lack = MARGIN - one->sign * determinant(b->moved, one->lines);
      double push = fmax(lack / one->compliance, -one->force);
      if (fabs(push) * one->compliance < MARGIN / 4) continue;
      clear = false;
      one->force += push;
      for (int m = 0; m < trial->motions; m++) trial->step[m] += push * one->yield[m];
      move(trial);
    }
  }
}

void ld_pwl_brinks_avoid(ld_pwl_trial *trial, const double *eliminated) {
  brinks *b = trial->brinks;
  const ld_pwl_limits *limits = trial->limits;
  b->count = 0;
  move(trial);
  for (int search = 0; search < SEARCHES; search++) {
    int known = b->count;
    find_corners(trial, limits->zeros.box, trial->boundaries + SIDES, eliminated);
    find_corners(trial, limits->zeros.line, trial->boundaries + 2 * SIDES, eliminated);
    if (limits->shape->slopes && trial->boundaries <= MOST_BOUNDARIES)
      find_triangles(trial, eliminated);
    if (b->count == known) return;
    push_back(trial);
  }
}
