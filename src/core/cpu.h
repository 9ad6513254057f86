#pragma once

// MinGW does not keep the stack aligned for AVX registers. The portable loops
// use the registers of 16 bytes that every 64-bit processor has: SSE2 or NEON.
// With -DSEMICAUSAL_PORTABLE they are the only ones on any processor.
#if defined(__x86_64__) && !defined(_WIN32) && !defined(SEMICAUSAL_PORTABLE)
#define SEMICAUSAL_X86 1
#else
#define SEMICAUSAL_X86 0
#endif

namespace semicausal {

// Each set includes the ones before it.
enum class Instructions { kPortable, kAvx2, kAvx512 };

inline Instructions best_instructions() {
#if SEMICAUSAL_X86
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return __builtin_cpu_supports("avx512f") ? Instructions::kAvx512
                                             : Instructions::kAvx2;
  }
#endif
  return Instructions::kPortable;
}

}  // namespace semicausal
