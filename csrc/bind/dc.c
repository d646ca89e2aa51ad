/* luadyne.core.dc. Each analysis takes a problem, { circuit, varying, drive }: the values of the
   varying stamps and the sources' flows. Its options follow. It gives a table, or nil and a
   failure. A solution is an array of ground and the unknowns; several follow one another. */
#include "bind/circuit.h"

#include "circuit/dc.h"
#include "circuit/linear.h"
#include <string.h>

typedef struct {
  ld_arena *arena;
  bind_monitor monitor;
  ld_dc dc;
  double *x;
  ld_points points;
} analysis;

static ld_status begin(lua_State *L, analysis *a) {
  lua_settop(L, 2);
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  const double *varying = bind_numbers_field(L, 1, "varying", circuit->varying_count);
  const double *drive = bind_numbers_field(L, 1, "drive", circuit->source_count);
  a->arena = bind_scratch(L);
  a->monitor = bind_watch_interrupts(L);
  a->x = BIND_NEW(L, a->arena, double, circuit->size + 1);
  a->points = (ld_points){.arena = a->arena, .width = circuit->size + 1};
  if (!lua_isnil(L, 2) && bind_has_field(L, 2, "guess"))
    memcpy(a->x, bind_numbers_field(L, 2, "guess", a->points.width),
           a->points.width * sizeof *a->x);
  LD_TRY(ld_dc_make(a->arena, circuit, varying, drive, &a->dc));
  a->dc.monitor = &a->monitor.monitor;
  return LD_OK;
}

static int finish(lua_State *L, const analysis *a, ld_status status) {
  if (status != LD_OK) return bind_push_failure(L, status, a->dc.culprit);
  lua_newtable(L);
  bind_set_array(L, "points", a->points.count * a->points.width, a->points.numbers);
  if (a->dc.held_by_gmin) bind_set_integer(L, "held_by_gmin", a->dc.held_by_gmin);
  return 1;
}

/* floats(problem): whether some node has no DC path to ground. */
static int floats(lua_State *L) {
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  const double *varying = bind_numbers_field(L, 1, "varying", circuit->varying_count);
  int *parents = BIND_NEW(L, bind_scratch(L), int, 2 * ((size_t)circuit->size + 1));
  lua_pushboolean(L, ld_dc_floating(circuit, varying, parents));
  return 1;
}

/* solve(problem, { guess }): { points }, with an unknown that is `undetermined` or `held_by_gmin`.
 */
static int solve(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  if (status == LD_OK) status = ld_dc_operating_point(&a.dc, a.x);
  if (status == LD_OK) status = ld_points_add(&a.points, 0, a.x);
  int results = finish(L, &a, status);
  if (status == LD_OK && a.dc.degenerate && !a.dc.held_by_gmin)
    bind_set_integer(L, "undetermined", a.dc.culprit.unknown);
  return results;
}

static ld_sweep check_sweep(lua_State *L, const ld_circuit *circuit) {
  return (ld_sweep){.source = bind_int_field(L, 2, "source", 1, circuit->source_count) - 1,
                    .gain = bind_number_field(L, 2, "gain")};
}

/* trace(problem, a guess and the fields of ld_sweep): { points, jumps }. The failure of a curve
   that was begun has the furthest input `reached`. */
static int trace(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  ld_sweep sweep = check_sweep(L, a.dc.circuit);
  sweep.from = bind_number_field(L, 2, "from");
  sweep.to = bind_number_field(L, 2, "to");
  sweep.tolerance = bind_number_field(L, 2, "tolerance");
  sweep.step = bind_number_field(L, 2, "step");
  double furthest = sweep.from;
  if (status == LD_OK) status = ld_trace(a.arena, &a.dc, &sweep, a.x, &a.points, &furthest);
  int results = finish(L, &a, status);
  if (status == LD_OK) bind_set_integer(L, "jumps", a.points.jumps);
  if (status != LD_OK && a.points.count > 0) bind_set_number(L, "reached", furthest);
  return results;
}

/* refine(problem, { source, gain, points }): { points }, each moved onto the curve at its input. */
static int refine(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  ld_sweep sweep = check_sweep(L, a.dc.circuit);
  const bind_array *guesses = bind_column_field(L, 2, "points");
  for (size_t at = 0; status == LD_OK && at + a.points.width <= guesses->length;
       at += a.points.width) {
    memcpy(a.x + 1, guesses->data + at + 1, (a.points.width - 1) * sizeof *a.x);
    a.dc.drive[sweep.source] = sweep.gain * guesses->data[at];
    status = ld_dc_polish(&a.dc, a.x);
    if (status == LD_OK) status = ld_points_add(&a.points, guesses->data[at], a.x);
  }
  return finish(L, &a, status);
}

/* all(problem): { points, continuum }: the isolated solutions, and whether there are others. */
static int all(lua_State *L) {
  analysis a = {0};
  bool continuum = false;
  ld_status status = begin(L, &a);
  if (status == LD_OK) status = ld_all_solutions(a.arena, &a.dc, &a.points, &continuum);
  int results = finish(L, &a, status);
  if (status == LD_OK) bind_set_boolean(L, "continuum", continuum);
  return results;
}

/* respond{ circuit, x, hz, varying, sources, unknowns }: the circuit linearised at x. For a unit
   flow in each of the sources in turn, a row of phasors for each of the unknowns. */
static int respond(lua_State *L) {
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  const double *x = bind_numbers_field(L, 1, "x", circuit->size + 1);
  const bind_array *hz = bind_column_field(L, 1, "hz");
  size_t width = 2 * hz->length;
  const double *varying = bind_numbers_field(L, 1, "varying", circuit->varying_count * width);
  size_t drives = bind_column_field(L, 1, "sources")->length;
  size_t reads = bind_column_field(L, 1, "unknowns")->length;
  ld_arena *arena = bind_scratch(L);
  bind_monitor monitor = bind_watch_interrupts(L);
  const int *sources =
      bind_integers_field(L, arena, 1, "sources", drives, 1, circuit->source_count);
  const int *unknowns = bind_integers_field(L, arena, 1, "unknowns", reads, 0, circuit->size);
  ld_pair *pairs = BIND_NEW(L, arena, ld_pair, reads);
  double *unit = BIND_NEW(L, arena, double, width);
  for (size_t k = 0; k < reads; k++) pairs[k].p = unknowns[k];
  for (size_t k = 0; k < width; k += 2) unit[k] = 1;

  ld_linear *linear = NULL;
  ld_status status = ld_linear_at(arena, circuit, x, (int)hz->length, hz->data, varying,
                                  &monitor.monitor, &linear);
  if (status != LD_OK)
    return bind_push_failure(L, status, linear ? linear->culprit : (ld_culprit){0});
  double *rows = bind_new_array(L, drives * reads * width)->data;
  for (size_t d = 0; d < drives; d++) {
    bind_check_status(L, ld_poll(&monitor.monitor));
    ld_linear_respond(linear, 1, circuit->branches + circuit->branch_count + sources[d] - 1, unit,
                      (int)reads, pairs, rows + d * reads * width);
  }
  return 1;
}

BIND_MODULE(dc) {
  const luaL_Reg functions[] = {{"solve", solve},
                                {"trace", trace},
                                {"refine", refine},
                                {"all", all},
                                {"floats", floats},
                                {"respond", respond},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
