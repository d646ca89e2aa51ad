/* luadyne.core.circuit: an ld_circuit from the lists that luadyne.circuit.system writes. */
#include "bind/circuit.h"

enum { MOST_ITEMS = 1 << 24 };

/* Reads a field of the description, a flat list of records of `width` numbers. */
static const double *records(lua_State *L, int table, const char *name, int width, int *count) {
  lua_getfield(L, table, name);
  const bind_array *numbers = bind_check_column(L, -1, name);
  if (numbers->length % width != 0 || numbers->length / width > MOST_ITEMS)
    bind_check_status(L, LD_TOO_LARGE);
  *count = (int)(numbers->length / width);
  return numbers->data;
}

static int whole(lua_State *L, double value, int least, int most) {
  if (!(value >= least && value <= most)) bind_check_status(L, LD_INVALID);
  return (int)value;
}

static ld_pair pair_at(lua_State *L, const ld_circuit *circuit, const double *numbers) {
  return (ld_pair){whole(L, numbers[0], 0, circuit->size), whole(L, numbers[1], 0, circuit->size)};
}

static ld_pair *read_pairs(lua_State *L, ld_arena *arena, const ld_circuit *circuit,
                           const char *name, int *count) {
  const double *numbers = records(L, 1, name, 2, count);
  ld_pair *pairs = BIND_NEW(L, arena, ld_pair, *count);
  for (size_t k = 0; k < (size_t)*count; k++) pairs[k] = pair_at(L, circuit, numbers + 2 * k);
  return pairs;
}

static void read_stamps_and_flows(lua_State *L, ld_arena *arena, ld_circuit *circuit) {
  const double *n = records(L, 1, "stamps", 7, &circuit->stamp_count);
  circuit->stamps = BIND_NEW(L, arena, ld_stamp, circuit->stamp_count);
  for (int s = 0; s < circuit->stamp_count; s++, n += 7) {
    circuit->stamps[s] = (ld_stamp){pair_at(L, circuit, n), pair_at(L, circuit, n + 2),
                                    whole(L, n[4], LD_DELAYED, 1), n[5], n[6]};
    circuit->varying_count += circuit->stamps[s].order == LD_VARYING;
  }
  n = records(L, 1, "flows", 4, &circuit->flow_count);
  circuit->flows = BIND_NEW(L, arena, ld_flow, circuit->flow_count);
  for (int f = 0; f < circuit->flow_count; f++, n += 4)
    circuit->flows[f] = (ld_flow){whole(L, n[0], 0, circuit->branch_count - 1),
                                  whole(L, n[1], LD_STATIC, 64), n[2], n[3]};
}

static void read_groups(lua_State *L, ld_arena *arena, ld_circuit *circuit) {
  if (lua_getfield(L, 1, "groups") != LUA_TTABLE) bind_check_status(L, LD_INVALID);
  circuit->group_count = whole(L, (double)lua_rawlen(L, -1), 0, MOST_ITEMS);
  circuit->groups = BIND_NEW(L, arena, ld_group, circuit->group_count);
  double controls = 0, flows = 0, slopes = 0;
  for (int g = 0; g < circuit->group_count; g++, lua_pop(L, 4)) {
    ld_group *group = &circuit->groups[g];
    if (lua_rawgeti(L, -1, g + 1) != LUA_TTABLE) bind_check_status(L, LD_INVALID);
    lua_getfield(L, -1, "instances");
    group->instances = bind_check_int(L, -1, 1, MOST_ITEMS, "instances");
    lua_getfield(L, -2, "kernel");
    const ld_model *model = group->model = bind_check_handle(L, -1, BIND_MODEL);
    if (lua_getfield(L, -3, "pieces") != LUA_TNIL) {
      const ld_model *pieces = bind_check_handle(L, -1, BIND_MODEL);
      if (pieces->kind != LD_PWL_MODEL || pieces->inputs != model->inputs ||
          pieces->outputs != model->outputs)
        bind_check_status(L, LD_INVALID);
      group->pieces = (const ld_pwl *)pieces;
    }
    group->first_control = whole(L, controls, 0, MOST_ITEMS);
    group->first_flow = whole(L, flows, 0, MOST_ITEMS);
    controls += (double)group->instances * model->inputs;
    flows += (double)group->instances * model->outputs;
    slopes += (double)group->instances * model->inputs * model->outputs;
  }
  if (controls != circuit->control_count || flows != circuit->flow_count)
    bind_check_status(L, LD_INVALID);
  if (slopes > 8.0 * MOST_ITEMS) bind_check_status(L, LD_TOO_LARGE);
  lua_setiuservalue(L, 2, 1);
}

/* kernel{ is_current, stamps, controls, branches, sources, flows, groups, evaluation_work } */
static int kernel(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_settop(L, 1);
  bind_handle *handle = bind_new_handle(L, BIND_CIRCUIT);
  ld_arena *arena = &handle->arena;
  ld_circuit *circuit = BIND_NEW(L, arena, ld_circuit, 1);
  const double *kinds = records(L, 1, "is_current", 1, &circuit->size);
  int *is_current = BIND_NEW(L, arena, int, whole(L, circuit->size, 1, MOST_ITEMS) + 1);
  for (int k = 0; k < circuit->size; k++) is_current[k + 1] = kinds[k] != 0;
  circuit->is_current = is_current;
  circuit->controls = read_pairs(L, arena, circuit, "controls", &circuit->control_count);
  circuit->branches = read_pairs(L, arena, circuit, "branches", &circuit->branch_count);
  lua_getfield(L, 1, "sources");
  circuit->source_count = bind_check_int(L, -1, 0, circuit->branch_count, "sources");
  circuit->branch_count -= circuit->source_count;
  read_stamps_and_flows(L, arena, circuit);
  read_groups(L, arena, circuit);
  circuit->evaluation_work = bind_number_field(L, 1, "evaluation_work");
  bind_check_status(L, ld_circuit_finish(arena, circuit));
  lua_settop(L, 2);
  bind_seal(L, handle, circuit);
  return 1;
}

static void set_if_known(lua_State *L, const char *name, int value) {
  if (value == 0) return;
  lua_pushinteger(L, value);
  lua_setfield(L, -2, name);
}

int bind_push_failure(lua_State *L, ld_status status, ld_culprit culprit) {
  const char *cause = status == LD_SINGULAR         ? (culprit.floating ? "floating" : "singular")
                      : status == LD_NOT_FINITE     ? "not finite"
                      : status == LD_NO_CONVERGENCE ? "no convergence"
                      : status == LD_TOO_LARGE      ? "too large"
                      : status == LD_OUT_OF_WORK    ? "out of work"
                                                    : NULL;
  if (!cause) bind_check_status(L, status);
  lua_pushnil(L);
  lua_newtable(L);
  lua_pushstring(L, cause);
  lua_setfield(L, -2, "cause");
  set_if_known(L, "unknown", culprit.unknown);
  set_if_known(L, "flow", culprit.flow);
  set_if_known(L, "frequency", culprit.frequency);
  return 2;
}

ld_work bind_check_work(lua_State *L, int table, const bind_monitor *monitor) {
  return (ld_work){&monitor->monitor, 0, bind_number_field(L, table, "work")};
}

int bind_finish(lua_State *L, ld_status status, ld_culprit culprit, const ld_work *work) {
  int results = 1;
  if (status == LD_OK)
    lua_newtable(L);
  else
    results = bind_push_failure(L, status, culprit);
  bind_set_number(L, "work", work->spent);
  return results;
}

BIND_MODULE(circuit) {
  const luaL_Reg functions[] = {{"kernel", kernel}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
