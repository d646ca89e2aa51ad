/* luadyne.core.base: errors, handles and interrupts. */
#include "bind/bind.h"

#include "base/cpu.h"
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define HOME "luadyne.home" /* registry key: how the names of luadyne's own chunks begin */

static int level_of_caller(lua_State *L) {
  lua_getfield(L, LUA_REGISTRYINDEX, HOME);
  size_t length = 0;
  const char *home = lua_tolstring(L, -1, &length);
  lua_pop(L, 1);
  lua_Debug frame;
  int level = 1;
  for (; lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline > 0 && !(home && strncmp(frame.source, home, length) == 0)) break;
  }
  return level;
}

void bind_fail(lua_State *L, const char *format, ...) {
  luaL_checkstack(L, 4, NULL);
  luaL_where(L, level_of_caller(L));
  va_list arguments;
  va_start(arguments, format);
  lua_pushvfstring(L, format, arguments);
  va_end(arguments);
  lua_concat(L, 2);
  lua_error(L);
  __builtin_unreachable();
}

static int do_nothing(lua_State *L) {
  (void)L;
  return 0;
}

/* Ctrl-C sets a hook, which raises at the next call. */
static void run_pending_hook(lua_State *L) {
  lua_pushcfunction(L, do_nothing);
  lua_call(L, 0, 0);
}

void bind_check_status(lua_State *L, ld_status status) {
  static const char *const causes[] = {
      [LD_NO_MEMORY] = "not enough memory",
      [LD_INVALID] = "the arguments do not fit together",
      [LD_TOO_LARGE] = "the problem is too large",
      [LD_NOT_FINITE] = "a value became NaN or infinite",
      [LD_SINGULAR] = "the matrix is singular",
      [LD_NO_CONVERGENCE] = "the iteration did not converge",
      [LD_INTERRUPTED] = "interrupted",
      [LD_OUT_OF_WORK] = "the work allowed is used up",
  };
  if (status == LD_INTERRUPTED) run_pending_hook(L); /* or it would raise a second time later */
  if (status != LD_OK) bind_fail(L, "%s", causes[status]);
}

const char *bind_type_name(lua_State *L, int index) {
  int type = luaL_getmetafield(L, index, "__name");
  const char *name = type == LUA_TSTRING ? lua_tostring(L, -1) : NULL;
  if (type != LUA_TNIL) lua_pop(L, 1);
  return name ? name : luaL_typename(L, index);
}

int bind_check_int(lua_State *L, int index, int least, int most, const char *what) {
  int whole = 0;
  lua_Integer value = lua_type(L, index) == LUA_TNUMBER ? lua_tointegerx(L, index, &whole) : 0;
  if (!whole || value < least || value > most)
    bind_fail(L, "%s must be a whole number from %d to %d", what, least, most);
  return (int)value;
}

int bind_defer(lua_State *L, const char *metamethod) {
  lua_settop(L, 2);
  bool other_has_one = lua_type(L, 2) != LUA_TSTRING && luaL_getmetafield(L, 2, metamethod);
  lua_Debug running;
  lua_getstack(L, 0, &running);
  lua_getinfo(L, "f", &running);
  if (!other_has_one || lua_rawequal(L, -1, -2))
    bind_fail(L, "cannot do arithmetic on %s and %s", bind_type_name(L, 1), bind_type_name(L, 2));
  lua_pop(L, 1);
  lua_insert(L, 1);
  lua_call(L, 2, 1);
  return 1;
}

static int release_handle(lua_State *L) {
  bind_handle *handle = lua_touserdata(L, 1);
  handle->value = NULL;
  ld_arena_free(&handle->arena);
  return 0;
}

bind_handle *bind_new_handle(lua_State *L, const char *type) {
  bind_handle *handle = lua_newuserdatauv(L, sizeof *handle, 1);
  *handle = (bind_handle){0};
  if (luaL_getmetatable(L, type) == LUA_TNIL) {
    /* Registered only when complete: running out of memory here must not leave one without __gc. */
    const luaL_Reg metamethods[] = {{"__gc", release_handle}, {"__close", release_handle}, {0}};
    lua_pop(L, 1);
    lua_newtable(L);
    luaL_setfuncs(L, metamethods, 0);
    lua_pushstring(L, type);
    lua_setfield(L, -2, "__name");
    lua_pushboolean(L, false);
    lua_setfield(L, -2, "__metatable");
    lua_pushvalue(L, -1);
    lua_setfield(L, LUA_REGISTRYINDEX, type);
  }
  lua_setmetatable(L, -2);
  return handle;
}

void bind_seal(lua_State *L, bind_handle *handle, void *value) {
  bind_check_status(L, ld_arena_status(&handle->arena));
  handle->value = value;
  size_t kilobytes = handle->arena.bytes / 1024 + 1;
  if (lua_gc(L, LUA_GCISRUNNING) == 1)
    lua_gc(L, LUA_GCSTEP, kilobytes < INT_MAX ? (int)kilobytes : INT_MAX);
}

void *bind_check_handle(lua_State *L, int index, const char *type) {
  const bind_handle *handle = luaL_testudata(L, index, type);
  if (!handle) bind_fail(L, "expected %s, got %s", type, bind_type_name(L, index));
  if (!handle->value) bind_fail(L, "this %s has been collected", type);
  return handle->value;
}

ld_arena *bind_scratch(lua_State *L) {
  bind_handle *handle = bind_new_handle(L, "scratch");
  lua_toclose(L, -1);
  return &handle->arena;
}

void *bind_allocate(lua_State *L, ld_arena *arena, size_t count, size_t size) {
  void *memory = ld_arena_allocate(arena, count, size);
  if (!memory) bind_check_status(L, LD_NO_MEMORY);
  return memory;
}

static bool hook_changed(const ld_monitor *monitor) {
  const bind_monitor *watcher = (const bind_monitor *)monitor;
  return lua_gethook(watcher->main_thread) != watcher->usual_hook;
}

bind_monitor bind_watch_interrupts(lua_State *L) {
  lua_rawgeti(L, LUA_REGISTRYINDEX, LUA_RIDX_MAINTHREAD);
  lua_State *main_thread = lua_tothread(L, -1);
  lua_pop(L, 1);
  lua_Hook usual = lua_gethook(main_thread);
  if (usual) run_pending_hook(L); /* Ctrl-C may have come while the arguments were checked */
  return (bind_monitor){{hook_changed}, main_thread, usual};
}

static int set_home(lua_State *L) {
  luaL_checkstring(L, 1);
  lua_settop(L, 1);
  lua_setfield(L, LUA_REGISTRYINDEX, HOME);
  return 0;
}

static int fail(lua_State *L) {
  bind_fail(L, "%s", luaL_checkstring(L, 1));
}

static int seconds(lua_State *L) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  lua_pushnumber(L, (double)now.tv_sec + 1e-9 * (double)now.tv_nsec);
  return 1;
}

static int stderr_is_terminal(lua_State *L) {
  lua_pushboolean(L, isatty(STDERR_FILENO));
  return 1;
}

static int cpu(lua_State *L) {
  static const char *const names[] = {"portable", "avx2", "avx512"};
  lua_pushstring(L, names[ld_cpu_level()]);
  return 1;
}

BIND_MODULE(base) {
  const luaL_Reg functions[] = {{"set_home", set_home}, {"fail", fail},
                                {"seconds", seconds},   {"stderr_is_terminal", stderr_is_terminal},
                                {"cpu", cpu},           {0}};
  luaL_newlib(L, functions);
  return 1;
}
