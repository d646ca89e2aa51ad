/* An arena owns memory and library objects, and releases them together: one clean-up path. */
#ifndef LD_ARENA_H
#define LD_ARENA_H

#include "base/status.h"
#include <stddef.h>

/* Starts as {0}. One thread at a time may use it. */
typedef struct {
  struct ld_block *newest;
  size_t bytes;
  bool failed; /* some allocation returned NULL, so a run of them needs one check */
} ld_arena;

/* Zeroed and aligned to 64 bytes; NULL on failure. A count of zero is valid. */
void *ld_arena_allocate(ld_arena *arena, size_t count, size_t size);
void *ld_arena_copy(ld_arena *arena, const void *source, size_t count, size_t size);

/* Calls release(object) when the arena is freed, newest first; at once if this fails. */
ld_status ld_arena_defer(ld_arena *arena, void (*release)(void *), void *object);

/* Leaves the arena empty and ready for use. */
void ld_arena_free(ld_arena *arena);

static inline ld_status ld_arena_status(const ld_arena *arena) {
  return arena->failed ? LD_NO_MEMORY : LD_OK;
}

#define LD_NEW(arena, type, count) ((type *)ld_arena_allocate(arena, count, sizeof(type)))
#define LD_COPY(arena, type, source, count)                                                        \
  ((type *)ld_arena_copy(arena, source, count, sizeof(type)))

#endif
