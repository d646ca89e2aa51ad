#include "format/bytes.h"

#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

enum { BETWEEN_POLLS = 1 << 22 }; /* bytes: some milliseconds of work */

size_t ld_ascii_length(const char *text, size_t length) {
  size_t p = 0;
  for (uint64_t eight = 0; p + sizeof eight <= length; p += sizeof eight) {
    memcpy(&eight, text + p, sizeof eight);
    if (eight & 0x8080808080808080U) break;
  }
  while (p < length && (unsigned char)text[p] < 128) p++;
  return p;
}

size_t ld_count_lines(const char *text, size_t length) {
  size_t count = length > 0 && text[0] != '\n';
  for (size_t p = 1; p < length; p++) count += (text[p - 1] == '\n') & (text[p] != '\n');
  return count;
}

ld_status ld_tidy_text(const char *text, size_t *length, char *tidy, const ld_monitor *monitor) {
  const char *end = text + *length;
  char *next = tidy;
  while (text < end) {
    LD_TRY(ld_poll(monitor));
    const char *pause = end - text > BETWEEN_POLLS ? text + BETWEEN_POLLS : end;
    while (text < pause) {
      if (text[0] == '\xEF' && text[1] == '\xBB' && text[2] == '\xBF') {
        text += 3;
      } else if (text[0] == '\r') {
        bool before_line_feed = text[1] == '\n' || (text[1] == '\r' && text[2] == '\n');
        if (!before_line_feed) *next++ = '\n';
        text++;
      } else {
        *next++ = *text++;
      }
    }
  }
  *length = (size_t)(next - tidy);
  return LD_OK;
}

static void *allocate_for_zlib(void *arena, unsigned count, unsigned size) {
  return ld_arena_allocate(arena, count, size);
}

static void leave_to_arena(void *arena, void *memory) {
  (void)arena;
  (void)memory;
}

static ld_status inflate_member(ld_arena *arena, const ld_zip_member *member, char *bytes,
                                const ld_monitor *monitor) {
  z_stream stream = {.zalloc = allocate_for_zlib, .zfree = leave_to_arena, .opaque = arena};
  stream.next_in = (const Bytef *)member->packed;
  stream.avail_in = member->packed_size;
  stream.next_out = (Bytef *)bytes;
  int result = inflateInit2(&stream, -MAX_WBITS); /* negative: there is no zlib header */
  while (result == Z_OK) {
    LD_TRY(ld_poll(monitor));
    uLong room = member->size - stream.total_out;
    stream.avail_out = room < BETWEEN_POLLS ? (uInt)room : BETWEEN_POLLS;
    result = inflate(&stream, Z_NO_FLUSH);
  }
  LD_TRY(ld_arena_status(arena));
  return result == Z_STREAM_END && stream.total_out == member->size ? LD_OK : LD_INVALID;
}

ld_status ld_unzip(ld_arena *arena, const ld_zip_member *member, char *bytes,
                   const ld_monitor *monitor) {
  if (member->deflated)
    LD_TRY(inflate_member(arena, member, bytes, monitor));
  else if (member->packed_size == member->size)
    memcpy(bytes, member->packed, member->size);
  else
    return LD_INVALID;
  return crc32(0, (const Bytef *)bytes, member->size) == member->crc ? LD_OK : LD_INVALID;
}
