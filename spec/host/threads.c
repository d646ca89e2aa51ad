/* Runs one script in two Lua states, each on a thread of its own. */
#include <lauxlib.h>
#include <lualib.h>
#include <pthread.h>
#include <stdio.h>

static void *run(void *path) {
  lua_State *L = luaL_newstate();
  luaL_openlibs(L);
  int failed = luaL_dofile(L, path);
  if (failed) fprintf(stderr, "%s\n", lua_tostring(L, -1));
  lua_close(L);
  return failed ? path : NULL;
}

int main(int count, char **arguments) {
  pthread_t other;
  void *failures[2] = {NULL, NULL};
  if (count != 2 || pthread_create(&other, NULL, run, arguments[1]) != 0) return 2;
  failures[0] = run(arguments[1]);
  pthread_join(other, &failures[1]);
  return failures[0] || failures[1];
}
