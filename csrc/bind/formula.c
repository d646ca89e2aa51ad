/* luadyne.core.formula: a kernel from the program that luadyne.formula.compile writes. */
#include "bind/bind.h"

#include "formula/formula.h"

enum { MOST_ITEMS = 1 << 24 };

static int count_field(lua_State *L, const char *name) {
  lua_getfield(L, 1, name);
  int count = bind_check_int(L, -1, 0, MOST_ITEMS, name);
  lua_pop(L, 1);
  return count;
}

/* Pushes a list of the program's, and gives its length. */
static int list_field(lua_State *L, const char *name) {
  if (lua_getfield(L, 1, name) != LUA_TTABLE || lua_rawlen(L, -1) > MOST_ITEMS)
    bind_check_status(L, LD_INVALID);
  return (int)lua_rawlen(L, -1);
}

static void read_calls(lua_State *L, ld_arena *arena, ld_formula *formula) {
  formula->call_count = list_field(L, "kernels");
  list_field(L, "arguments");
  ld_call *calls = BIND_NEW(L, arena, ld_call, formula->call_count);
  for (int c = 0; c < formula->call_count; c++, lua_pop(L, 2)) {
    lua_rawgeti(L, -2, c + 1);
    const ld_model *model = calls[c].model = bind_check_handle(L, -1, BIND_MODEL);
    if (model->inputs > LD_MOST_ARGUMENTS || model->depends) bind_check_status(L, LD_INVALID);
    lua_rawgeti(L, -2, c + 1);
    calls[c].arguments =
        bind_check_integers(L, arena, -1, model->inputs, 0, formula->registers - 1);
  }
  formula->calls = calls;
  lua_pop(L, 1);
  lua_setiuservalue(L, 2, 1);
}

static bool is_valid(const ld_formula *formula, const ld_step *step) {
  int last = step->result;
  if (step->operation == LD_CALL) {
    if (step->operands[0] >= formula->call_count) return false;
    const ld_model *model = formula->calls[step->operands[0]].model;
    last += model->outputs * (1 + model->inputs) - 1;
  }
  for (int k = 0; k < 3; k++)
    if (step->operands[k] >= formula->registers) return false;
  return step->operation <= LD_CALL && last < formula->registers &&
         step->result >= formula->base.inputs + formula->constant_count;
}

/* kernel{ inputs, outputs, registers, value_steps, tangent, constants, steps, results,
   kernels, arguments }: the fields of ld_formula, with five numbers for each step. */
static int kernel(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_settop(L, 1);
  bind_handle *handle = bind_new_handle(L, BIND_MODEL);
  ld_arena *arena = &handle->arena;
  ld_formula *formula = BIND_NEW(L, arena, ld_formula, 1);
  ld_model *base = &formula->base;
  base->inputs = count_field(L, "inputs");
  base->outputs = count_field(L, "outputs");
  formula->registers = count_field(L, "registers");
  formula->value_steps = count_field(L, "value_steps");
  formula->tangent = count_field(L, "tangent");
  read_calls(L, arena, formula);

  formula->constant_count = list_field(L, "constants");
  const bind_array *constants = bind_check_column(L, -1, "the constants");
  formula->constants = LD_COPY(arena, double, constants->data, constants->length);
  formula->step_count = list_field(L, "steps") / 5;
  formula->steps = (const ld_step *)bind_check_integers(
      L, arena, -1, 5 * (size_t)formula->step_count, 0, MOST_ITEMS);
  size_t derivatives = (size_t)base->outputs * base->inputs;
  list_field(L, "results");
  formula->results =
      bind_check_integers(L, arena, -1, base->outputs + derivatives, -1, formula->registers - 1);
  bool *depends = BIND_NEW(L, arena, bool, derivatives);
  for (size_t d = 0; d < derivatives; d++) depends[d] = formula->results[base->outputs + d] >= 0;
  base->depends = depends;

  bool valid = formula->value_steps <= formula->step_count &&
               base->inputs + formula->constant_count <= formula->registers;
  for (int o = 0; o < base->outputs; o++) valid = valid && formula->results[o] >= 0;
  for (int s = 0; s < formula->step_count; s++)
    valid = valid && is_valid(formula, &formula->steps[s]);
  if (!valid) bind_check_status(L, LD_INVALID);
  ld_formula_init(formula);
  lua_settop(L, 2);
  bind_seal(L, handle, formula);
  return 1;
}

BIND_MODULE(formula) {
  const luaL_Reg functions[] = {{"kernel", kernel}, {0}};
  luaL_newlib(L, functions);
  lua_newtable(L);
  for (int code = 0; code <= LD_CALL; code++) {
    lua_pushinteger(L, code);
    lua_setfield(L, -2, code == LD_CALL ? "call" : ld_operation_names[code]);
  }
  lua_setfield(L, -2, "codes");
  return 1;
}
