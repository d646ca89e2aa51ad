/* Tables of named fields: how all but bulk numbers pass between Lua and C. */
#include "bind/bind.h"

#include <string.h>

static int push_field(lua_State *L, int table, const char *name) {
  luaL_checktype(L, table, LUA_TTABLE);
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  return lua_getfield(L, table, name);
}

bool bind_has_field(lua_State *L, int table, const char *name) {
  push_field(L, table, name);
  bool has = lua_toboolean(L, -1);
  lua_pop(L, 1);
  return has;
}

double bind_number_field(lua_State *L, int table, const char *name) {
  if (push_field(L, table, name) != LUA_TNUMBER) bind_fail(L, "%s must be a number", name);
  double value = lua_tonumber(L, -1);
  lua_pop(L, 1);
  return value;
}

int bind_int_field(lua_State *L, int table, const char *name, int least, int most) {
  push_field(L, table, name);
  int value = bind_check_int(L, -1, least, most, name);
  lua_pop(L, 1);
  return value;
}

int bind_option_field(lua_State *L, int table, const char *name, const char *const *options) {
  push_field(L, table, name);
  int option = luaL_checkoption(L, -1, NULL, options);
  lua_pop(L, 1);
  return option;
}

void *bind_handle_field(lua_State *L, int table, const char *name, const char *type) {
  push_field(L, table, name);
  return bind_check_handle(L, -1, type);
}

const bind_array *bind_column_field(lua_State *L, int table, const char *name) {
  push_field(L, table, name);
  return bind_check_column(L, -1, name);
}

const double *bind_numbers_field(lua_State *L, int table, const char *name, size_t length) {
  push_field(L, table, name);
  return bind_check_numbers(L, -1, length, name);
}

int *bind_integers_field(lua_State *L, ld_arena *arena, int table, const char *name, size_t length,
                         int least, int most) {
  push_field(L, table, name);
  int *integers = bind_check_integers(L, arena, lua_gettop(L), length, least, most);
  lua_pop(L, 1);
  return integers;
}

void bind_set_number(lua_State *L, const char *name, double value) {
  lua_pushnumber(L, value);
  lua_setfield(L, -2, name);
}

void bind_set_integer(lua_State *L, const char *name, lua_Integer value) {
  lua_pushinteger(L, value);
  lua_setfield(L, -2, name);
}

void bind_set_boolean(lua_State *L, const char *name, bool value) {
  lua_pushboolean(L, value);
  lua_setfield(L, -2, name);
}

double *bind_set_array(lua_State *L, const char *name, size_t length, const double *data) {
  double *numbers = bind_new_array(L, length)->data;
  if (data)
    memcpy(numbers, data, length * sizeof *data);
  else
    memset(numbers, 0, length * sizeof *numbers);
  lua_setfield(L, -2, name);
  return numbers;
}
