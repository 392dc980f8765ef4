// Goes before one kernel header in each CuPy module. engine/gpu_module.py defines GJ_REAL (float or
// double), GJ_LANES (see cuda/team.h), GJ_REGISTERS, GJ_KNOWN_FIELDS and GJ_GLOBAL_SCRATCH. A
// team's scratch is shared memory, or for rows too long for that its own slice of `spill`; deciding
// at compile time lets the compiler use the quicker shared-memory instructions.
#define GJ_FN __device__ __forceinline__
#define GJ_APART GJ_FN
#define GJ_MEMCPY memcpy
#define GJ_UNROLL _Pragma("unroll")

#include "cuda/team.h"

extern __shared__ __align__(16) char gj_shared[];

namespace gj {

// Shared memory starts with the Team's partial results. Where the last warp has more teams than
// items, the spare ones repeat the last item.
template <class Kernel>
GJ_FN void run_items(const Kernel& kernel, i64 items, i64 scratch_bytes, char* spill) {
  Team team{int(Team::kLanes ? threadIdx.x % Team::kWidth : threadIdx.x), reinterpret_cast<u64*>(gj_shared)};
  const int teams = Team::kLanes ? blockDim.x / Team::kWidth : 1, own = Team::kLanes ? threadIdx.x / Team::kWidth : 0;
  i64 item = i64(blockIdx.x) * teams + own;
  if constexpr (GJ_GLOBAL_SCRATCH) {
    const Scratch scratch{spill + item * scratch_bytes};
    for (int next = int(item); next < items; next += gridDim.x * teams) kernel(team, next, scratch), team.sync();
  } else if (item - team.place_in_warp() < items) {
    const Scratch scratch{gj_shared + Team::kMostWarps * sizeof(u64) + own * int(scratch_bytes)};
    kernel(team, Team::kTeamsInWarp > 1 ? min(item, items - 1) : item, scratch);
  }
}

}  // namespace gj

#define GJ_KERNEL(Name)                                                                  \
  extern "C" __global__ void __maxnreg__(GJ_REGISTERS)                                   \
      gj_##Name(Name<GJ_REAL> kernel, i64 items, i64 scratch_bytes, char* spill) {       \
    GJ_KNOWN_FIELDS                                                                      \
    run_items(kernel, items, scratch_bytes, spill);                                      \
  }
