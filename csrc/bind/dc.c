/* luadyne.core.dc. Each analysis takes a circuit, its varying stamps' values and its sources' flows
   first. A solution is an array of ground and the unknowns; several follow one another. */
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
  const ld_circuit *circuit = bind_check_handle(L, 1, BIND_CIRCUIT);
  const double *varying = bind_check_numbers(L, 2, circuit->varying_count, "an element's value");
  const double *drive = bind_check_numbers(L, 3, circuit->source_count, "a source");
  lua_settop(L, 9);
  a->arena = bind_scratch(L);
  a->monitor = bind_watch_interrupts(L);
  a->x = BIND_NEW(L, a->arena, double, circuit->size + 1);
  a->points = (ld_points){.arena = a->arena, .width = circuit->size + 1};
  LD_TRY(ld_dc_make(a->arena, circuit, varying, drive, &a->dc));
  a->dc.monitor = &a->monitor.monitor;
  return LD_OK;
}

static int finish(lua_State *L, const analysis *a, ld_status status) {
  if (status != LD_OK) return bind_push_failure(L, status, a->dc.culprit);
  bind_push_array(L, a->points.count * a->points.width, a->points.numbers);
  return 1;
}

/* solve(..., guess): the operating point, and an unknown that it leaves open or zero. */
static int solve(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  if (!lua_isnil(L, 4))
    memcpy(a.x, bind_check_numbers(L, 4, a.points.width, "the guess"),
           a.points.width * sizeof *a.x);
  if (status == LD_OK) status = ld_dc_operating_point(&a.dc, a.x);
  if (status == LD_OK) status = ld_points_add(&a.points, 0, a.x);
  if (finish(L, &a, status) == 2) return 2;
  lua_pushinteger(L, a.dc.degenerate ? a.dc.culprit.unknown : 0);
  return 2;
}

static ld_sweep check_sweep(lua_State *L, const ld_circuit *circuit) {
  return (ld_sweep){.source = bind_check_int(L, 4, 1, circuit->source_count, "the source") - 1,
                    .gain = luaL_checknumber(L, 5)};
}

/* trace(..., source, gain, from, to, tolerance, step): the curve's points and its count of jumps. A
   failure is followed by the furthest input reached, if the curve was begun. */
static int trace(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  ld_sweep sweep = check_sweep(L, a.dc.circuit);
  sweep.from = luaL_checknumber(L, 6);
  sweep.to = luaL_checknumber(L, 7);
  sweep.tolerance = luaL_checknumber(L, 8);
  sweep.step = luaL_checknumber(L, 9);
  double furthest = sweep.from;
  if (status == LD_OK) status = ld_trace(a.arena, &a.dc, &sweep, &a.points, &furthest);
  if (finish(L, &a, status) == 1) lua_pushinteger(L, a.points.jumps);
  if (status == LD_OK || a.points.count == 0) return 2;
  lua_pushnumber(L, furthest);
  return 3;
}

/* refine(..., source, gain, points): each point moved onto the curve, at the same input. */
static int refine(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  ld_sweep sweep = check_sweep(L, a.dc.circuit);
  const bind_array *guesses = bind_check_column(L, 6, "the points");
  for (size_t at = 0; status == LD_OK && at + a.points.width <= guesses->length;
       at += a.points.width) {
    memcpy(a.x + 1, guesses->data + at + 1, (a.points.width - 1) * sizeof *a.x);
    a.dc.drive[sweep.source] = sweep.gain * guesses->data[at];
    status = ld_dc_polish(&a.dc, a.x);
    if (status == LD_OK) status = ld_points_add(&a.points, guesses->data[at], a.x);
  }
  return finish(L, &a, status);
}

/* all(...): the isolated solutions, and whether there is a continuum. */
static int all(lua_State *L) {
  analysis a = {0};
  bool continuum = false;
  ld_status status = begin(L, &a);
  if (status == LD_OK) status = ld_all_solutions(a.arena, &a.dc, &a.points, &continuum);
  if (finish(L, &a, status) == 2) return 2;
  lua_pushboolean(L, continuum);
  return 2;
}

static const double *slopes_at(lua_State *L, ld_arena *arena, const ld_circuit *circuit,
                               const double *x) {
  double *controls = BIND_NEW(L, arena, double, circuit->control_count);
  double *slopes = BIND_NEW(L, arena, double, circuit->slope_count);
  for (int c = 0; c < circuit->control_count; c++) controls[c] = ld_across(x, circuit->controls[c]);
  double *flows = BIND_NEW(L, arena, double, circuit->flow_count);
  ld_circuit_evaluate(circuit, 1, controls, flows, slopes, NULL,
                      BIND_NEW(L, arena, double, circuit->scratch));
  return slopes;
}

/* respond(circuit, x, hz, varying, sources, unknowns): the circuit linearised at x. For a unit flow
   in each of the sources in turn, a row of phasors for each of the unknowns. */
static int respond(lua_State *L) {
  const ld_circuit *circuit = bind_check_handle(L, 1, BIND_CIRCUIT);
  const double *x = bind_check_numbers(L, 2, circuit->size + 1, "the operating point");
  const bind_array *hz = bind_check_column(L, 3, "the frequencies");
  size_t width = 2 * hz->length;
  const double *varying =
      bind_check_numbers(L, 4, circuit->varying_count * width, "an element's value");
  size_t drives = bind_check_column(L, 5, "sources")->length,
         reads = bind_check_column(L, 6, "unknowns")->length;
  ld_arena *arena = bind_scratch(L);
  const int *sources = bind_check_integers(L, arena, 5, drives, 1, circuit->source_count);
  const int *unknowns = bind_check_integers(L, arena, 6, reads, 0, circuit->size);
  ld_pair *pairs = BIND_NEW(L, arena, ld_pair, reads);
  double *unit = BIND_NEW(L, arena, double, width);
  for (size_t k = 0; k < reads; k++) pairs[k].p = unknowns[k];
  for (size_t k = 0; k < width; k += 2) unit[k] = 1;

  ld_linear *linear = NULL;
  bind_check_status(L, ld_linear_make(arena, circuit, (int)hz->length, hz->data, varying, &linear));
  ld_status status = ld_linear_factor(linear, slopes_at(L, arena, circuit, x));
  if (status != LD_OK) return bind_push_failure(L, status, linear->culprit);
  double *rows = bind_new_array(L, drives * reads * width)->data;
  for (size_t d = 0; d < drives; d++)
    ld_linear_respond(linear, 1, circuit->branches + circuit->branch_count + sources[d] - 1, unit,
                      (int)reads, pairs, rows + d * reads * width);
  return 1;
}

BIND_MODULE(dc) {
  const luaL_Reg functions[] = {{"solve", solve}, {"trace", trace},     {"refine", refine},
                                {"all", all},     {"respond", respond}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
