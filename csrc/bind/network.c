/* luadyne.core.network: batches of complex matrices, and the least squares of the extraction. */
#include "bind/bind.h"

#include "network/network.h"

enum { MOST_PORTS = 1 << 10, MOST_ORDER = 16, MOST_SAMPLES = 1 << 27 };

/* The data of a list of arrays of one length, which the list keeps alive. */
static const double *const *check_rows(lua_State *L, ld_arena *arena, int index, int count,
                                       size_t length) {
  luaL_checktype(L, index, LUA_TTABLE);
  const double **rows = BIND_NEW(L, arena, const double *, count);
  for (int k = 0; k < count; k++) {
    lua_rawgeti(L, index, k + 1);
    const bind_array *array = luaL_testudata(L, -1, BIND_ARRAY);
    if (!array || array->length != length) bind_check_status(L, LD_INVALID);
    rows[k] = array->data;
    lua_pop(L, 1);
  }
  return rows;
}

/* Pushes a list of new arrays. */
static double *const *push_rows(lua_State *L, ld_arena *arena, int count, size_t length) {
  double **rows = BIND_NEW(L, arena, double *, count);
  lua_createtable(L, count, 0);
  for (int k = 0; k < count; k++) {
    rows[k] = bind_new_array(L, length)->data;
    lua_rawseti(L, -2, k + 1);
  }
  return rows;
}

/* divide(n, count, numerator, denominator): the quotient; or nil and the singular sample. */
static int divide(lua_State *L) {
  int n = bind_check_int(L, 1, 1, MOST_PORTS, "the number of ports"), parts = 2 * n * n;
  int count = bind_check_int(L, 2, 0, MOST_SAMPLES, "the number of samples");
  ld_arena *arena = bind_scratch(L);
  const double *const *numerator = check_rows(L, arena, 3, parts, count);
  const double *const *denominator = check_rows(L, arena, 4, parts, count);
  size_t failed = 0;
  ld_status status = ld_divide_matrices(arena, n, count, numerator, denominator,
                                        push_rows(L, arena, parts, count), &failed);
  if (status != LD_SINGULAR) {
    bind_check_status(L, status);
    return 1;
  }
  lua_pushnil(L);
  lua_pushinteger(L, (lua_Integer)failed + 1);
  return 2;
}

/* outer(a, b): every product a[i] b[j], with j running fastest. */
static int outer(lua_State *L) {
  const bind_array *a = bind_check_column(L, 1, "a"), *b = bind_check_column(L, 2, "b");
  double *product = bind_new_array(L, a->length * b->length)->data;
  for (size_t i = 0; i < a->length; i++)
    for (size_t j = 0; j < b->length; j++) *product++ = a->data[i] * b->data[j];
  return 1;
}

/* reduce{ biases, order, u, directions, target }: as ld_reduce_series. */
static int reduce(lua_State *L) {
  bind_monitor watcher = bind_watch_interrupts(L);
  ld_series_problem problem = {.biases = bind_int_field(L, 1, "biases", 1, MOST_SAMPLES),
                               .order = bind_int_field(L, 1, "order", 0, MOST_ORDER),
                               .monitor = &watcher.monitor};
  const bind_array *u = bind_column_field(L, 1, "u");
  if (u->length > MOST_SAMPLES) bind_check_status(L, LD_TOO_LARGE);
  problem.frequencies = (int)u->length;
  problem.u = u->data;
  size_t samples = problem.biases * u->length;
  ld_arena *arena = bind_scratch(L);
  lua_getfield(L, 1, "directions");
  problem.directions = check_rows(L, arena, lua_gettop(L), LD_ELEMENTS * LD_PARTS, samples);
  lua_getfield(L, 1, "target");
  problem.target = check_rows(L, arena, lua_gettop(L), LD_PARTS, samples);
  int unknowns = LD_ELEMENTS * (problem.order + 1);
  double *const *triangle = push_rows(L, arena, unknowns * (unknowns + 1) + 1, problem.biases);
  bind_check_status(L, ld_reduce_series(arena, &problem, triangle));
  return 1;
}

BIND_MODULE(network) {
  const luaL_Reg functions[] = {{"divide", divide}, {"outer", outer}, {"reduce", reduce}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
