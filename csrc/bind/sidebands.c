/* luadyne.core.sidebands: gains and noise about an operating point or a pumped state. */
#include "bind/circuit.h"

#include "circuit/balance/sidebands.h"
#include <string.h>

enum { MOST_ITEMS = 1 << 24 };

static int push_list(lua_State *L, const char *name) {
  if (lua_getfield(L, 1, name) != LUA_TTABLE || lua_rawlen(L, -1) > MOST_ITEMS)
    bind_check_status(L, LD_INVALID);
  return (int)lua_rawlen(L, -1);
}

/* The unknowns `p` and `n` of item k of a list, which is left on the stack. */
static ld_pair pair_of_item(lua_State *L, const ld_circuit *circuit, int list, int k) {
  lua_settop(L, list);
  lua_rawgeti(L, list, k + 1);
  int p = bind_int_field(L, list + 1, "p", 0, circuit->size);
  return (ld_pair){p, bind_int_field(L, list + 1, "n", 0, circuit->size)};
}

typedef struct {
  int output_count, input_count, source_count;
  ld_pair *outputs, *inputs;
  int *output_sidebands;
  ld_noise_source *sources;
} request;

static void check_source(lua_State *L, ld_arena *arena, size_t points, ld_noise_source *source) {
  int item = lua_gettop(L);
  source->exponent = bind_number_field(L, item, "exponent");
  if (lua_getfield(L, item, "density") == LUA_TNUMBER)
    source->density = lua_tonumber(L, -1);
  else
    source->densities =
        LD_COPY(arena, double, bind_numbers_field(L, item, "density", points), points);
  bind_check_status(L, ld_arena_status(arena));
}

static request check_request(lua_State *L, ld_arena *arena, const ld_circuit *circuit,
                             int sidebands, size_t points) {
  request r = {.output_count = push_list(L, "outputs")};
  r.outputs = BIND_NEW(L, arena, ld_pair, r.output_count);
  r.output_sidebands = BIND_NEW(L, arena, int, r.output_count);
  for (int k = 0, list = lua_gettop(L); k < r.output_count; k++) {
    r.outputs[k] = pair_of_item(L, circuit, list, k);
    r.output_sidebands[k] = bind_int_field(L, list + 1, "sideband", -sidebands, sidebands);
  }
  r.input_count = push_list(L, "inputs");
  r.inputs = BIND_NEW(L, arena, ld_pair, r.input_count);
  for (int k = 0, list = lua_gettop(L); k < r.input_count; k++)
    r.inputs[k] = pair_of_item(L, circuit, list, k);
  r.source_count = push_list(L, "sources");
  r.sources = BIND_NEW(L, arena, ld_noise_source, r.source_count);
  for (int k = 0, list = lua_gettop(L); k < r.source_count; k++) {
    r.sources[k].rows = pair_of_item(L, circuit, list, k);
    check_source(L, arena, points, &r.sources[k]);
  }
  return r;
}

/* solve{ circuit, sidebands, pump_hz, x, hz, varying, outputs, inputs, sources, work }: { gains,
   noise }.

   For each hz and each output in turn, `gains` has a row of the sidebands for each input, and
   `noise` a density for each source. `varying` has for each hz what ld_sidebands_tune needs. A
   failure has the number of its hz as `offset`. */
static int solve(lua_State *L) {
  const ld_circuit *circuit = bind_handle_field(L, 1, "circuit", BIND_CIRCUIT);
  int sidebands = bind_int_field(L, 1, "sidebands", 0, 1 << 16);
  const bind_array *x = bind_column_field(L, 1, "x"), *hz = bind_column_field(L, 1, "hz");
  size_t points = x->length / (circuit->size + 1), row = 4 * (size_t)sidebands + 2;
  size_t values = (row + 2) * circuit->varying_count;
  const double *varying = bind_numbers_field(L, 1, "varying", hz->length * values);
  ld_arena *arena = bind_scratch(L);
  bind_monitor monitor = bind_watch_interrupts(L);
  ld_work work = bind_check_work(L, 1, &monitor);
  request r = check_request(L, arena, circuit, sidebands, points);
  size_t solves = hz->length * r.output_count, f = 0;
  double *gains = BIND_NEW(L, arena, double, (solves * r.input_count * row));
  double *noise = BIND_NEW(L, arena, double, (solves * r.source_count));
  ld_sidebands *s = BIND_NEW(L, arena, ld_sidebands, 1);
  ld_status status = ld_sidebands_make(
      arena, circuit, sidebands, bind_number_field(L, 1, "pump_hz"), points, x->data, &work, s);
  for (size_t done = 0; status == LD_OK && f < hz->length; f++) {
    memcpy(s->varying, varying + f * values, values * sizeof *varying);
    status = ld_sidebands_tune(s, hz->data[f]);
    for (int o = 0; status == LD_OK && o < r.output_count; o++, done++) {
      status = ld_sidebands_solve(s, r.outputs[o], r.output_sidebands[o]);
      for (int i = 0; i < r.input_count; i++)
        ld_sidebands_gains(s, r.inputs[i], gains + (done * r.input_count + i) * row);
      for (int k = 0; k < r.source_count; k++)
        noise[done * r.source_count + k] = ld_sidebands_noise(s, &r.sources[k]);
    }
  }
  int results = bind_finish(L, status, s->lin.culprit, &work);
  bind_set_integer(L, "offset", (lua_Integer)f);
  if (status != LD_OK) return results;
  bind_set_array(L, "gains", solves * r.input_count * row, gains);
  bind_set_array(L, "noise", solves * r.source_count, noise);
  return results;
}

BIND_MODULE(sidebands) {
  const luaL_Reg functions[] = {{"solve", solve}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
