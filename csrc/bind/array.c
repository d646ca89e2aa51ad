/* luadyne.core.array: arrays of doubles, held inside their userdata where the collector sees them.
 */
#include "bind/bind.h"

#include "base/elementwise.h"
#include <math.h>
#include <string.h>

enum { MOST_ELEMENTS = 1 << 28, CHUNK = 512 };

bind_array *bind_new_array(lua_State *L, size_t length) {
  if (length > MOST_ELEMENTS) bind_fail(L, "an array is limited to %d numbers", MOST_ELEMENTS);
  bind_array *array = lua_newuserdatauv(L, sizeof *array + length * sizeof(double), 0);
  array->length = length;
  array->frozen = false;
  luaL_setmetatable(L, BIND_ARRAY);
  return array;
}

bind_array *bind_push_array(lua_State *L, size_t length, const double *data) {
  bind_array *array = bind_new_array(L, length);
  if (length > 0) memcpy(array->data, data, length * sizeof(double));
  return array;
}

static bool is_plain_table(lua_State *L, int index) {
  if (!lua_istable(L, index)) return false;
  if (!lua_getmetatable(L, index)) return true;
  lua_pop(L, 1);
  return false;
}

static size_t count_entries(lua_State *L, int index) {
  size_t entries = 0;
  for (lua_pushnil(L); lua_next(L, index); lua_pop(L, 1)) entries++;
  return entries;
}

const bind_array *bind_check_column(lua_State *L, int index, const char *what) {
  index = lua_absindex(L, index);
  bind_array *array = luaL_testudata(L, index, BIND_ARRAY);
  if (array) return array;
  if (!is_plain_table(L, index))
    bind_fail(L, "%s must be an array or a list of numbers, got %s", what,
              bind_type_name(L, index));
  /* Counting the entries, where # would stop at a hole, leaves none out in silence. */
  array = bind_new_array(L, count_entries(L, index));
  for (size_t p = 0; p < array->length; p++) {
    if (lua_rawgeti(L, index, (lua_Integer)p + 1) != LUA_TNUMBER)
      bind_fail(L, "%s must be a list of numbers, but item %I is %s", what, (lua_Integer)p + 1,
                bind_type_name(L, -1));
    array->data[p] = lua_tonumber(L, -1);
    lua_pop(L, 1);
  }
  lua_replace(L, index);
  return array;
}

const double *bind_check_numbers(lua_State *L, int index, size_t length, const char *what) {
  const bind_array *array = bind_check_column(L, index, what);
  if (array->length != length)
    bind_fail(L, "%s has %I values where %I are needed", what, (lua_Integer)array->length,
              (lua_Integer)length);
  size_t bad = ld_first_not_finite(length, array->data);
  if (bad < length)
    bind_fail(L, "%s is %s at position %I", what, isnan(array->data[bad]) ? "NaN" : "infinite",
              (lua_Integer)bad + 1);
  return array->data;
}

int *bind_check_integers(lua_State *L, ld_arena *arena, int index, size_t length, int least,
                         int most) {
  const double *numbers = bind_check_numbers(L, index, length, "a list of indices");
  int *integers = BIND_NEW(L, arena, int, length);
  for (size_t p = 0; p < length; p++) {
    if (numbers[p] < least || numbers[p] > most) bind_check_status(L, LD_INVALID);
    integers[p] = (int)numbers[p];
  }
  return integers;
}

/* Applies an operation to the numbers and columns on the stack from `first` on. */
static int apply_from(lua_State *L, ld_operation operation, int first) {
  int operands = ld_operation_operands[operation];
  const bind_array *arrays[3] = {0}, *longest = NULL;
  double repeated[3][CHUNK];
  for (int k = 0; k < operands; k++) {
    if (lua_type(L, first + k) == LUA_TNUMBER) continue;
    arrays[k] = bind_check_column(L, first + k, "an operand");
    if (longest && longest->length != arrays[k]->length)
      bind_fail(L, "columns of unequal length: %I and %I", (lua_Integer)longest->length,
                (lua_Integer)arrays[k]->length);
    longest = arrays[k];
  }
  size_t length = longest ? longest->length : 1;
  for (int k = 0; k < operands; k++) {
    double number = lua_tonumber(L, first + k);
    for (size_t p = 0; !arrays[k] && p < length && p < CHUNK; p++) repeated[k][p] = number;
  }
  double scalar = 0, *result = longest ? bind_new_array(L, length)->data : &scalar;
  bind_monitor monitor = bind_watch_interrupts(L);
  for (size_t start = 0; start < length; start += CHUNK) {
    bind_check_status(L, ld_poll(&monitor.monitor));
    const double *x[3] = {0};
    for (int k = 0; k < operands; k++) x[k] = arrays[k] ? arrays[k]->data + start : repeated[k];
    ld_elementwise(operation, length - start < CHUNK ? length - start : CHUNK, x, result + start);
  }
  if (!longest) lua_pushnumber(L, scalar);
  return 1;
}

static int apply(lua_State *L) {
  return apply_from(L, luaL_checkoption(L, 1, NULL, ld_operation_names), 2);
}

static int arithmetic(lua_State *L) {
  ld_operation operation = (ld_operation)lua_tointeger(L, lua_upvalueindex(1));
  for (int k = 1; k <= ld_operation_operands[operation]; k++)
    if (lua_type(L, k) != LUA_TNUMBER && !luaL_testudata(L, k, BIND_ARRAY) && !is_plain_table(L, k))
      return bind_defer(L, lua_tostring(L, lua_upvalueindex(2)));
  return apply_from(L, operation, 1);
}

