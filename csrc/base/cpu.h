/* Run-time choice of vector instructions, so that one binary is fast on any CPU. */
#ifndef LD_CPU_H
#define LD_CPU_H

typedef enum { LD_PORTABLE, LD_AVX2, LD_AVX512 } ld_cpu;

/* The best that the CPU has, or less if LUADYNE_CPU said "avx2" or "portable" at load time. */
ld_cpu ld_cpu_level(void);

/* A kernel, and all that it calls, must be inlined to take on its caller's instruction set. */
#define LD_INLINE static inline __attribute__((always_inline))

/* LD_DISPATCH(name, (parameters), (arguments)) defines `static void name(parameters)`, which runs
   the LD_INLINE function name_kernel as compiled for ld_cpu_level(). */
#if defined(__x86_64__)
#ifdef __clang__
#define LD_TARGET_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,fma")))
#else
#define LD_TARGET_AVX512                                                                           \
  __attribute__((target("avx512f,avx512dq,avx512vl,fma,prefer-vector-width=512")))
#endif
#define LD_TARGET_AVX2 __attribute__((target("avx2,fma")))
#define LD_DISPATCH(name, parameters, arguments)                                                   \
  LD_TARGET_AVX512 static void name##_avx512 parameters {                                          \
    name##_kernel arguments;                                                                       \
  }                                                                                                \
  LD_TARGET_AVX2 static void name##_avx2 parameters {                                              \
    name##_kernel arguments;                                                                       \
  }                                                                                                \
  static void name parameters {                                                                    \
    switch (ld_cpu_level()) {                                                                      \
    case LD_AVX512: name##_avx512 arguments; break;                                                \
    case LD_AVX2: name##_avx2 arguments; break;                                                    \
    default: name##_kernel arguments;                                                              \
    }                                                                                              \
  }
#else
#define LD_DISPATCH(name, parameters, arguments)                                                   \
  static void name parameters {                                                                    \
    name##_kernel arguments;                                                                       \
  }
#endif

#endif
