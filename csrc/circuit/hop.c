/* Breakpoint hopping: within a region the curve is a straight line, so it is followed exactly from
   one boundary to the next, always heading into the region just entered.

   Two slight perturbations make every curve a generic one. A leak of 1e-12 of the devices' own
   slopes makes a singular region's Jacobian regular: a node that nothing holds then stays where it
   is, and one that cannot be balanced runs vertically. And boundaries met at once are set apart by
   rounding-sized distances, so that a corner is crossed one boundary at a time. */
#include "circuit/dc.h"
#include "circuit/pieces.h"

#include "base/elementwise.h"
#include <math.h>
#include <string.h>

static const double LEAK = 1e-12, APART = 2e-15, ROUNDING = 1e-15;
enum { MOST_SINGLE_LEAKS = 20 };

typedef struct {
  ld_dc *dc;
  const ld_sweep *sweep;
  ld_pieces pieces;
  int size;
  double *x; /* with the input in ground's place only when recorded */
  double *direction;
  double *sizes, *leaks;        /* of each slope before its terms cancel; and for each node */
  double *signs, *gaps, *rates; /* for each boundary: its side, its distance, and that one's rate */
} hopper;

static double largest(int size, const double *vector) {
  double found = 0;
  for (int k = 1; k <= size; k++) found = fabs(vector[k]) > found ? fabs(vector[k]) : found;
  return found;
}

static void find_leaks(hopper *h) {
  const ld_circuit *circuit = h->dc->circuit;
  ld_region_slopes(&h->pieces, NULL, h->sizes);
  for (int s = 0; s < circuit->slope_count; s++) {
    const ld_flow *flow = &circuit->flows[circuit->slopes[s].flow];
    ld_pair rows = circuit->branches[flow->branch];
    double leak = ld_acts_at_dc(flow->order) ? LEAK * flow->scale * h->sizes[s] : 0;
    h->leaks[rows.p] += circuit->is_current[rows.p] ? 0 : leak;
    h->leaks[rows.n] += circuit->is_current[rows.n] ? 0 : leak;
  }
}

static void add_leak(hopper *h, int node) {
  h->dc->jacobian[h->dc->circuit->diagonal_slots[node]] += h->leaks[node];
}

/* Only the nodes that need a leak get one, since elsewhere it could rival a diode's off slope. */
static ld_status factor_region(hopper *h) {
  ld_dc *dc = h->dc;
  ld_region_slopes(&h->pieces, h->signs, dc->devices.slopes);
  for (int s = 0; s < dc->circuit->slope_count; s++)
    if (fabs(dc->devices.slopes[s]) <= ROUNDING * h->sizes[s]) dc->devices.slopes[s] = 0;
  ld_dc_assemble(dc);
  for (int k = 1; k <= h->size; k++)
    if (dc->jacobian[dc->circuit->diagonal_slots[k]] == 0) add_leak(h, k);
  ld_status status = ld_lu_factor(dc->lu, dc->jacobian);
  for (int attempt = 0; status == LD_SINGULAR && attempt <= MOST_SINGLE_LEAKS; attempt++) {
    int node = dc->culprit.unknown = dc->lu->common.singular_col + 1;
    bool everywhere = h->leaks[node] == 0 || attempt == MOST_SINGLE_LEAKS;
    for (int k = 1; k <= h->size; k++)
      if (everywhere || k == node) add_leak(h, k);
    status = ld_lu_factor(dc->lu, dc->jacobian);
  }
  return status;
}

/* Finds the line of the present region, scaled so that its largest number is 1. */
static ld_status find_direction(hopper *h, double *input_rate) {
  ld_dc *dc = h->dc;
  LD_TRY(factor_region(h));
  /* The gain of a long chain can pass 1e308. */
  const double units[2] = {1, 1e-290};
  for (int attempt = 0; attempt < 2; attempt++) {
    ld_sweep_drive(dc->circuit, h->sweep, h->direction);
    for (int k = 1; k <= h->size; k++) h->direction[k] *= units[attempt];
    ld_dc_solve(dc, h->direction);
    if (ld_first_not_finite(h->size, h->direction + 1) < (size_t)h->size) continue;
    double scale = 1 / fmax(largest(h->size, h->direction), units[attempt]);
    for (int k = 1; k <= h->size; k++) h->direction[k] *= scale;
    for (int k = 0; k < h->pieces.count; k++)
      h->rates[k] = h->signs[k] * ld_boundary_rate(&h->pieces, k, h->direction);
    *input_rate = units[attempt] * scale;
    return LD_OK;
  }
  return LD_NO_CONVERGENCE;
}

static double least_gap(const hopper *h, int k) {
  double share = (double)((unsigned)(k + 1) * 2654435769U) / 4294967296.0; /* differs for each */
  return APART * (1 + share) * (1e-3 + fabs(ld_boundary_offset(&h->pieces, k)));
}

