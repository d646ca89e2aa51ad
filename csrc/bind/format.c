/* luadyne.core.format: the loops over a file's bytes. Positions count from 1, as Lua's do. */
#include "bind/bind.h"

#include "format/bytes.h"
#include "format/rows.h"
#include <limits.h>

enum {
  BYTES_PER_CALL = 1 << 22, /* so that Lua soon has its turn to answer Ctrl-C */
  MOST_POWER = 99,
};

typedef struct {
  const char *start, *from, *end;
} stretch;

/* The text that is the first argument, from the position that is the second. */
static stretch check_stretch(lua_State *L) {
  size_t length = 0;
  const char *text = luaL_checklstring(L, 1, &length);
  lua_Integer position = luaL_checkinteger(L, 2);
  luaL_argcheck(L, position >= 1, 2, "a position counts from 1");
  size_t offset = (size_t)position - 1 < length ? (size_t)position - 1 : length;
  return (stretch){.start = text, .from = text + offset, .end = text + length};
}

/* beyond_ascii(text, position): the position of the next byte above 127, if there is one. */
static int beyond_ascii(lua_State *L) {
  stretch text = check_stretch(L);
  const char *found = text.from + ld_ascii_length(text.from, text.end - text.from);
  if (found == text.end) return 0;
  lua_pushinteger(L, found - text.start + 1);
  return 1;
}

/* count_lines(text, position): of those that are not empty. */
static int count_lines(lua_State *L) {
  stretch text = check_stretch(L);
  lua_pushinteger(L, (lua_Integer)ld_count_lines(text.from, text.end - text.from));
  return 1;
}

/* tidy(text): with no byte-order marks, and with line feeds for line ends. */
static int tidy(lua_State *L) {
  size_t length = 0;
  const char *text = luaL_checklstring(L, 1, &length);
  bind_monitor watcher = bind_watch_interrupts(L);
  char *copy = BIND_NEW(L, bind_scratch(L), char, length);
  bind_check_status(L, ld_tidy_text(text, &length, copy, &watcher.monitor));
  lua_pushlstring(L, copy, length);
  return 1;
}

/* The string stays on the stack. */
static const char *string_field(lua_State *L, int table, const char *name, size_t *length) {
  luaL_checktype(L, table, LUA_TTABLE);
  lua_getfield(L, table, name);
  return luaL_checklstring(L, -1, length);
}

/* The numbers of the array on top of the stack, which is popped. Something else must hold it. */
static double *pop_writable(lua_State *L, size_t length) {
  bind_array *array = luaL_checkudata(L, -1, BIND_ARRAY);
  if (array->frozen || array->length != length) bind_check_status(L, LD_INVALID);
  lua_pop(L, 1);
  return array->data;
}

/* rows(text, position, { separator, decimal, columns, powers, lines, rows, line }): stores the
   plain rows at a position after the `rows` that the arrays hold, and their line numbers, from
   `line`, in `lines`. Gives the position after them, and how many there were. */
static int rows(lua_State *L) {
  stretch text = check_stretch(L);
  ld_row_form form = {.separator = *string_field(L, 3, "separator", NULL),
                      .decimal = *string_field(L, 3, "decimal", NULL)};
  size_t capacity = bind_column_field(L, 3, "lines")->length;
  lua_pushvalue(L, -1);
  double *lines = pop_writable(L, capacity), line = bind_number_field(L, 3, "line");
  size_t first = bind_int_field(L, 3, "rows", 0, (int)capacity), row = first;
  ld_arena *arena = bind_scratch(L);
  lua_getfield(L, 3, "columns");
  luaL_checktype(L, -1, LUA_TTABLE);
  form.count = lua_rawlen(L, -1);
  if (form.count == 0 || form.separator == '\0') bind_check_status(L, LD_INVALID);
  double **columns = BIND_NEW(L, arena, double *, form.count);
  for (size_t k = 0; k < form.count; k++) {
    lua_rawgeti(L, -1, (lua_Integer)k + 1);
    columns[k] = pop_writable(L, capacity);
  }
  form.columns = columns;
  form.powers = bind_integers_field(L, arena, 3, "powers", form.count, -MOST_POWER, MOST_POWER);
  double *cells = BIND_NEW(L, arena, double, form.count);
  const char *next = text.from;
  for (; row < capacity && next - text.from < BYTES_PER_CALL; row++) {
    const char *after = ld_read_row(&form, next, row, cells);
    if (!after) break;
    lines[row] = line++;
    next = after;
  }
  lua_pushinteger(L, next - text.start + 1);
  lua_pushinteger(L, (lua_Integer)(row - first));
  return 2;
}

/* unzip{ packed, size, crc, deflated }: a member's bytes, or nothing if it is damaged. */
static int unzip(lua_State *L) {
  size_t packed_size = 0;
  ld_zip_member member = {.packed = string_field(L, 1, "packed", &packed_size)};
  lua_getfield(L, 1, "crc");
  member.crc = (uint32_t)luaL_checkinteger(L, -1);
  member.size = bind_int_field(L, 1, "size", 0, INT_MAX);
  member.deflated = bind_has_field(L, 1, "deflated");
  if (packed_size > INT_MAX) bind_check_status(L, LD_TOO_LARGE);
  member.packed_size = (uint32_t)packed_size;
  bind_monitor watcher = bind_watch_interrupts(L);
  ld_arena *arena = bind_scratch(L);
  char *bytes = BIND_NEW(L, arena, char, member.size);
  ld_status status = ld_unzip(arena, &member, bytes, &watcher.monitor);
  if (status == LD_INVALID) return 0;
  bind_check_status(L, status);
  lua_pushlstring(L, bytes, member.size);
  return 1;
}

BIND_MODULE(format) {
  const luaL_Reg functions[] = {{"beyond_ascii", beyond_ascii},
                                {"count_lines", count_lines},
                                {"tidy", tidy},
                                {"rows", rows},
                                {"unzip", unzip},
                                {0}};
  luaL_newlib(L, functions);
  return 1;
}
