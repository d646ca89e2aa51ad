/* Passes over all the bytes of a file, for which Lua's patterns are too slow. */
#ifndef LD_BYTES_H
#define LD_BYTES_H

#include "base/arena.h"
#include <stdint.h>

/* The position of the first byte above 127, or `length` if there is none. */
size_t ld_ascii_length(const char *text, size_t length);

/* How many lines are not empty. */
size_t ld_count_lines(const char *text, size_t length);

/* Copies UTF-8 without its byte-order marks, and with LF for CR, CR LF and CR CR LF. The text ends
   in NUL. `length` is that of the text, and then that of the copy. */
ld_status ld_tidy_text(const char *text, size_t *length, char *tidy, const ld_monitor *monitor);

/* A member of a zip archive, as the archive's directory describes it. */
typedef struct {
  const char *packed;
  uint32_t packed_size, size, crc;
  bool deflated;
} ld_zip_member;

/* Fills `size` bytes. LD_INVALID if the member holds more, fewer or other bytes than it declares.
 */
ld_status ld_unzip(ld_arena *arena, const ld_zip_member *member, char *bytes,
                   const ld_monitor *monitor);

#endif
