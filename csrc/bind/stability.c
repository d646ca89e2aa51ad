/* luadyne.core.stability: poles, Floquet exponents, and an oscillator's sensitivity of phase.

   An orbit is { circuit, period }, with a trajectory as `path`, or with `harmonics` and `spectra`.
 */
#include "bind/time.h"

#include "circuit/stability/floquet.h"
#include "circuit/stability/poles.h"
#include <math.h>

typedef struct {
  ld_arena *arena;
  bind_monitor monitor;
  ld_work work;
  ld_dynamics dynamics;
  ld_trajectory path;
} analysis;

static void begin_with_lines(lua_State *L, analysis *a) {
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  a->arena = bind_scratch(L);
  a->monitor = bind_watch_interrupts(L);
  a->work = bind_check_work(L, 2, &a->monitor);
  bind_check_status(L, ld_dynamics_make(a->arena, circuit, &a->dynamics));
}

static void begin(lua_State *L, analysis *a) {
  begin_with_lines(L, a);
  if (isfinite(a->dynamics.shortest_delay)) bind_check_status(L, LD_INVALID);
}

static ld_pole_problem check_point(lua_State *L, analysis *a) {
  return (ld_pole_problem){.dynamics = &a->dynamics,
                           .x = bind_numbers_field(L, 1, "x", a->dynamics.circuit->size + 1),
                           .passive_stamps = bind_has_field(L, 2, "passive_stamps"),
                           .work = &a->work};
}

static ld_orbit check_orbit(lua_State *L, analysis *a) {
  size_t rows = a->dynamics.circuit->size + 1;
  ld_orbit orbit = {.dynamics = &a->dynamics, .period = bind_number_field(L, 1, "period")};
  if (lua_getfield(L, 1, "path") != LUA_TNIL) {
    a->path = bind_check_trajectory(L, lua_gettop(L));
    orbit.path = &a->path;
  } else {
    orbit.harmonics = bind_int_field(L, 1, "harmonics", 1, 1 << 20);
    orbit.spectra = bind_numbers_field(L, 1, "spectra", 2 * rows * (orbit.harmonics + 1));
  }
  if (!(orbit.period > 0 && orbit.period < INFINITY) || (orbit.path && a->path.width != rows))
    bind_check_status(L, LD_INVALID);
  return orbit;
}

/* poles({ circuit, x }, { passive_stamps, work }): { exponents }, a real and an imaginary part
 * each. */
static int poles(lua_State *L) {
  analysis a;
  begin(L, &a);
  ld_pole_problem problem = check_point(L, &a);
  ld_poles found;
  ld_status status = ld_poles_find(a.arena, &problem, &found);
  int results = bind_finish(L, status, (ld_culprit){0}, &a.work);
  if (status == LD_OK)
    bind_set_array(L, "exponents", 2 * (size_t)found.count, (const double *)found.values);
  return results;
}

/* fast_pole({ circuit, x, step }, { passive_stamps, work }): its `re` and `im`, as
   ld_fast_unstable_pole gives it. Lines count as matched. */
static int fast_pole(lua_State *L) {
  analysis a;
  begin_with_lines(L, &a);
  ld_pole_problem problem = check_point(L, &a);
  double complex pole = 0;
  ld_status status = ld_fast_unstable_pole(&problem, bind_number_field(L, 1, "step"), &pole);
  int results = bind_finish(L, status, (ld_culprit){0}, &a.work);
  bind_set_number(L, "re", creal(pole));
  bind_set_number(L, "im", cimag(pole));
  return results;
}

/* repels{ circuit, x, work }: as ld_point_repels. */
static int repels(lua_State *L) {
  analysis a;
  lua_settop(L, 1);
  lua_pushvalue(L, 1);
  begin(L, &a);
  ld_pole_problem problem = check_point(L, &a);
  bool found = false;
  bind_check_status(L, ld_point_repels(a.arena, &problem, &found));
  lua_pushboolean(L, found);
  return 1;
}

/* floquet(orbit, the other fields of ld_floquet_problem): the fields of ld_floquet. */
static int floquet(lua_State *L) {
  analysis a;
  begin(L, &a);
  ld_floquet_problem problem = {.orbit = check_orbit(L, &a),
                                .passive_stamps = bind_has_field(L, 2, "passive_stamps"),
                                .neutral =
                                    bind_int_field(L, 2, "neutral", 0, a.dynamics.circuit->size),
                                .verdict_only = bind_has_field(L, 2, "verdict_only"),
                                .work = &a.work};
  ld_floquet found;
  ld_status status = ld_floquet_find(a.arena, &problem, &found);
  int results = bind_finish(L, status, (ld_culprit){0}, &a.work);
  if (status != LD_OK) return results;
  bind_set_array(L, "exponents", 2 * (size_t)found.count, (const double *)found.exponents);
  bind_set_array(L, "mode", a.dynamics.circuit->size + 1, found.mode);
  bind_set_number(L, "radius", found.radius);
  bind_set_number(L, "growing_hz", found.growing_hz);
  bind_set_boolean(L, "settled", found.settled);
  return results;
}

/* phase(orbit, { level, work }): { times, x, y }, as ld_phase_sensitivity gives them. */
static int phase(lua_State *L) {
  analysis a;
  begin(L, &a);
  ld_orbit orbit = check_orbit(L, &a);
  ld_grid grid = {0};
  ld_status status =
      ld_orbit_grid(a.arena, &orbit, bind_int_field(L, 2, "level", 0, 20), INFINITY, &grid);
  size_t count = grid.steps * (a.dynamics.circuit->size + 1);
  double *x = BIND_NEW(L, a.arena, double, count), *y = BIND_NEW(L, a.arena, double, count);
  if (status == LD_OK) status = ld_phase_sensitivity(a.arena, &orbit, &grid, &a.work, x, y);
  int results = bind_finish(L, status, (ld_culprit){0}, &a.work);
  if (status != LD_OK) return results;
  bind_set_array(L, "times", grid.steps + 1, grid.ends);
  bind_set_array(L, "x", count, x);
  bind_set_array(L, "y", count, y);
  return results;
}

/* at(orbit, times): ground and the unknowns at each time in turn. It serves any circuit. */
static int at(lua_State *L) {
  const bind_array *times = bind_check_column(L, 2, "the times");
  analysis a = {.dynamics = {.circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT)}};
  ld_orbit orbit = check_orbit(L, &a);
  double *x = bind_new_array(L, times->length * (a.dynamics.circuit->size + 1))->data;
  bind_check_status(L, ld_orbit_at(&orbit, times->length, times->data, x));
  return 1;
}

BIND_MODULE(stability) {
  const luaL_Reg functions[] = {{"poles", poles},
                                {"fast_pole", fast_pole},
                                {"floquet", floquet},
                                {"phase", phase},
                                {"repels", repels},
                                {"at", at},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
