/* Every solution of a piecewise-linear circuit, by a search of its regions.

   Write each boundary's distance as p - q and its absolute value as p + q, with p, q >= 0. The
   equations are then linear, and all that remains is that p or q be zero. The search makes that
   choice for one boundary after another. It abandons a branch only when the equations have no
   solution even with the choices still open left free, so it misses nothing. */
#include "circuit/dc.h"
#include "circuit/pieces.h"
#include "circuit/tableau.h"

#include <math.h>
#include <string.h>

enum { MOST_BOUNDARIES = 256, MOST_ROWS = 2500, MOST_SOLUTIONS = 1000000 };

typedef struct {
  ld_dc *dc;
  ld_pieces pieces;
  int size, count;    /* of unknowns and of boundaries */
  ld_tableau whole;   /* in x and then each p and q; gives x once those are known */
  ld_tableau *levels; /* in p and q alone, one for each depth of the search and a spare */
  int free_unknowns;  /* that no equation determines */
  double tolerance;
  ld_cell *z;
  double *signs, *x; /* the signs count from 1, as a point does */
  int *order;        /* of the boundaries */
  ld_points *found, continua;
  unsigned visits;
} search;

static void write_equations(search *s) {
  ld_dc *dc = s->dc;
  const ld_circuit *circuit = dc->circuit;
  int n = s->size, last = s->whole.variables;
  ld_region_slopes(&s->pieces, s->signs + 1, dc->devices.slopes);
  ld_dc_assemble(dc);
  for (int j = 0; j < n; j++) {
    for (int e = circuit->pattern.starts[j]; e < circuit->pattern.starts[j + 1]; e++)
      ld_tableau_row(&s->whole, circuit->pattern.rows[e])[j] = dc->jacobian[e];
    s->x[j + 1] = 1;
    for (int k = 0; k < s->count; k++)
      ld_tableau_row(&s->whole, n + k)[j] = ld_boundary_rate(&s->pieces, k, s->x);
    s->x[j + 1] = 0;
  }
  for (int k = -1; k < s->count; k++) {
    memset(dc->residual, 0, (n + 1) * sizeof(double));
    ld_add_term_flows(&s->pieces, k, dc->residual);
    for (int source = 0; k < 0 && source < circuit->source_count; source++)
      ld_add_flow(dc->residual, circuit->branches[circuit->branch_count + source],
                  dc->drive[source]);
    for (int r = 0; r < n; r++) {
      ld_cell *row = ld_tableau_row(&s->whole, r);
      if (k < 0)
        row[last] = -dc->residual[r + 1];
      else
        row[n + 2 * k] = row[n + 2 * k + 1] = dc->residual[r + 1];
    }
    if (k < 0) continue;
    ld_cell *row = ld_tableau_row(&s->whole, n + k);
    row[n + 2 * k] = -1;
    row[n + 2 * k + 1] = 1;
    row[last] = ld_boundary_offset(&s->pieces, k);
    s->tolerance = fmax(s->tolerance, 1e-9 * fabs((double)row[last]));
  }
}

/* The open row in which an unknown weighs most against the row's other coefficients. */
static int best_row(const search *s, int unknown) {
  int best = -1;
  ld_cell most = 0;
  for (int r = 0; r < s->whole.rows; r++) {
    const ld_cell *row = ld_tableau_row(&s->whole, r);
    if (s->whole.basic[r] >= 0 || row[unknown] == 0) continue;
    ld_cell scale = 0;
    for (int j = 0; j < s->whole.variables; j++)
      scale = fabsl(row[j]) > scale ? fabsl(row[j]) : scale;
    if (fabsl(row[unknown]) <= most * scale) continue;
    most = fabsl(row[unknown]) / scale;
    best = r;
  }
  return best;
}

/* Eliminates x, which leaves the rows of the search's first level. */
static ld_status eliminate_unknowns(ld_arena *arena, search *s) {
  for (int r = 0; r < s->whole.rows; r++) s->whole.basic[r] = -1;
  for (int j = 0; j < s->size; j++) {
    LD_TRY(ld_poll(s->dc->monitor));
    int row = best_row(s, j);
    if (row >= 0)
      ld_tableau_pivot(&s->whole, row, j);
    else
      s->free_unknowns++;
  }
  int rows = s->count + s->free_unknowns, variables = 2 * s->count;
  for (int level = 0; level < s->count + 2; level++)
    s->levels[level] =
        (ld_tableau){rows, variables, LD_NEW(arena, ld_cell, ((size_t)rows * (variables + 1))),
                     LD_NEW(arena, int, rows)};
  LD_TRY(ld_arena_status(arena));
  for (int r = 0, kept = 0; r < s->whole.rows; r++)
    if (s->whole.basic[r] < 0)
      memcpy(ld_tableau_row(s->levels, kept++), ld_tableau_row(&s->whole, r) + s->size,
             (variables + 1) * sizeof(ld_cell));
  return LD_OK;
}

/* Whether a region's solutions are more than one point: can a variable that is zero grow? */
static bool has_room(search *s, const ld_tableau *leaf) {
  ld_tableau *spare = &s->levels[s->count + 1];
  for (int k = 0; k < s->count; k++) {
    int variable = 2 * k + (s->signs[k + 1] < 0);
    bool basic = false;
    for (int r = 0; r < leaf->rows; r++) basic |= leaf->basic[r] == variable;
    if (basic) continue;
    ld_tableau_copy(leaf, spare);
    for (int r = 0; r < leaf->rows; r++) {
      ld_cell *row = ld_tableau_row(spare, r);
      row[leaf->variables] -= 1e4 * s->tolerance * row[variable];
    }
    if (ld_tableau_is_feasible(spare, s->tolerance)) return true;
  }
  return s->free_unknowns > 0;
}

