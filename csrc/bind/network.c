/* luadyne.core.network: batches of complex matrices, and the least squares of the extraction. */
#include "bind/bind.h"

#include "network/network.h"

enum { MOST_PORTS = 1 << 10, MOST_ORDER = 16, MOST_DEGREE = 1 << 12, MOST_SAMPLES = 1 << 27 };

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

/* reduce(biases, order, u, directions, target): the entries of [R z], along its rows. */
static int reduce(lua_State *L) {
  ld_series_problem problem = {.biases = bind_check_int(L, 1, 1, MOST_SAMPLES, "the biases"),
                               .order = bind_check_int(L, 2, 0, MOST_ORDER, "the order")};
  const bind_array *u = bind_check_column(L, 3, "the frequencies");
  if (u->length > MOST_SAMPLES) bind_check_status(L, LD_TOO_LARGE);
  problem.frequencies = (int)u->length;
  problem.u = u->data;
  ld_arena *arena = bind_scratch(L);
  problem.directions = check_rows(L, arena, 4, LD_ELEMENTS * LD_PARTS, problem.biases * u->length);
  problem.target = check_rows(L, arena, 5, LD_PARTS, problem.biases * u->length);
  int unknowns = LD_ELEMENTS * (problem.order + 1);
  double *const *triangle = push_rows(L, arena, unknowns * (unknowns + 1), problem.biases);
  bind_check_status(L, ld_reduce_series(arena, &problem, triangle));
  return 1;
}

/* Three arguments: x, y and scale. */
static ld_sites check_sites(lua_State *L, int index) {
  size_t count = bind_check_column(L, index, "x")->length;
  return (ld_sites){(int)count, bind_check_numbers(L, index, count, "a bias voltage"),
                    bind_check_numbers(L, index + 1, count, "a bias voltage"),
                    bind_check_numbers(L, index + 2, count, "a weight")};
}

static ld_surface_problem check_surface(lua_State *L) {
  ld_surface_problem problem = {.degree_x = bind_check_int(L, 1, 0, MOST_DEGREE, "a degree"),
                                .degree_y = bind_check_int(L, 2, 0, MOST_DEGREE, "a degree"),
                                .data = check_sites(L, 4)};
  problem.target = bind_check_numbers(L, 3, problem.data.count, "the value to fit");
  return problem;
}

/* fit(degree_x, degree_y, target, x, y, scale): c, fitted and left_out; or nothing if singular. */
static int fit(lua_State *L) {
  ld_surface_problem problem = check_surface(L);
  int columns = (problem.degree_x + 1) * (problem.degree_y + 1);
  if (columns > problem.data.count) return 0;
  ld_arena *arena = bind_scratch(L);
  double *c = bind_new_array(L, columns)->data;
  double *fitted = bind_new_array(L, problem.data.count)->data;
  double *left_out = bind_new_array(L, problem.data.count)->data;
  ld_status status = ld_fit_surface(arena, &problem, c, fitted, left_out);
  if (status == LD_SINGULAR) return 0;
  bind_check_status(L, status);
  return 3;
}

/* score(degree_x, degree_y, target, x, y, scale, the probes' x, y, scale): one for each degree. */
static int score(lua_State *L) {
  ld_surface_problem problem = check_surface(L);
  ld_sites probes = check_sites(L, 7);
  ld_arena *arena = bind_scratch(L);
  double *scores = bind_new_array(L, problem.degree_x + 1)->data;
  bind_check_status(L, ld_score_surfaces(arena, &problem, &probes, scores));
  return 1;
}

BIND_MODULE(network) {
  const luaL_Reg functions[] = {{"divide", divide}, {"outer", outer}, {"reduce", reduce},
                                {"fit", fit},       {"score", score}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