static int get(lua_State *L) {
  const bind_array *array = luaL_checkudata(L, 1, BIND_ARRAY);
  lua_settop(L, 2);
  if (lua_type(L, 2) != LUA_TNUMBER) {
    lua_rawget(L, lua_upvalueindex(1));
    return 1;
  }
  lua_Unsigned position = (lua_Unsigned)lua_tointeger(L, 2) - 1;
  if (position >= array->length) return 0;
  lua_pushnumber(L, array->data[position]);
  return 1;
}

static int set(lua_State *L) {
  bind_array *array = luaL_checkudata(L, 1, BIND_ARRAY);
  if (array->frozen) bind_fail(L, "this array is read-only; ld.array(a) makes a copy to change");
  int position = bind_check_int(L, 2, 1, (int)array->length, "an array's index");
  if (lua_type(L, 3) != LUA_TNUMBER)
    bind_fail(L, "an array holds numbers, got %s", bind_type_name(L, 3));
  array->data[position - 1] = lua_tonumber(L, 3);
  return 0;
}

static int length(lua_State *L) {
  const bind_array *array = luaL_checkudata(L, 1, BIND_ARRAY);
  lua_pushinteger(L, (lua_Integer)array->length);
  return 1;
}

static int filled(lua_State *L) {
  double value = luaL_checknumber(L, 2);
  bind_array *array = bind_new_array(L, bind_check_int(L, 1, 0, MOST_ELEMENTS, "the length"));
  for (size_t p = 0; p < array->length; p++) array->data[p] = value;
  return 1;
}

/* column(value, what): the value as an array, which is the value itself if it is one. */
static int column(lua_State *L) {
  bind_check_column(L, 1, luaL_checkstring(L, 2));
  lua_settop(L, 1);
  return 1;
}

/* finite(value, what): the same, but NaN and infinities are errors. */
static int finite_column(lua_State *L) {
  const char *what = luaL_checkstring(L, 2);
  bind_check_numbers(L, 1, bind_check_column(L, 1, what)->length, what);
  lua_settop(L, 1);
  return 1;
}

/* slice(column, first, last, frozen): a copy of a stretch. */
static int slice(lua_State *L) {
  const bind_array *array = bind_check_column(L, 1, "the values");
  int first = bind_check_int(L, 2, 1, (int)array->length + 1, "the first position");
  int last = bind_check_int(L, 3, first - 1, (int)array->length, "the last position");
  bool frozen = lua_toboolean(L, 4);
  bind_push_array(L, last - first + 1, array->data + first - 1)->frozen = frozen;
  return 1;
}

/* every(column, first, stride): a read-only copy of each stride-th value from the first on. */
static int every(lua_State *L) {
  const bind_array *array = bind_check_column(L, 1, "the values");
  size_t first = bind_check_int(L, 2, 1, (int)array->length, "the first position") - 1;
  size_t stride = bind_check_int(L, 3, 1, MOST_ELEMENTS, "the stride");
  bind_array *picked = bind_new_array(L, (array->length - first - 1) / stride + 1);
  for (size_t p = 0; p < picked->length; p++) picked->data[p] = array->data[first + p * stride];
  picked->frozen = true;
  return 1;
}

/* summary(column): the least and the greatest value, and the sum. NaN propagates. */
static int summary(lua_State *L) {
  const bind_array *array = bind_check_column(L, 1, "the values");
  double least = INFINITY, greatest = -INFINITY;
  long double sum = 0;
  for (size_t p = 0; p < array->length; p++) {
    double value = array->data[p];
    if (value < least || isnan(value)) least = value;
    if (value > greatest || isnan(value)) greatest = value;
    sum += value;
  }
  lua_pushnumber(L, least);
  lua_pushnumber(L, greatest);
  lua_pushnumber(L, (double)sum);
  return 3;
}

BIND_MODULE(array) {
  const luaL_Reg functions[] = {
      {"apply", apply}, {"filled", filled}, {"column", column},   {"finite", finite_column},
      {"slice", slice}, {"every", every},   {"summary", summary}, {0}};
  const luaL_Reg metamethods[] = {{"__index", get}, {"__newindex", set}, {"__len", length}, {0}};
  const ld_operation operators[] = {LD_ADD, LD_SUB, LD_MUL, LD_DIV, LD_POW, LD_NEG};
  luaL_newlib(L, functions);

  luaL_newmetatable(L, BIND_ARRAY);
  lua_newtable(L);
  lua_pushvalue(L, -1);
  lua_setfield(L, -4, "methods");
  luaL_setfuncs(L, metamethods, 1);
  for (size_t k = 0; k < sizeof operators / sizeof *operators; k++) {
    lua_pushfstring(L, "__%s", ld_operation_names[operators[k]]);
    lua_pushinteger(L, operators[k]);
    lua_pushvalue(L, -2);
    lua_pushcclosure(L, arithmetic, 2);
    lua_rawset(L, -3);
  }
  lua_setfield(L, -2, "metatable");

  lua_newtable(L);
  for (int operation = 0; operation < LD_OPERATION_COUNT; operation++) {
    lua_pushinteger(L, ld_operation_operands[operation]);
    lua_setfield(L, -2, ld_operation_names[operation]);
  }
  lua_setfield(L, -2, "operands");
  return 1;
}
