/* luadyne.core.pwl_fit: prepared data, and fits of piecewise-linear models to them. */
#include "bind/bind.h"

#include "pwl/fit.h"
#include "pwl/regions.h"

#define DATA "fitting data"

enum { MOST_PORTS = 128, MOST_BOUNDARIES = 1000, MOST_MOTIONS = 4000, CHECKED_LINES = 4096 };

/* A list of columns of one length, which `count` gives unless it is 0. They stay on the stack. */
static const double **check_columns(lua_State *L, ld_arena *arena, int index, int *columns,
                                    size_t *count) {
  luaL_checktype(L, index, LUA_TTABLE);
  lua_pushinteger(L, (lua_Integer)lua_rawlen(L, index));
  *columns = bind_check_int(L, -1, 1, MOST_PORTS, "the number of columns");
  luaL_checkstack(L, *columns + LUA_MINSTACK, "too many columns");
  const double **list = BIND_NEW(L, arena, const double *, *columns);
  for (int k = 0; k < *columns; k++) {
    lua_rawgeti(L, index, k + 1);
    if (*count == 0) *count = bind_check_column(L, -1, "a column")->length;
    if (*count == 0) bind_fail(L, "too few points: a column is empty");
    list[k] = bind_check_numbers(L, -1, *count, "a column");
  }
  return list;
}

/* prepare(x, y, weights): lists of columns, with one of weights or one for each output. Gives the
   data, and the number of distinct points that have weight. */
static int prepare(lua_State *L) {
  lua_settop(L, 3);
  ld_arena *arena = bind_scratch(L);
  ld_pwl_data data = {0};
  size_t count = 0;
  const double **x = check_columns(L, arena, 1, &data.inputs, &count);
  const double **y = check_columns(L, arena, 2, &data.outputs, &count);
  const double **w = check_columns(L, arena, 3, &data.groups, &count);
  if (data.groups != 1 && data.groups != data.outputs) bind_check_status(L, LD_INVALID);
  bind_handle *handle = bind_new_handle(L, DATA);
  bind_check_status(L, ld_pwl_prepare(&handle->arena, &data, count, x, y, w));
  bind_seal(L, handle, LD_COPY(&handle->arena, ld_pwl_data, &data, 1));
  lua_pushinteger(L, (lua_Integer)data.all.count);
  return 2;
}

/* Pushes a field of the request, which is argument 2, and returns its index; 0 if it is nil. */
static int field(lua_State *L, const char *name) {
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  lua_pushstring(L, name);
  return lua_rawget(L, 2) == LUA_TNIL ? 0 : lua_gettop(L);
}

static const double *numbers(lua_State *L, const char *name, size_t length) {
  field(L, name);
  return bind_check_numbers(L, -1, length, name);
}

static int sign(double x) {
  return (x > 0) - (x < 0);
}

static ld_pwl_shape read_shape(lua_State *L, ld_arena *arena, int inputs) {
  ld_pwl_shape shape = {.lattice = field(L, "lattice") && lua_toboolean(L, -1)};
  shape.bend = field(L, "bend") ? bind_check_int(L, -1, -1, 1, "bend") : 0;
  if (!field(L, "slopes")) return shape;
  const double *given = numbers(L, "slopes", inputs);
  int *slopes = BIND_NEW(L, arena, int, inputs);
  for (int i = 0; i < inputs; i++) slopes[i] = sign(given[i]);
  shape.slopes = slopes;
  shape.box = numbers(L, "box", 2 * inputs);
  return shape;
}

typedef struct {
  ld_pwl_progress progress;
  lua_State *L;
  int function;
} lua_progress;

/* An error may pass through the fit: no other thread is running, and the arena owns its memory. */
static void show_progress(const ld_pwl_progress *progress, double share) {
  const lua_progress *own = (const lua_progress *)progress;
  lua_pushvalue(own->L, own->function);
  lua_pushnumber(own->L, share);
  lua_call(own->L, 1, 0);
}