static bool is_inside(const search *s, const double *signs, const double *x, double margin) {
  for (int k = 0; k < s->count; k++)
    if (signs[k + 1] * ld_boundary_distance(&s->pieces, k, x) < margin) return false;
  return true;
}

/* A solution on a boundary is found from both sides. */
static bool is_new(const search *s) {
  if (is_inside(s, s->signs, s->x, 100 * s->tolerance)) return true;
  for (size_t p = 0; p < s->found->count; p++) {
    memcpy(s->dc->solved + 1, s->found->numbers + p * s->found->width + 1,
           s->size * sizeof(double));
    bool same = true;
    for (int k = 0; k < s->count && same; k++)
      same = fabs(ld_boundary_distance(&s->pieces, k, s->x) -
                  ld_boundary_distance(&s->pieces, k, s->dc->solved)) <= 100 * s->tolerance;
    if (same) return false;
  }
  return true;
}

static ld_status record(search *s, const ld_tableau *leaf) {
  if (has_room(s, leaf)) return ld_points_add(&s->continua, 0, s->signs);
  memset(s->z, 0, leaf->variables * sizeof *s->z);
  for (int r = 0; r < leaf->rows; r++)
    if (leaf->basic[r] >= 0) s->z[leaf->basic[r]] = ld_tableau_row(leaf, r)[leaf->variables];
  for (int r = 0; r < s->whole.rows; r++) {
    const ld_cell *row = ld_tableau_row(&s->whole, r);
    if (s->whole.basic[r] < 0) continue;
    ld_cell value = row[s->whole.variables];
    for (int j = 0; j < leaf->variables; j++) value -= row[s->size + j] * s->z[j];
    s->x[s->whole.basic[r] + 1] = (double)value;
  }
  /* The pivots have left their rounding in x, and their tolerance lets through a steep piece's near
     miss. The circuit's own equations correct the one, and lead away from the other. */
  ld_status status = ld_dc_polish(s->dc, s->x);
  if (status == LD_NO_MEMORY || status == LD_INTERRUPTED) return status;
  if (status != LD_OK || !is_inside(s, s->signs, s->x, -100 * s->tolerance)) return LD_OK;
  if (s->found->count == MOST_SOLUTIONS) return LD_TOO_LARGE;
  return is_new(s) ? ld_points_add(s->found, 0, s->x) : LD_OK;
}

static ld_status descend(search *s, int depth) {
  if (depth == s->count) return record(s, &s->levels[depth]);
  if (++s->visits % 1024 == 0) LD_TRY(ld_poll(s->dc->monitor));
  ld_tableau *next = &s->levels[depth + 1];
  int k = s->order[depth];
  for (int positive = 0; positive < 2; positive++) {
    s->signs[k + 1] = positive ? 1 : -1;
    ld_tableau_copy(&s->levels[depth], next);
    if (ld_tableau_drop(next, 2 * k + positive, s->tolerance) &&
        ld_tableau_is_feasible(next, s->tolerance))
      LD_TRY(descend(s, depth + 1));
  }
  return LD_OK;
}

/* Settles one device before the next: only then does it constrain the others. */
static void order_by_instance(search *s) {
  for (int first = 0; first < s->count;) {
    const ld_group *group = s->pieces.boundaries[first].group;
    int terms = group->pieces->boundaries;
    for (int k = 0; k < terms * group->instances; k++)
      s->order[first + k] = first + k % terms * group->instances + k / terms;
    first += terms * group->instances;
  }
}

/* The ends of a continuum are found as points in the regions beside it. */
static void drop_ends(search *s) {
  size_t kept = 0, width = s->found->width;
  for (size_t p = 0; p < s->found->count; p++) {
    const double *x = s->found->numbers + p * width;
    bool isolated = true;
    for (size_t c = 0; c < s->continua.count && isolated; c++)
      isolated = !is_inside(s, s->continua.numbers + c * s->continua.width, x, -100 * s->tolerance);
    if (isolated) memmove(s->found->numbers + kept++ * width, x, width * sizeof *x);
  }
  s->found->count = kept;
}

ld_status ld_all_solutions(ld_arena *arena, ld_dc *dc, ld_points *points, bool *continuum) {
  search s = {.dc = dc, .size = dc->circuit->size, .tolerance = 1e-12, .found = points};
  LD_TRY(ld_pieces_make(arena, dc->circuit, &s.pieces));
  s.count = s.pieces.count;
  int rows = s.size + s.count, variables = s.size + 2 * s.count;
  if (s.count > MOST_BOUNDARIES || rows > MOST_ROWS) return LD_TOO_LARGE;
  s.whole = (ld_tableau){rows, variables, LD_NEW(arena, ld_cell, ((size_t)rows * (variables + 1))),
                         LD_NEW(arena, int, rows)};
  s.levels = LD_NEW(arena, ld_tableau, s.count + 2);
  s.signs = LD_NEW(arena, double, s.count + 1);
  s.x = LD_NEW(arena, double, s.size + 1);
  s.z = LD_NEW(arena, ld_cell, 2 * s.count);
  s.order = LD_NEW(arena, int, s.count);
  s.continua = (ld_points){.arena = arena, .width = s.count + 1};
  LD_TRY(ld_arena_status(arena));
  write_equations(&s);
  LD_TRY(eliminate_unknowns(arena, &s));
  order_by_instance(&s);
  bool possible = true;
  for (int r = 0; r < s.levels->rows && possible; r++) possible = ld_tableau_rebase(s.levels, r, 0);
  if (possible && ld_tableau_is_feasible(s.levels, s.tolerance)) LD_TRY(descend(&s, 0));
  drop_ends(&s);
  *continuum = s.continua.count > 0;
  return LD_OK;
}
