/* luadyne.core.time: transients, shooting, and what is read from their trajectories. */
#include "bind/time.h"

#include "circuit/time/harmonics.h"
#include "circuit/time/shooting.h"
#include <math.h>

enum { MOST_ITEMS = 1 << 28 };

/* { dc, slope, tones, times, values, delay, period }, with five numbers for each tone. */
static ld_signal check_signal(lua_State *L, ld_arena *arena, int table) {
  int top = lua_gettop(L);
  const bind_array *tones = bind_column_field(L, table, "tones"),
                   *times = bind_column_field(L, table, "times");
  const double *values = bind_numbers_field(L, table, "values", times->length);
  ld_signal signal = {.dc = bind_number_field(L, table, "dc"),
                      .slope = bind_number_field(L, table, "slope"),
                      .tone_count = tones->length / 5,
                      .point_count = times->length,
                      .tones = LD_COPY(arena, ld_tone, tones->data, tones->length / 5),
                      .times = LD_COPY(arena, double, times->data, times->length),
                      .values = LD_COPY(arena, double, values, times->length),
                      .delay = bind_number_field(L, table, "delay"),
                      .period = bind_number_field(L, table, "period")};
  bind_check_status(L, ld_arena_status(arena));
  lua_settop(L, top);
  return signal;
}

static double positive_field(lua_State *L, const char *name) {
  double value = bind_number_field(L, 1, name);
  if (!(value > 0 && value < INFINITY)) bind_check_status(L, LD_INVALID);
  return value;
}

typedef struct {
  ld_arena *arena;
  bind_monitor monitor;
  ld_work work;
  ld_integrator *integrator;
  const double *x;
} analysis;

/* The argument has `x`, and the fields of ld_time_problem. */
static ld_status begin(lua_State *L, analysis *a) {
  ld_time_problem problem = {.circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT),
                             .tolerance = positive_field(L, "tolerance"),
                             .longest_step = positive_field(L, "longest_step"),
                             .time_scale = positive_field(L, "time_scale"),
                             .work = &a->work};
  a->x = bind_numbers_field(L, 1, "x", problem.circuit->size + 1);
  a->arena = bind_scratch(L);
  a->monitor = bind_watch_interrupts(L);
  a->work = bind_check_work(L, 1, &a->monitor);
  a->integrator = BIND_NEW(L, a->arena, ld_integrator, 1);
  ld_signal *signals = BIND_NEW(L, a->arena, ld_signal, problem.circuit->source_count);
  if (lua_getfield(L, 1, "signals") != LUA_TTABLE) bind_check_status(L, LD_INVALID);
  for (int s = 0; s < problem.circuit->source_count; s++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, s + 1);
    signals[s] = check_signal(L, a->arena, lua_gettop(L));
  }
  problem.signals = signals;
  return ld_integrator_make(a->arena, &problem, a->integrator);
}

/* A trajectory with its counts; or a failure, with the `time` reached. */
static int finish(lua_State *L, const analysis *a, ld_status status) {
  const ld_integrator *it = a->integrator;
  const ld_trajectory *path = &it->path;
  int results = bind_finish(L, status, it->corrector.culprit, &a->work);
  bind_set_number(L, "time", path->count > 0 ? path->times[path->count - 1] : 0);
  if (status != LD_OK) return results;
  bind_set_array(L, "times", path->count, path->times);
  bind_set_array(L, "orders", path->count, path->orders);
  bind_set_array(L, "pieces", path->count, path->pieces);
  bind_set_array(L, "values", path->count * path->width, path->values);
  bind_set_number(L, "tolerance", it->problem.tolerance);
  bind_set_integer(L, "newton", it->corrector.iterations);
  bind_set_integer(L, "rejected", it->rejections);
  return results;
}

/* integrate{ stop, ... } */
static int integrate(lua_State *L) {
  analysis a = {0};
  ld_status status = begin(L, &a);
  if (status == LD_OK) status = ld_integrate(a.integrator, positive_field(L, "stop"), a.x, NULL);
  return finish(L, &a, status);
}

/* transient{ stop, other, ... }: the same with its `error`, the unknown that is `worst`, and its
   `jumps`. If `other` is a trajectory, the error is the difference from that. */
static int transient(lua_State *L) {
  double stop = positive_field(L, "stop");
  ld_trajectory other = {0};
  if (lua_getfield(L, 1, "other") != LUA_TNIL) other = bind_check_trajectory(L, lua_gettop(L));
  analysis a = {0};
  ld_status status = begin(L, &a);
  ld_integrator *it = a.integrator;
  ld_global_error *error = BIND_NEW(L, a.arena, ld_global_error, 1);
  if (status == LD_OK && other.count > 0 && other.width != it->path.width) status = LD_INVALID;
  if (status == LD_OK) status = ld_global_error_make(a.arena, &it->corrector, stop, error);
  it->error = other.count > 0 ? NULL : error;
  if (status == LD_OK) status = ld_integrate(it, stop, a.x, NULL);
  if (status == LD_OK && !it->error) status = ld_global_error_between(error, &it->path, &other);
  int results = finish(L, &a, status);
  if (status != LD_OK) return results;
  ld_worst_error worst = ld_global_error_worst(error, it->lows, it->highs);
  bind_set_number(L, "error", worst.share);
  bind_set_integer(L, "worst", worst.unknown);
  bind_set_integer(L, "jumps", it->jumps);
  return results;
}

