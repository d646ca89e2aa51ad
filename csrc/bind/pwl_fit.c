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
  bind_monitor monitor = bind_watch_interrupts(L);
  bind_check_status(L, ld_pwl_prepare(&handle->arena, &data, count, x, y, w, &monitor.monitor));
  bind_seal(L, handle, LD_COPY(&handle->arena, ld_pwl_data, &data, 1));
  lua_pushinteger(L, (lua_Integer)data.all.count);
  return 2;
}

enum { REQUEST = 2 }; /* the argument */

static const double *optional_box(lua_State *L, const char *name, int inputs) {
  return bind_has_field(L, REQUEST, name) ? bind_numbers_field(L, REQUEST, name, 2 * inputs) : NULL;
}

static void read_segments(lua_State *L, ld_arena *arena, ld_pwl_shape *shape) {
  lua_getfield(L, REQUEST, "segments");
  luaL_checktype(L, -1, LUA_TTABLE);
  int list = lua_gettop(L);
  if (lua_rawlen(L, list) > 2 * MOST_BOUNDARIES + 2) bind_check_status(L, LD_TOO_LARGE);
  shape->segment_count = (int)lua_rawlen(L, list);
  ld_pwl_segment *segments = BIND_NEW(L, arena, ld_pwl_segment, shape->segment_count);
  for (int s = 0; s < shape->segment_count; s++) {
    lua_rawgeti(L, list, s + 1);
    segments[s].number =
        bind_int_field(L, list + 1, "number", -MOST_BOUNDARIES - 1, MOST_BOUNDARIES + 1);
    segments[s].low = bind_number_field(L, list + 1, "low");
    segments[s].high = bind_number_field(L, list + 1, "high");
    lua_pop(L, 1);
  }
  shape->segments = segments;
}

static ld_pwl_shape read_shape(lua_State *L, ld_arena *arena, int inputs) {
  ld_pwl_shape shape = {.lattice = bind_has_field(L, REQUEST, "lattice")};
  if (bind_has_field(L, REQUEST, "bend")) shape.bend = bind_int_field(L, REQUEST, "bend", -1, 1);
  if (bind_has_field(L, REQUEST, "slopes"))
    shape.slopes = bind_integers_field(L, arena, REQUEST, "slopes", inputs, -1, 1);
  if (bind_has_field(L, REQUEST, "segments")) read_segments(L, arena, &shape);
  if (shape.slopes || shape.segments) shape.box = bind_numbers_field(L, REQUEST, "box", 2 * inputs);
  shape.zero_box = optional_box(L, "zero_box", inputs);
  shape.zero_line = optional_box(L, "zero_line", inputs);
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
  static const char *const methods[] = {"global", "nearby", "paper", "fixed",
                                        "split",  "fewer",  NULL};
  ld_pwl_request request = {.shape = read_shape(L, arena, inputs)};
  request.method = bind_option_field(L, REQUEST, "method", methods);
  request.boundaries = bind_int_field(L, REQUEST, "boundaries", 0, MOST_BOUNDARIES);
  if (request.boundaries * inputs > MOST_MOTIONS) bind_check_status(L, LD_TOO_LARGE);
  request.given = bind_int_field(L, REQUEST, "given", 0, request.boundaries);
  request.alpha = bind_numbers_field(L, REQUEST, "alpha", request.given * inputs);
  request.beta = bind_numbers_field(L, REQUEST, "beta", request.given);
  lua_getfield(L, REQUEST, "seed");
  request.seed = luaL_optinteger(L, -1, 0);
  request.effort =
      bind_has_field(L, REQUEST, "effort") ? bind_number_field(L, REQUEST, "effort") : 1;
  if (!(request.effort > 0 && request.effort <= 1e6)) bind_check_status(L, LD_INVALID);
  request.prove = bind_has_field(L, REQUEST, "prove");
  return request;
}

/* fit(data, request): the columns a, B, alpha, beta and c, and whether the optimum is `proved`. */
static int fit(lua_State *L) {
  lua_settop(L, 2);
  const ld_pwl_data *data = bind_check_handle(L, 1, DATA);
  int inputs = data->inputs, outputs = data->outputs;
  ld_arena *arena = bind_scratch(L);
  ld_pwl_request request = read_request(L, arena, inputs);
  bool shows = lua_getfield(L, REQUEST, "progress") != LUA_TNIL;
  lua_progress progress = {{show_progress}, L, lua_gettop(L)};
  bind_monitor watcher = bind_watch_interrupts(L);
  request.monitor = &watcher.monitor;
  request.progress = shows ? &progress.progress : NULL;
  ld_pwl_result result;
  bind_check_status(L, ld_pwl_fit(arena, data, &request, &result));
  lua_newtable(L);
  bind_set_array(L, "a", outputs, result.model.a);
  bind_set_array(L, "B", outputs * inputs, result.model.B);
  bind_set_array(L, "alpha", request.boundaries * inputs, result.model.alpha);
  bind_set_array(L, "beta", request.boundaries, result.model.beta);
  bind_set_array(L, "c", request.boundaries * outputs, result.model.c);
  bind_set_boolean(L, "proved", result.proved);
  return 1;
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
