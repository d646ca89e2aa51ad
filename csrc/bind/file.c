/* luadyne.core.file: what Lua's io lacks. A failure gives nil and the system's message. */
#define _XOPEN_SOURCE 700 /* NOLINT: realpath */
#include "bind/bind.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *check_path(lua_State *L, int index) {
  size_t length = 0;
  const char *path = luaL_checklstring(L, index, &length);
  if (strlen(path) != length) bind_fail(L, "a file's name cannot hold NUL");
  return path;
}

/* Closes the file in any case. Gives 0, or the first errno. */
static int write_and_close(int file, const char *bytes, size_t length, bool durable) {
  int failure = 0;
  while (length > 0 && !failure) {
    ssize_t written = write(file, bytes, length);
    if (written < 0) {
      failure = errno == EINTR ? 0 : errno;
      continue;
    }
    bytes += written;
    length -= (size_t)written;
  }
  if (!failure && durable && fsync(file) != 0) failure = errno;
  if (close(file) != 0 && !failure) failure = errno;
  return failure;
}

static int result_of(lua_State *L, int failure) {
  errno = failure;
  return luaL_fileresult(L, failure == 0, NULL);
}

/* replace(path, bytes): a reader, or a crash, finds either the old file or all of the new one.
   A link is followed, permissions are kept, and a device or a pipe is simply written to. */
static int replace(lua_State *L) {
  char resolved[PATH_MAX];
  size_t length = 0;
  const char *path = check_path(L, 1), *bytes = luaL_checklstring(L, 2, &length);
  struct stat old;
  bool exists = stat(path, &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) {
    int file = open(path, O_WRONLY | O_CLOEXEC);
    return result_of(L, file < 0 ? errno : write_and_close(file, bytes, length, false));
  }
  if (exists && (access(path, W_OK) != 0 || !realpath(path, resolved))) return result_of(L, errno);
  if (exists) path = resolved;

  const char *draft = NULL;
  int file = -1;
  for (int attempt = 0; file < 0; attempt++) {
    lua_settop(L, 2);
    draft = lua_pushfstring(L, "%s.%d-%d.tmp", path, (int)getpid(), attempt);
    file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, exists ? 0600 : 0666);
    if (file < 0 && errno != EEXIST) return result_of(L, errno);
  }
  if (exists) (void)fchmod(file, old.st_mode & 0777); /* some file systems have no modes */
  int failure = write_and_close(file, bytes, length, true);
  if (!failure && rename(draft, path) != 0) failure = errno;
  if (failure) unlink(draft);
  return result_of(L, failure);
}

static int close_folder(lua_State *L) {
  DIR **folder = lua_touserdata(L, 1);
  if (*folder) closedir(*folder);
  *folder = NULL;
  return 0;
}

/* list(path): the names in a folder, in no order. */
static int list(lua_State *L) {
  const char *path = check_path(L, 1);
  DIR **folder = lua_newuserdatauv(L, sizeof(DIR *), 0);
  *folder = NULL;
  lua_newtable(L);
  lua_pushcfunction(L, close_folder);
  lua_setfield(L, -2, "__close");
  lua_setmetatable(L, -2);
  lua_toclose(L, -1);
  *folder = opendir(path);
  if (!*folder) return result_of(L, errno);
  lua_newtable(L);
  lua_Integer count = 0;
  for (const struct dirent *entry; (entry = readdir(*folder));) {
    lua_pushstring(L, entry->d_name);
    lua_rawseti(L, -2, ++count);
  }
  return 1;
}

BIND_MODULE(file) {
  const luaL_Reg functions[] = {{"replace", replace}, {"list", list}, {0}};
  luaL_newlib(L, functions);
  return 1;
}
