/* luadyne.core.faults, linked into the sanitized build only: makes the nth allocation fail, whether
   it is Lua's, an arena's or KLU's. */
#include "bind/bind.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <suitesparse/SuiteSparse_config.h>

static atomic_long countdown[2]; /* of C's allocations and of Lua's; zero is off */
static lua_Alloc usual_allocator;

static bool must_fail(int kind) {
  return countdown[kind] > 0 && --countdown[kind] == 0;
}

/* The linker's --wrap chooses these names. */
void *__real_calloc(size_t count, size_t size); /* NOLINT(bugprone-reserved-identifier) */
void *__wrap_calloc(size_t count, size_t size); /* NOLINT(bugprone-reserved-identifier) */

void *__wrap_calloc(size_t count, size_t size) { /* NOLINT(bugprone-reserved-identifier) */
  return must_fail(0) ? NULL : __real_calloc(count, size);
}

static void *failing_malloc(size_t size) {
  return must_fail(0) ? NULL : malloc(size);
}

/* Lua collects and tries again once, so the request is refused twice. */
static void *failing_allocator(void *context, void *block, size_t old_size, size_t size) {
  static bool retrying;
  bool grows = size > (block ? old_size : 0), refused = grows && (retrying || must_fail(1));
  if (grows) retrying = refused && !retrying;
  return refused ? NULL : usual_allocator(context, block, old_size, size);
}

/* call("c" or "lua", n, f): whether the nth allocation was reached, and what pcall(f) gives. */
static int call(lua_State *L) {
  static const char *const kinds[] = {"c", "lua", NULL};
  int kind = luaL_checkoption(L, 1, NULL, kinds);
  void *context = NULL;
  lua_settop(L, 3);
  usual_allocator = lua_getallocf(L, &context);
  lua_setallocf(L, failing_allocator, context);
#if SUITESPARSE_MAIN_VERSION < 7
  SuiteSparse_config.malloc_func = failing_malloc;
#else
  SuiteSparse_config_malloc_func_set(failing_malloc);
#endif
  countdown[kind] = luaL_checkinteger(L, 2);
  bool succeeded = lua_pcall(L, 0, 1, 0) == LUA_OK, reached = countdown[kind] <= 0;
  countdown[kind] = 0;
  lua_setallocf(L, usual_allocator, context);
  lua_pushboolean(L, reached);
  lua_pushboolean(L, succeeded);
  lua_rotate(L, -3, 2);
  return 3;
}

BIND_MODULE(faults) {
  const luaL_Reg functions[] = {{"call", call}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
