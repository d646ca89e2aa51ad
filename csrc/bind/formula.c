/* luadyne.core.formula: a kernel from the code that luadyne.model.formula.compile writes. */
#include "bind/bind.h"

#include "formula/formula.h"

enum { MOST_ITEMS = 1 << 24, MOST_INPUTS = 1 << 14, STEP_NUMBERS = 5 };
enum { DESCRIPTION = 1, HANDLE, CALLED }; /* on the stack */

/* Pushes a list, and gives its length. */
static int list_field(lua_State *L, int table, const char *name) {
  if (lua_getfield(L, table, name) != LUA_TTABLE || lua_rawlen(L, -1) > MOST_ITEMS)
    bind_check_status(L, LD_INVALID);
  return (int)lua_rawlen(L, -1);
}

static void read_calls(lua_State *L, ld_arena *arena, int table, ld_code *code) {
  code->call_count = list_field(L, table, "calls");
  int list = lua_gettop(L), item = list + 1;
  ld_call *calls = BIND_NEW(L, arena, ld_call, code->call_count);
  for (int c = 0; c < code->call_count; c++, lua_settop(L, list)) {
    if (lua_rawgeti(L, list, c + 1) != LUA_TTABLE) bind_check_status(L, LD_INVALID);
    const ld_model *model = calls[c].model = bind_handle_field(L, item, "kernel", BIND_MODEL);
    calls[c].derivatives = bind_has_field(L, item, "derivatives");
    if (calls[c].derivatives && model->depends) bind_check_status(L, LD_INVALID);
    calls[c].arguments =
        bind_integers_field(L, arena, item, "arguments", model->inputs, 0, code->registers - 1);
    lua_getfield(L, item, "kernel");
    lua_rawsetp(L, CALLED, model);
  }
  code->calls = calls;
}

static bool is_valid(const ld_code *code, const ld_step *step) {
  if (step->operation == LD_CALL)
    return step->operands[0] < code->call_count &&
           step->result + ld_call_results(&code->calls[step->operands[0]]) <= code->registers;
  int third = ld_takes_number(step->operation) ? code->number_count : code->registers;
  return step->operation < LD_STEP_KINDS && step->result < code->registers &&
         step->operands[0] < code->registers && step->operands[1] < code->registers &&
         step->operands[2] < third;
}

/* Reads the fields of an ld_code, which has `derivatives` results after the model's outputs. */
static ld_code read_code(lua_State *L, ld_arena *arena, const char *name, const ld_model *model,
                         size_t derivatives) {
  list_field(L, DESCRIPTION, name);
  int table = lua_gettop(L);
  ld_code code = {.registers = bind_int_field(L, table, "registers", model->inputs, MOST_ITEMS)};
  read_calls(L, arena, table, &code);
  const bind_array *numbers = bind_column_field(L, table, "numbers");
  code.number_count = (int)numbers->length;
  code.numbers = LD_COPY(arena, double, numbers->data, numbers->length);
  bind_check_status(L, ld_arena_status(arena));
  code.step_count = list_field(L, table, "steps") / STEP_NUMBERS;
  code.steps = (const ld_step *)bind_check_integers(
      L, arena, -1, STEP_NUMBERS * (size_t)code.step_count, 0, MOST_ITEMS);
  code.constant_steps = bind_int_field(L, table, "constant_steps", 0, code.step_count);
  code.result_count = model->outputs + (int)derivatives;
  code.results =
      bind_integers_field(L, arena, table, "results", code.result_count, -1, code.registers - 1);
  bool valid = true;
  for (int o = 0; o < model->outputs; o++) valid &= code.results[o] >= 0;
  for (int s = 0; s < code.step_count; s++) valid &= is_valid(&code, &code.steps[s]);
  if (!valid) bind_check_status(L, LD_INVALID);
  lua_settop(L, CALLED);
  return code;
}

/* kernel{ inputs, outputs, values, derivatives, tangent, most_turns }: the fields of ld_formula.
   Each step is five numbers. */
static int kernel(lua_State *L) {
  luaL_checktype(L, DESCRIPTION, LUA_TTABLE);
  lua_settop(L, DESCRIPTION);
  bind_handle *handle = bind_new_handle(L, BIND_MODEL);
  lua_newtable(L); /* keeps the models called alive */
  ld_arena *arena = &handle->arena;
  ld_formula *formula = BIND_NEW(L, arena, ld_formula, 1);
  ld_model *base = &formula->base;
  formula->most_turns = bind_int_field(L, DESCRIPTION, "most_turns", 0, MOST_ITEMS);
  bool is_loop = formula->most_turns > 0;
  base->inputs = bind_int_field(L, DESCRIPTION, "inputs", 0, MOST_INPUTS);
  base->outputs =
      bind_int_field(L, DESCRIPTION, "outputs", is_loop, is_loop ? base->inputs : MOST_INPUTS);
  formula->tangent = bind_has_field(L, DESCRIPTION, "tangent");
  size_t derivatives = (size_t)base->outputs * base->inputs;
  formula->values.rows = read_code(L, arena, "values", base, 0);
  bool has_derivatives = !is_loop && bind_has_field(L, DESCRIPTION, "derivatives");
  if (has_derivatives)
    formula->derivatives.rows = read_code(L, arena, "derivatives", base, derivatives);

  bool *depends = BIND_NEW(L, arena, bool, derivatives);
  for (size_t d = 0; has_derivatives && d < derivatives; d++)
    depends[d] = formula->derivatives.rows.results[base->outputs + d] >= 0;
  base->depends = depends;
  bind_check_status(L, ld_formula_init(arena, formula));
  lua_setiuservalue(L, HANDLE, 1);
  bind_seal(L, handle, formula);
  return 1;
}

#define AS_FIELD(name, text, operands, value) bind_set_integer(L, text, LD_##name);

BIND_MODULE(formula) {
  const luaL_Reg functions[] = {{"kernel", kernel}, {0}};
  luaL_newlib(L, functions);
  lua_newtable(L);
  LD_OPERATIONS(AS_FIELD)
  LD_FUSED_OPERATIONS(AS_FIELD)
  bind_set_integer(L, "call", LD_CALL);
  lua_setfield(L, -2, "codes");
  return 1;
}
