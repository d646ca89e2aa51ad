#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

typedef struct ld_block {
  struct ld_block *older;
  void (*release)(void *);
  void *object;
} ld_block;

void *ld_arena_allocate(ld_arena *arena, size_t count, size_t size) {
  bool representable = size == 0 || count <= PTRDIFF_MAX / 2 / size;
  ld_block *block = representable ? calloc(1, sizeof *block + ALIGNMENT + count * size) : NULL;
  if (!block) {
    arena->failed = true;
    return NULL;
  }
  block->older = arena->newest;
  arena->newest = block;
  arena->bytes += count * size;
  char *start = (char *)(block + 1);
  return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void *ld_arena_copy(ld_arena *arena, const void *source, size_t count, size_t size) {
  void *copy = ld_arena_allocate(arena, count, size);
  if (copy && count > 0) memcpy(copy, source, count * size);
  return copy;
}

ld_status ld_arena_defer(ld_arena *arena, void (*release)(void *), void *object) {
  if (!ld_arena_allocate(arena, 0, 0)) {
    release(object);
    return LD_NO_MEMORY;
  }
  arena->newest->release = release;
  arena->newest->object = object;
  return LD_OK;
}

void ld_arena_free(ld_arena *arena) {
  for (ld_block *block = arena->newest, *older; block; block = older) {
    older = block->older;
    if (block->release) block->release(block->object);
    free(block);
  }
  *arena = (ld_arena){0};
}
