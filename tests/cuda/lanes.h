// Just enough of CUDA to run a kernel's GPU branch under g++. Each thread is a fibre that runs
// until its next shuffle or barrier, and each warp runs as far ahead of the others as it may, so
// a missing barrier reads stale or poisoned memory.
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define GJ_EMULATED
#define __device__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

namespace lanes {

enum Wait { kForWarp, kForBlock, kFinished };
constexpr int kMostThreads = 256, kStackBytes = 1 << 16;

struct Fibre {
  ucontext_t context;
  jmp_buf resume;
  bool started;
  Wait wait;
  unsigned exchanges;
  unsigned long long offered[2];  // two, so that a quick lane cannot overwrite what a slow one needs
};

struct Dimension { unsigned x; };

static Fibre fibres[kMostThreads], scheduler;
static void (*thread_body)();
static Dimension threadIdx, blockIdx, blockDim, gridDim;

// swapcontext makes a system call, so it is kept for AddressSanitizer, which follows it.
__attribute__((noinline)) static void switch_fibres(Fibre& from, Fibre& to) {
#ifdef __SANITIZE_ADDRESS__
  swapcontext(&from.context, &to.context);
#else
  if (_setjmp(from.resume)) return;
  from.started = true;
  if (to.started) _longjmp(to.resume, 1);
  setcontext(&to.context);
#endif
}

static void pause(Wait wait) {
  Fibre& self = fibres[threadIdx.x];
  self.wait = wait;
  switch_fibres(self, scheduler);
}

static void fibre_main() {
  for (;;) {
    thread_body();
    pause(kFinished);
  }
}

// Gives every lane of the warp a view of what each one offered.
template <class T>
static auto exchange(T value) {
  const unsigned turn = fibres[threadIdx.x].exchanges++ % 2;
  memcpy(&fibres[threadIdx.x].offered[turn], &value, sizeof value);
  pause(kForWarp);
  return [turn](int lane) {
    T offered;
    memcpy(&offered, &fibres[threadIdx.x / 32 * 32 + lane].offered[turn], sizeof offered);
    return offered;
  };
}

// Runs one block. False if its threads do not all reach the same kind of barrier.
static bool run_block(bool backwards) {
  const int warps = blockDim.x / 32;
  for (;;) {
    for (int w = 0; w < warps; ++w) {
      Fibre* warp = fibres + 32 * (backwards ? warps - 1 - w : w);
      do {
        for (int l = 0; l < 32; ++l) {
          threadIdx.x = (warp - fibres) + (backwards ? 31 - l : l);
          switch_fibres(scheduler, fibres[threadIdx.x]);
        }
        for (int l = 1; l < 32; ++l) {
          if (warp[l].wait != warp[0].wait) return false;
        }
      } while (warp[0].wait == kForWarp);
    }
    for (int w = 1; w < warps; ++w) {
      if (fibres[32 * w].wait != fibres[0].wait) return false;
    }
    if (fibres[0].wait == kFinished) return true;
  }
}

}  // namespace lanes

using lanes::blockDim;
using lanes::blockIdx;
using lanes::gridDim;
using lanes::threadIdx;

static char* gj_shared;

inline void __syncthreads() { lanes::pause(lanes::kForBlock); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }

template <class T>
T __shfl_sync(unsigned, T value, int lane) { return lanes::exchange(value)(lane); }
template <class T>
T __shfl_xor_sync(unsigned, T value, int mask) {
  const auto offered = lanes::exchange(value);
  return offered(threadIdx.x % 32 ^ mask);
}
template <class T>
T __shfl_up_sync(unsigned, T value, int distance) {
  const auto offered = lanes::exchange(value);
  const int lane = threadIdx.x % 32;
  return lane >= distance ? offered(lane - distance) : value;
}
inline unsigned __ballot_sync(unsigned, bool vote) {
  const auto offered = lanes::exchange(vote);
  unsigned votes = 0;
  for (int lane = 0; lane < 32; ++lane) votes |= unsigned(offered(lane)) << lane;
  return votes;
}
