/* luadyne.core.worker: copies of this process that answer numbered requests with strings. */
#include "bind/bind.h"

#include <errno.h>
#include <omp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#define WORKER "worker"

typedef struct {
  pid_t parent, child; /* child is 0 once it has been reaped */
  int socket;
} worker;

/* Sends or receives all the bytes; false if the other side has gone. */
static bool transfer(int socket, void *bytes, size_t length, bool sending) {
  for (char *next = bytes; length > 0;) {
    ssize_t moved =
        sending ? send(socket, next, length, MSG_NOSIGNAL) : recv(socket, next, length, 0);
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return false;
    next += moved;
    length -= (size_t)moved;
  }
  return true;
}

/* The child's os.exit. C's exit would move the offsets of the files that the script is reading,
   which the child shares, and closing the state would run the script's finalisers. */
static int leave(lua_State *L) {
  lua_Integer status = lua_isboolean(L, 1) ? !lua_toboolean(L, 1) : luaL_optinteger(L, 1, 0);
  (void)fflush(NULL);
  _exit((int)status);
}

static void leave_on_exit(void) {
  (void)fflush(NULL);
  _exit(EXIT_FAILURE);
}

static int leave_on_close(lua_State *L) {
  (void)L;
  leave_on_exit();
  return 0;
}

/* Makes every way out of the child end in _exit: also a library's exit, and an os.exit that the
   script kept under another name. Closing a state begins with its newest to-be-closed value. */
static int guard_exits(lua_State *L) {
  if (lua_getglobal(L, "os") == LUA_TTABLE) {
    lua_pushcfunction(L, leave);
    lua_setfield(L, -2, "exit");
  }
  if (atexit(leave_on_exit) != 0) leave_on_exit();
  const luaL_Reg metamethods[] = {{"__close", leave_on_close}, {"__gc", leave_on_close}, {0}};
  lua_newtable(L);
  luaL_newlib(L, metamethods);
  lua_setmetatable(L, -2);
  return 1;
}

/* The child's whole life. It never returns to the script, nor runs the script's finalisers. */
_Noreturn static void serve(lua_State *L, int socket, pid_t parent) {
#ifdef __linux__
  prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
  (void)signal(SIGINT, SIG_DFL);
  omp_set_num_threads(1); /* the other cores belong to the other workers */
  lua_pushcfunction(L, guard_exits);
  if (lua_pcall(L, 0, 1, 0) != LUA_OK) _exit(1);
  lua_toclose(L, -1);
  int top = lua_gettop(L);
  lua_Integer request = 0;
  while (getppid() == parent && transfer(socket, &request, sizeof request, false)) {
    lua_settop(L, top);
    lua_pushvalue(L, 1);
    lua_pushinteger(L, request);
    if (lua_pcall(L, 1, 1, 0) != LUA_OK || lua_type(L, -1) != LUA_TSTRING) _exit(1);
    (void)fflush(NULL);
    size_t length = 0;
    char *answer = (char *)lua_tolstring(L, -1, &length);
    if (!transfer(socket, &length, sizeof length, true) || !transfer(socket, answer, length, true))
      break;
  }
  _exit(0);
}

/* Ends the child if it still runs, and gives its wait status. */
static int reap(worker *self) {
  int status = 0;
  if (self->child == 0 || self->parent != getpid()) return status;
  kill(self->child, SIGKILL);
  while (waitpid(self->child, &status, 0) < 0 && errno == EINTR) continue;
  close(self->socket);
  self->child = 0;
  return status;
}

/* start(f): a worker that answers request n with f(n). */
static int start(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_settop(L, 1);
  worker *self = lua_newuserdatauv(L, sizeof *self, 0);
  *self = (worker){.parent = getpid()};
  luaL_setmetatable(L, WORKER);
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    bind_fail(L, "cannot start a process: %s", strerror(errno));
  /* A child has none of OpenMP's threads and would wait for them for ever, so they end here; the
     next parallel loop starts new ones. Buffered output would be written twice. */
  omp_pause_resource_all(omp_pause_hard);
  (void)fflush(NULL);
  pid_t child = fork();
  int failure = errno;
  close(ends[child == 0 ? 0 : 1]);
  if (child == 0) serve(L, ends[1], self->parent);
  if (child < 0) {
    close(ends[0]);
    bind_fail(L, "cannot start a process: %s", strerror(failure));
  }
  self->child = child;
  self->socket = ends[0];
  return 1;
}

static worker *check_running(lua_State *L, int index) {
  worker *self = luaL_checkudata(L, index, WORKER);
  if (self->child == 0) bind_fail(L, "this worker has ended");
  return self;
}

/* ask(worker, n). If the worker has died, `answer` will say so. */
static int ask(lua_State *L) {
  lua_Integer request = luaL_checkinteger(L, 2);
  transfer(check_running(L, 1)->socket, &request, sizeof request, true);
  return 0;
}

/* answer(worker): its answer, or nil and how it died. */
static int answer(lua_State *L) {
  worker *self = check_running(L, 1);
  size_t length = 0;
  if (transfer(self->socket, &length, sizeof length, false)) {
    char *bytes = lua_newuserdatauv(L, length, 0);
    if (transfer(self->socket, bytes, length, false)) {
      lua_pushlstring(L, bytes, length);
      return 1;
    }
  }
  int status = reap(self);
  lua_pushnil(L);
  if (WIFSIGNALED(status))
    lua_pushfstring(L, "was killed by signal %d", WTERMSIG(status));
  else
    lua_pushfstring(L, "exited with status %d", WEXITSTATUS(status));
  return 2;
}

/* ready(workers): a list of those that have answered or died; empty after a second, or a signal. */
static int ready(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  int count = (int)lua_rawlen(L, 1);
  struct pollfd *waits = lua_newuserdatauv(L, count * sizeof *waits, 0);
  for (int k = 0; k < count; k++) {
    lua_rawgeti(L, 1, k + 1);
    waits[k] = (struct pollfd){.fd = check_running(L, -1)->socket, .events = POLLIN};
    lua_pop(L, 1);
  }
  if (poll(waits, count, 1000) < 0 && errno != EINTR)
    bind_fail(L, "cannot wait for the workers: %s", strerror(errno));
  lua_newtable(L);
  for (int k = 0, found = 0; k < count; k++) {
    if (!waits[k].revents) continue;
    lua_rawgeti(L, 1, k + 1);
    lua_rawseti(L, -2, ++found);
  }
  return 1;
}

static int stop(lua_State *L) {
  reap(luaL_checkudata(L, 1, WORKER));
  return 0;
}

BIND_MODULE(worker) {
  const luaL_Reg functions[] = {{"start", start}, {"ask", ask},   {"answer", answer},
                                {"ready", ready}, {"stop", stop}, {0}};
  luaL_newmetatable(L, WORKER);
  lua_pushcfunction(L, stop);
  lua_setfield(L, -2, "__gc");
  luaL_newlib(L, functions);
  return 1;
}
