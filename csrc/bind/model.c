/* luadyne.core.model: any model's values and derivatives, on numbers and columns. */
#include "bind/bind.h"

#include "base/elementwise.h"
#include <math.h>

enum { CHUNK = 1024 }; /* points at a time, so that results are checked while still in cache */

enum wanted { VALUES, DERIVATIVES, UNCHECKED_VALUES };

typedef struct {
  const ld_model *model;
  bool scalar;
  size_t length;
  const double **columns; /* for each input its data, or NULL if it is a number */
  const double **x;
  double **results; /* the outputs' rows, then the derivatives' */
  double **y;
} evaluation;

static void read_inputs(lua_State *L, ld_arena *arena, evaluation *job) {
  for (int i = 0; i < job->model->inputs; i++) {
    if (lua_type(L, 2 + i) == LUA_TNUMBER) continue;
    const bind_array *array = bind_check_column(L, 2 + i, "a model's argument");
    if (!job->scalar && array->length != job->length)
      bind_fail(L, "columns of unequal length: %I and %I", (lua_Integer)job->length,
                (lua_Integer)array->length);
    job->scalar = false;
    job->length = array->length;
    job->columns[i] = array->data;
  }
  size_t repeats = job->length < CHUNK ? job->length : CHUNK;
  for (int i = 0; i < job->model->inputs; i++) {
    if (job->columns[i]) continue;
    double *repeated = BIND_NEW(L, arena, double, repeats), number = lua_tonumber(L, 2 + i);
    for (size_t p = 0; p < repeats; p++) repeated[p] = number;
    job->x[i] = repeated;
  }
}

static _Noreturn void fail_at(lua_State *L, const evaluation *job, size_t start, size_t p) {
  const char *place =
      job->scalar ? "" : lua_pushfstring(L, " at position %I", (lua_Integer)(start + p) + 1);
  for (int i = 0; i < job->model->inputs; i++)
    if (!isfinite(job->x[i][p]))
      bind_fail(L, "the model's argument %d is %s%s", i + 1,
                isnan(job->x[i][p]) ? "NaN" : "infinite", place);
  bind_fail(L, "the model's result is NaN or infinite%s, where its first argument is %f", place,
            job->model->inputs > 0 ? job->x[0][p] : 0.0);
}

static int run(lua_State *L, enum wanted wanted) {
  bool derivatives = wanted == DERIVATIVES;
  const ld_model *model = bind_check_handle(L, 1, BIND_MODEL);
  int inputs = model->inputs, outputs = model->outputs;
  int rows = derivatives ? outputs * (1 + inputs) : outputs;
  if (lua_gettop(L) - 1 != inputs)
    bind_fail(L, "the model takes %d argument%s, got %d", inputs, inputs == 1 ? "" : "s",
              lua_gettop(L) - 1);
  luaL_checkstack(L, rows + LUA_MINSTACK, "too many results");
  ld_arena *arena = bind_scratch(L);
  evaluation job = {.model = model, .scalar = true, .length = 1};
  job.columns = BIND_NEW(L, arena, const double *, 2 * inputs);
  job.x = job.columns + inputs;
  job.results = BIND_NEW(L, arena, double *, 2 * rows);
  job.y = job.results + rows;
  read_inputs(L, arena, &job);
  double *scratch = BIND_NEW(L, arena, double, model->scratch + rows);
  double *scalars = scratch + model->scratch;
  for (int r = 0; r < rows; r++) {
    job.results[r] = job.scalar ? scalars + r : bind_new_array(L, job.length)->data;
    if (r >= outputs && model->depends && !model->depends[r - outputs])
      for (size_t p = 0; p < job.length; p++) job.results[r][p] = 0;
  }

  bind_monitor monitor = bind_watch_interrupts(L);
  for (size_t start = 0; start < job.length; start += CHUNK) {
    bind_check_status(L, ld_poll(&monitor.monitor));
    ld_batch batch = {.count = job.length - start < CHUNK ? job.length - start : CHUNK,
                      .x = job.x,
                      .y = job.y,
                      .dy = derivatives ? job.y + outputs : NULL,
                      .scratch = scratch};
    for (int i = 0; i < inputs; i++)
      if (job.columns[i]) job.x[i] = job.columns[i] + start;
    for (int r = 0; r < rows; r++) job.y[r] = job.results[r] + start;
    model->evaluate(model, &batch);
    for (int r = 0; wanted != UNCHECKED_VALUES && r < rows; r++) {
      size_t bad = ld_first_not_finite(batch.count, job.y[r]);
      if (bad < batch.count) fail_at(L, &job, start, bad);
    }
  }
  for (int r = 0; job.scalar && r < rows; r++) lua_pushnumber(L, scalars[r]);
  return rows;
}

/* evaluate(kernel, x...): the outputs. */
static int evaluate(lua_State *L) {
  return run(L, VALUES);
}

/* sample(kernel, x...): the same, where NaN and infinity are no error. */
static int sample(lua_State *L) {
  return run(L, UNCHECKED_VALUES);
}

/* differentiate(kernel, x...): the outputs, then each one's derivative by each input. */
static int differentiate(lua_State *L) {
  return run(L, DERIVATIVES);
}

/* shape(kernel): the numbers of inputs and outputs, and whether it runs by convolution. */
static int shape(lua_State *L) {
  const ld_model *model = bind_check_handle(L, 1, BIND_MODEL);
  lua_pushinteger(L, model->inputs);
  lua_pushinteger(L, model->outputs);
  lua_pushboolean(L, model->convolve != NULL);
  return 3;
}

BIND_MODULE(model) {
  const luaL_Reg functions[] = {{"evaluate", evaluate},
                                {"sample", sample},
                                {"differentiate", differentiate},
                                {"shape", shape},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
