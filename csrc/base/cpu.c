#include "base/cpu.h"

#include <stdlib.h>
#include <string.h>

static ld_cpu level = LD_PORTABLE; /* written once, by the loader */

#if defined(__x86_64__)
__attribute__((constructor)) static void detect(void) {
  const char *cap = getenv("LUADYNE_CPU");
  __builtin_cpu_init();
  if (cap && strcmp(cap, "portable") == 0) return;
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return;
  level = LD_AVX2;
  if (cap && strcmp(cap, "avx2") == 0) return;
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) level = LD_AVX512;
}
#endif

ld_cpu ld_cpu_level(void) {
  return level;
}
