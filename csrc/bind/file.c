/* luadyne.core.file: what Lua's io lacks. A failure gives nil and the system's message. */
#define _XOPEN_SOURCE 700 /* NOLINT: realpath */
#include "bind/bind.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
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

enum {
  BYTES_PER_WRITE = 1 << 22, /* between looks for Ctrl-C */
  MOST_LINKS = 40,           /* in a chain, as in Linux */
};

typedef struct {
  const char *bytes;
  size_t length;
  bind_monitor watcher;
} contents;

/* Closes the file in any case. Gives 0, or the first errno. */
static int write_and_close(int file, const contents *text, bool durable) {
  if (file < 0) return errno;
  int failure = 0;
  for (size_t done = 0; done < text->length && !failure;) {
    size_t left = text->length - done;
    ssize_t written =
        write(file, text->bytes + done, left < BYTES_PER_WRITE ? left : BYTES_PER_WRITE);
    if (written >= 0)
      done += (size_t)written;
    else if (errno != EINTR)
      failure = errno;
    if (ld_poll(&text->watcher.monitor) != LD_OK) failure = EINTR;
  }
  if (!failure && durable && fsync(file) != 0) failure = errno;
  if (close(file) != 0 && !failure) failure = errno;
  return failure;
}

/* The length of a path's folder, with its last slash. */
static size_t folder_length(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? (size_t)(slash - path) + 1 : 0;
}

/* The descriptor that a path such as /dev/fd/1 or /proc/self/fd/1 names, or -1. */
static int descriptor_of(const char *path) {
  char folder[PATH_MAX], resolved[PATH_MAX], descriptors[PATH_MAX], *end = NULL;
  const char *name = path + folder_length(path);
  long number = strtol(name, &end, 10);
  if (end == name || *end || number < 0 || number > INT_MAX) return -1;
  (void)snprintf(folder, sizeof folder, "%.*s.", (int)(name - path), path);
  if (!realpath(folder, resolved) || !realpath("/dev/fd", descriptors)) return -1;
  return strcmp(resolved, descriptors) == 0 ? (int)number : -1;
}

/* Follows links up to a descriptor, a file, or a name that is still free. NULL for a loop. */
static const char *follow_links(lua_State *L, const char *path) {
  luaL_checkstack(L, MOST_LINKS + LUA_MINSTACK, NULL);
  for (int links = 0; links < MOST_LINKS; links++) {
    char target[PATH_MAX];
    ssize_t length = readlink(path, target, sizeof target);
    if (length <= 0 || descriptor_of(path) >= 0) return path;
    lua_pushlstring(L, path, target[0] == '/' ? 0 : folder_length(path));
    lua_pushlstring(L, target, (size_t)length);
    lua_concat(L, 2);
    path = lua_tostring(L, -1);
  }
  return NULL;
}

static int result_of(lua_State *L, int failure) {
  errno = failure;
  return luaL_fileresult(L, failure == 0, NULL);
}

/* replace(path, bytes): a reader, or a crash, finds either the old file or all of the new one.
   A link is followed, and permissions are kept. A device, a pipe or an open descriptor such as
   /dev/stdout is simply written to. */
static int replace(lua_State *L) {
  contents text = {.watcher = bind_watch_interrupts(L)};
  text.bytes = luaL_checklstring(L, 2, &text.length);
  const char *path = follow_links(L, check_path(L, 1));
  if (!path) return result_of(L, ELOOP);
  int descriptor = descriptor_of(path);
  if (descriptor >= 0) {
    (void)fflush(NULL); /* what the script printed before comes first */
    return result_of(L, write_and_close(dup(descriptor), &text, false));
  }
  struct stat old;
  bool exists = stat(path, &old) == 0;
  if (exists && !S_ISREG(old.st_mode))
    return result_of(L, write_and_close(open(path, O_WRONLY | O_CLOEXEC), &text, false));
  if (exists && access(path, W_OK) != 0) return result_of(L, errno);

  const char *draft = NULL;
  int file = -1;
  for (int attempt = 0, top = lua_gettop(L); file < 0; attempt++) {
    lua_settop(L, top);
    draft = lua_pushfstring(L, "%s.%d-%d.tmp", path, (int)getpid(), attempt);
    file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, exists ? 0600 : 0666);
    if (file < 0 && errno != EEXIST) return result_of(L, errno);
  }
  if (exists) (void)fchmod(file, old.st_mode & 0777); /* some file systems have no modes */
  int failure = write_and_close(file, &text, true);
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
