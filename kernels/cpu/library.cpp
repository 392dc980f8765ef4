// What Python asks of a built library before it runs a kernel from it.
#define GJ_EXPORT extern "C" __attribute__((visibility("default")))

// A digest of the kernel sources, so that a stale build is never used.
GJ_EXPORT const char* gj_source_digest() { return GJ_SOURCE_DIGEST; }

// How many of the instruction sets (baseline, avx2, avx512) this processor runs.
GJ_EXPORT int gj_instruction_sets() {
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 1;
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return avx512 ? 3 : 2;
#else
  return 1;
#endif
}
