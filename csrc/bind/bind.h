/* What every binding shares. Each file here is a module `luadyne.core.<name>` of the one shared
   library. It checks, converts and calls: no script may reach C with sizes that do not agree. */
#ifndef LD_BIND_H
#define LD_BIND_H

#include "base/arena.h"
#include "base/model.h"
#include <lauxlib.h>
#include <lua.h>

#define BIND_MODULE(name)                                                                          \
  __attribute__((visibility("default"))) int luaopen_luadyne_core_##name(lua_State *L);            \
  int luaopen_luadyne_core_##name(lua_State *L)

/* Errors, placed at the innermost line outside luadyne. The format is lua_pushfstring's. */
_Noreturn void bind_fail(lua_State *L, const char *format, ...);
void bind_check_status(lua_State *L, ld_status status); /* fails unless LD_OK */
const char *bind_type_name(lua_State *L, int index);    /* a value's __name, or its Lua type */
int bind_check_int(lua_State *L, int index, int least, int most, const char *what);

/* For a binary operator that cannot handle its second operand: calls that operand's metamethod. */
int bind_defer(lua_State *L, const char *metamethod);

/* A userdata that owns an arena, with one user value to keep alive what `value` points into. */
typedef struct {
  ld_arena arena;
  void *value; /* NULL until sealed, and again once collected */
} bind_handle;

bind_handle *bind_new_handle(lua_State *L, const char *type);
void bind_seal(lua_State *L, bind_handle *handle, void *value); /* tells the collector the size */
void *bind_check_handle(lua_State *L, int index, const char *type);

/* Pushes an arena that is freed when the running C function returns or fails. Leave it on the
   stack. BIND_NEW takes from an arena, or fails. */
ld_arena *bind_scratch(lua_State *L);
void *bind_allocate(lua_State *L, ld_arena *arena, size_t count, size_t size);
#define BIND_NEW(L, arena, type, count) ((type *)bind_allocate(L, arena, count, sizeof(type)))

/* Notices Ctrl-C. The interpreter answers that by setting a hook, so no signal handler is needed.
 */
typedef struct {
  ld_monitor monitor;
  lua_State *main_thread;
  lua_Hook usual_hook;
} bind_monitor;
bind_monitor bind_watch_interrupts(lua_State *L);

/* Arrays (array.c) */
#define BIND_ARRAY "array"
typedef struct {
  size_t length;
  bool frozen; /* part of a value that never changes */
  double data[];
} bind_array;

bind_array *bind_new_array(lua_State *L, size_t length); /* pushed, and not initialised */
bind_array *bind_push_array(lua_State *L, size_t length, const double *data);
/* Takes an array or a list of numbers, which it replaces on the stack with an array. */
const bind_array *bind_check_column(lua_State *L, int index, const char *what);
/* The same for a column of exactly `length` finite numbers. */
const double *bind_check_numbers(lua_State *L, int index, size_t length, const char *what);
/* A copy, in the arena, of a column of exactly `length` whole numbers from least to most. */
int *bind_check_integers(lua_State *L, ld_arena *arena, int index, size_t length, int least,
                         int most);

/* Named fields (fields.c) of the table at a positive stack index. A column stays on the stack. */
bool bind_has_field(lua_State *L, int table, const char *name); /* neither nil nor false */
double bind_number_field(lua_State *L, int table, const char *name);
int bind_int_field(lua_State *L, int table, const char *name, int least, int most);
int bind_option_field(lua_State *L, int table, const char *name, const char *const *options);
void *bind_handle_field(lua_State *L, int table, const char *name, const char *type);
const bind_array *bind_column_field(lua_State *L, int table, const char *name);
const double *bind_numbers_field(lua_State *L, int table, const char *name, size_t length);
int *bind_integers_field(lua_State *L, ld_arena *arena, int table, const char *name, size_t length,
                         int least, int most);

/* These set a field of the table on top of the stack. With NULL data, the array is zeros. */
void bind_set_number(lua_State *L, const char *name, double value);
void bind_set_integer(lua_State *L, const char *name, lua_Integer value);
void bind_set_boolean(lua_State *L, const char *name, bool value);
double *bind_set_array(lua_State *L, const char *name, size_t length, const double *data);

/* Models: handles of this type whose value is an ld_model. */
#define BIND_MODEL "kernel"

#endif