static ld_pwl_request read_request(lua_State *L, ld_arena *arena, int inputs) {
  static const char *const methods[] = {"global", "nearby", "paper", "fixed", "fewer", NULL};
  luaL_checktype(L, 2, LUA_TTABLE);
  ld_pwl_request request = {.shape = read_shape(L, arena, inputs)};
  field(L, "method");
  request.method = luaL_checkoption(L, -1, NULL, methods);
  field(L, "boundaries");
  request.boundaries = bind_check_int(L, -1, 0, MOST_BOUNDARIES, "the number of boundaries");
  if (request.boundaries * inputs > MOST_MOTIONS) bind_check_status(L, LD_TOO_LARGE);
  field(L, "given");
  request.given = bind_check_int(L, -1, 0, request.boundaries, "the number of given boundaries");
  request.alpha = numbers(L, "alpha", request.given * inputs);
  request.beta = numbers(L, "beta", request.given);
  request.seed = field(L, "seed") ? luaL_checkinteger(L, -1) : 0;
  request.effort = field(L, "effort") ? luaL_checknumber(L, -1) : 1;
  if (!(request.effort > 0 && request.effort <= 1e6)) bind_check_status(L, LD_INVALID);
  request.prove = field(L, "prove") && lua_toboolean(L, -1);
  return request;
}

/* fit(data, request): a, B, alpha, beta and c as columns, and whether the optimum is proved. */
static int fit(lua_State *L) {
  lua_settop(L, 2);
  const ld_pwl_data *data = bind_check_handle(L, 1, DATA);
  int inputs = data->inputs, outputs = data->outputs;
  ld_arena *arena = bind_scratch(L);
  ld_pwl_request request = read_request(L, arena, inputs);
  lua_progress progress = {{show_progress}, L, field(L, "progress")};
  bind_monitor watcher = bind_watch_interrupts(L);
  request.monitor = &watcher.monitor;
  request.progress = progress.function ? &progress.progress : NULL;
  ld_pwl_result result;
  bind_check_status(L, ld_pwl_fit(arena, data, &request, &result));
  bind_push_array(L, outputs, result.model.a);
  bind_push_array(L, outputs * inputs, result.model.B);
  bind_push_array(L, request.boundaries * inputs, result.model.alpha);
  bind_push_array(L, request.boundaries, result.model.beta);
  bind_push_array(L, request.boundaries * outputs, result.model.c);
  lua_pushboolean(L, result.proved);
  return 6;
}

/* regions(kernel, box): for each input a column, with a point in each of the model's regions. */
static int regions(lua_State *L) {
  lua_settop(L, 2);
  const ld_pwl *pwl = bind_check_handle(L, 1, BIND_MODEL);
  if (pwl->base.kind != LD_PWL_MODEL) bind_check_status(L, LD_INVALID);
  int n = pwl->base.inputs, count = pwl->boundaries;
  if (count > MOST_BOUNDARIES) bind_check_status(L, LD_TOO_LARGE);
  ld_pwl_regions found = {n, count, CHECKED_LINES, .box = bind_check_numbers(L, 2, 2 * n, "box")};
  ld_arena *arena = bind_scratch(L);
  double *theta = BIND_NEW(L, arena, double, count *(n + 1));
  for (int k = 0; k < count; k++)
    for (int a = 0; a <= n; a++)
      theta[k * (n + 1) + a] = a < n ? pwl->alpha[k * n + a] : -pwl->beta[k];
  bind_check_status(L, ld_pwl_regions_new(arena, &found));
  ld_pwl_regions_find(&found, theta);
  luaL_checkstack(L, n + LUA_MINSTACK, "too many inputs");
  for (int i = 0; i < n; i++) {
    double *column = bind_new_array(L, found.count)->data;
    for (int r = 0; r < found.count; r++) column[r] = found.points[(size_t)r * (n + 1) + i];
  }
  return n;
}

BIND_MODULE(pwl_fit) {
  const luaL_Reg functions[] = {{"prepare", prepare}, {"fit", fit}, {"regions", regions}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