/* The boundary that is reached first, or -1 if none is within `length`. */
static int next_boundary(const hopper *h, double heading, double *length) {
  int next = -1;
  for (int k = 0; k < h->pieces.count; k++) {
    double approach = -heading * h->rates[k];
    if (approach > 0 && h->gaps[k] < *length * approach) {
      *length = h->gaps[k] / approach;
      next = k;
    }
  }
  return next;
}

static void advance(hopper *h, double length) {
  for (int k = 1; k <= h->size; k++) h->x[k] += length * h->direction[k];
  for (int k = 0; k < h->pieces.count; k++) {
    double before = h->gaps[k];
    h->gaps[k] += length * h->rates[k];
    if (h->gaps[k] <= 1e-15 * before) h->gaps[k] = fmin(before, least_gap(h, k));
  }
}

static ld_status hop(hopper *h, double heading, ld_points *points) {
  const ld_sweep *sweep = h->sweep;
  double input = sweep->from, unrecorded = 0;
  long most_hops = 100000 + 200L * h->pieces.count;
  for (int crossed = -1; most_hops-- > 0;) {
    double input_rate = 0;
    LD_TRY(ld_poll(h->dc->monitor));
    LD_TRY(find_direction(h, &input_rate));
    if (crossed >= 0) heading = h->rates[crossed] >= 0 ? 1 : -1;
    double length = (sweep->to - input) / (heading * input_rate);
    if (heading * (sweep->to - sweep->from) < 0) length = INFINITY;
    crossed = next_boundary(h, heading, &length);
    /* Only the leak ends a line that is as long as this. */
    if (length > 1e8 * (largest(h->size, h->x) + fabs(sweep->to - sweep->from)) && crossed >= 0)
      break;
    if (isinf(length)) break;
    advance(h, heading * length);
    input += heading * length * input_rate;
    unrecorded += length;
    bool distinct = unrecorded > 1e-12 * (largest(h->size, h->x) + fabs(input));
    if (crossed < 0) {
      if (!distinct && points->count > 1) points->count--;
      return ld_points_add(points, sweep->to, h->x);
    }
    if (distinct) LD_TRY(ld_points_add(points, input, h->x));
    if (distinct) unrecorded = 0;
    h->signs[crossed] = -h->signs[crossed];
    h->gaps[crossed] = 0;
  }
  return LD_NO_CONVERGENCE;
}

/* Whether the end is a solution of the circuit itself, and not only of the leaky one. */
static bool balances(hopper *h) {
  ld_dc *dc = h->dc;
  dc->drive[h->sweep->source] = h->sweep->gain * h->sweep->to;
  if (ld_dc_evaluate(dc, h->x, LD_WITH_SLOPES) != LD_OK) return false;
  double reach = 1 + fabs(h->sweep->to - h->sweep->from), drive = 0;
  for (int s = 0; s < dc->circuit->source_count; s++) drive = fmax(drive, fabs(dc->drive[s]));
  for (int k = 1; k <= h->size; k++) {
    double slopes = h->leaks[k] / LEAK, linear = fabs(dc->linear[dc->circuit->diagonal_slots[k]]);
    double allowed = 1e-8 * slopes * (reach + drive) + 1e-12 * linear * largest(h->size, h->x);
    if (slopes > 0 && fabs(dc->residual[k]) > allowed) return false;
  }
  return true;
}

ld_status ld_hop_breakpoints(ld_arena *arena, ld_dc *dc, const ld_sweep *sweep, double heading,
                             double *x, ld_points *points) {
  hopper h = {.dc = dc, .sweep = sweep, .size = dc->circuit->size, .x = x};
  LD_TRY(ld_pieces_make(arena, dc->circuit, &h.pieces));
  h.direction = LD_NEW(arena, double, h.size + 1);
  h.sizes = LD_NEW(arena, double, dc->circuit->slope_count);
  h.leaks = LD_NEW(arena, double, h.size + 1);
  h.signs = LD_NEW(arena, double, h.pieces.count);
  h.gaps = LD_NEW(arena, double, h.pieces.count);
  h.rates = LD_NEW(arena, double, h.pieces.count);
  LD_TRY(ld_arena_status(arena));
  find_leaks(&h);
  for (int k = 0; k < h.pieces.count; k++) {
    double distance = ld_boundary_distance(&h.pieces, k, x);
    h.signs[k] = distance >= 0 ? 1 : -1;
    h.gaps[k] = fmax(fabs(distance), least_gap(&h, k));
  }
  LD_TRY(ld_points_add(points, sweep->from, x));
  LD_TRY(hop(&h, heading, points));
  return balances(&h) ? LD_OK : LD_NO_CONVERGENCE;
}