/* shoot{ period, autonomous, warm_up, ... }: one period, with `period` and the `periods` run too.
 */
static int shoot(lua_State *L) {
  analysis a = {0};
  ld_shooting shooting = {.period = positive_field(L, "period"),
                          .autonomous = bind_has_field(L, 1, "autonomous"),
                          .warm_up = bind_int_field(L, 1, "warm_up", 0, MOST_ITEMS)};
  ld_status status = begin(L, &a);
  if (status == LD_OK) status = ld_shoot(a.arena, a.integrator, a.x, &shooting);
  int results = finish(L, &a, status);
  bind_set_number(L, "period", shooting.period);
  bind_set_integer(L, "periods", shooting.iterations + shooting.plain_periods);
  return results;
}

ld_trajectory bind_check_trajectory(lua_State *L, int table) {
  const bind_array *times = bind_column_field(L, table, "times"),
                   *values = bind_column_field(L, table, "values");
  const double *orders = bind_numbers_field(L, table, "orders", times->length);
  bool valid = times->length > 1 && values->length % times->length == 0;
  for (size_t p = 0; p < times->length; p++)
    valid = valid && orders[p] >= 0 && orders[p] <= fmin((double)p, LD_HIGHEST_ORDER);
  if (!valid) bind_check_status(L, LD_INVALID);
  return (ld_trajectory){.count = times->length,
                         .width = values->length / (times->length > 0 ? times->length : 1),
                         .times = (double *)times->data,
                         .orders = (double *)orders,
                         .values = (double *)values->data};
}

/* at(trajectory, times): the values at each time in turn. */
static int at(lua_State *L) {
  const bind_array *times = bind_check_column(L, 2, "the times");
  ld_trajectory path = bind_check_trajectory(L, 1);
  double *values = bind_new_array(L, times->length * path.width)->data;
  for (size_t p = 0; p < times->length; p++)
    ld_trajectory_at(&path, times->data[p], values + p * path.width);
  return 1;
}

/* rates(trajectory) */
static int rates(lua_State *L) {
  ld_trajectory path = bind_check_trajectory(L, 1);
  ld_trajectory_rates(&path, bind_new_array(L, path.count * path.width)->data);
  return 1;
}

/* fine_times{ times, pieces }: the times, with each step cut into its pieces. */
static int fine_times(lua_State *L) {
  const bind_array *times = bind_column_field(L, 1, "times");
  const int *pieces = bind_integers_field(L, bind_scratch(L), 1, "pieces", times->length, 1, 1000);
  size_t count = 0;
  for (size_t p = 0; p < times->length; p++) count += p > 0 ? pieces[p] : 1;
  double *fine = bind_new_array(L, count)->data;
  for (size_t p = 0; p < times->length; p++) {
    for (int k = 1; p > 0 && k < pieces[p]; k++)
      *fine++ = times->data[p - 1] + (times->data[p] - times->data[p - 1]) * k / pieces[p];
    *fine++ = times->data[p];
  }
  return 1;
}

/* signal(signal, times): its values, each as the step that ends there had it. */
static int signal_values(lua_State *L) {
  const bind_array *times = bind_check_column(L, 2, "the times");
  ld_signal signal = check_signal(L, bind_scratch(L), 1);
  double *values = bind_new_array(L, times->length)->data;
  for (size_t p = 0; p < times->length; p++) {
    double t = times->data[p], before = p > 0 ? times->data[p - 1] : nextafter(t, -1);
    values[p] = ld_signal_value(&signal, t, p > 0 ? (t + before) / 2 : before);
  }
  return 1;
}

/* flows(trajectory, circuit): the values of a trajectory of the devices' flows. */
static int flows(lua_State *L) {
  const ld_circuit *circuit = bind_check_handle(L, 2, BIND_CIRCUIT);
  ld_trajectory path = bind_check_trajectory(L, 1);
  if (path.width != (size_t)circuit->size + 1) bind_check_status(L, LD_INVALID);
  ld_arena *arena = bind_scratch(L);
  double *values = bind_new_array(L, path.count * circuit->flow_count)->data;
  ld_survey survey;
  bind_check_status(L, ld_survey_make(arena, circuit, &survey));
  for (size_t first = 0; first < path.count; first += survey.count) {
    ld_survey_take(&survey, path.count - first, path.values + first * path.width);
    for (size_t p = 0; p < survey.count; p++)
      for (int f = 0; f < circuit->flow_count; f++) *values++ = survey.flows[f * survey.count + p];
  }
  return 1;
}

/* harmonics(trajectory, count, start): for each value, the spectrum of DC and that many harmonics.
 */
static int harmonics(lua_State *L) {
  int count = bind_check_int(L, 2, 1, 1 << 20, "the harmonics");
  ld_trajectory path = bind_check_trajectory(L, 1);
  ld_arena *arena = bind_scratch(L);
  double *spectra = bind_new_array(L, 2 * ((size_t)count + 1) * path.width)->data;
  bind_check_status(L,
                    ld_trajectory_harmonics(arena, &path, luaL_checknumber(L, 3), count, spectra));
  return 1;
}

BIND_MODULE(time) {
  const luaL_Reg functions[] = {{"integrate", integrate},  {"transient", transient},
                                {"shoot", shoot},          {"at", at},
                                {"rates", rates},          {"fine_times", fine_times},
                                {"signal", signal_values}, {"flows", flows},
                                {"harmonics", harmonics},  {0}};
  luaL_newlib(L, functions);
  return 1;
}
