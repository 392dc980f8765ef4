// Goes before one kernel header in each CuPy module; GJ_REAL is float or double.
// A block takes every gridDim.x-th item. Its scratch is shared memory, or for rows too long for
// that (GJ_GLOBAL_SCRATCH) its own slice of `spill`. Deciding at compile time lets the compiler
// use the quicker shared-memory instructions.
#define GJ_FN __device__ __forceinline__
#define GJ_APART GJ_FN
#define GJ_MEMCPY memcpy
#define GJ_UNROLL _Pragma("unroll")

#include "cuda/team.h"

extern __shared__ __align__(16) char gj_shared[];

// Shared memory starts with the Team's partial results.
#define GJ_KERNEL(Name)                                                                     \
  extern "C" __global__ void __launch_bounds__(Team::kWarp * Team::kMostWarps, 1)           \
      gj_##Name(const Name<GJ_REAL> kernel, i64 items, i64 scratch_bytes, char* spill) {    \
    Team team{int(threadIdx.x), int(blockDim.x), reinterpret_cast<u64*>(gj_shared)};        \
    char* scratch = GJ_GLOBAL_SCRATCH ? spill + blockIdx.x * scratch_bytes                  \
                                      : gj_shared + Team::kMostWarps * sizeof(u64);         \
    for (i64 item = blockIdx.x; item < items; item += gridDim.x) {                          \
      kernel(team, item, Scratch{scratch});                                                 \
      __syncthreads();                                                                      \
    }                                                                                       \
  }
