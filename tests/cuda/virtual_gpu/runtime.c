// The virtual GPU's memory and scheduler. Each thread of a block is a fibre that runs until its
// next shuffle or barrier, and each warp runs as far ahead of the others as it may, so that a
// missing barrier reads stale or poisoned memory.
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "device.h"

// ---- Memory. Addresses are never reused, and a gap follows each allocation.

enum { kGranule = 512, kPage = 4096, kOutOfMemory = 2 };
static const u64 kArenaBytes = 1ull << 37;

typedef struct { u16 bytes, device; } Granule;  // how much of it is allocated, and where

static char* arena;
static Granule* granules;
static u64 top;
static pthread_mutex_t allocating = PTHREAD_MUTEX_INITIALIZER;
static __thread int current_device;
u64 capacity, largest_allocation, used[8];

static void* reserve(u64 bytes) {
  return mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

// -1 for a host address.
int device_of(u64 address) {
  const u64 offset = address - (u64)arena;
  return offset < top ? granules[offset / kGranule].device : -1;
}

int succeed(void) { return 0; }
int cudaGetDevice(int* device) { return *device = current_device, 0; }
int cudaSetDevice(int device) { return current_device = device, 0; }

int cudaMalloc(char** pointer, u64 bytes) {
  pthread_mutex_lock(&allocating);
  if (!arena) arena = reserve(kArenaBytes), granules = reserve(kArenaBytes / kGranule * sizeof(Granule));
  const int fits = bytes <= largest_allocation && used[current_device] + bytes <= capacity;
  if (fits) {
    *pointer = memset(arena + top, 0xff, bytes);
    for (u64 done = 0; done < bytes + kGranule; done += kGranule, top += kGranule) {
      const u64 left = done < bytes ? bytes - done : 0;
      granules[top / kGranule] = (Granule){left < kGranule ? left : kGranule, current_device};
    }
    used[current_device] += bytes;
  }
  pthread_mutex_unlock(&allocating);
  return fits ? 0 : kOutOfMemory;
}

int cudaFree(char* pointer) {
  if (!pointer) return 0;
  pthread_mutex_lock(&allocating);
  Granule* granule = granules + (pointer - arena) / kGranule;
  u64 bytes = 0;
  for (; granule->bytes; ++granule) bytes += granule->bytes, granule->bytes = 0;
  used[granule->device] -= bytes;
  if (bytes > 2 * kPage) madvise((void*)((u64)pointer + kPage & -kPage), (bytes - kPage) & -kPage, MADV_DONTNEED);
  pthread_mutex_unlock(&allocating);
  return 0;
}

// ---- Threads.

enum { kWarp = 32, kMostThreads = 1024, kStackBytes = (1 << 18) + 320 };
typedef enum { kReady, kAtWarp, kAtBlock, kFinished } State;

typedef struct {
  void* stack_pointer;
  State state;
  u32 awaited;  // the mask of a shuffle, or the site of a barrier
  u32 tid[3];
  u64 offered, slots, f64_slots;
} Thread;

// Mirrored by program.py.
typedef struct {
  void (*entry)(void**);
  void** arguments;
  const u64* module_extent;  // the addresses of the module's own tables
  u32 grid[3], block[3], shared_bytes;
  u32 backwards;  // runs blocks, warps and lanes last to first
  u32 lockstep;   // every thread of a block must reach each barrier, at the same instruction
  u64 slots, f64_slots;
  u64 bytes_asked, bytes_moved;  // of global memory, which moves in whole sectors
} Launch;

u32 tid[3], ntid[3], ctaid[3], nctaid[3], laneid;
u64 slots, f64_slots;
char shared[1 << 16] __attribute__((aligned(64)));
static Launch* launch;
static Thread threads[kMostThreads], *running;
static void* scheduler;
static u64 exchanged[kWarp];
static const char* failure;

// swapcontext would make a system call each time.
void switch_stacks(void** save, void* next);
__asm__(
    ".text\nswitch_stacks: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov %rsi, %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");

static void wait_as(State state, u32 awaited) {
  running->state = state, running->awaited = awaited;
  switch_stacks(&running->stack_pointer, scheduler);
}

void fault(const char* message) { failure = message, wait_as(kFinished, 0); }
void barrier(int site) { wait_as(kAtBlock, site); }

const u64* exchange(u32 mask, u64 value) {
  if (!(mask >> laneid & 1)) fault("a lane is outside its own mask");
  running->offered = value;
  wait_as(kAtWarp, mask);
  return exchanged;
}

// Lanes share a sector if they reach it on the same visit to the same instruction. Visits are
// counted from the warp's last shuffle or barrier. A full table can only add sectors.
enum { kSector = 32, kSites = 1 << 12, kRecent = 1 << 16, kProbes = 8 };
static u64 warp_turn, lane_turn;

static void count_sectors(u64 site, u64 address, int bytes) {
  static struct { u64 turn, count; } visits[kSites];
  static struct { u64 turn, key; } recent[kRecent + kProbes];
  const u64 mix = 0x9e3779b97f4a7c15;
  const int k = site * mix >> 32 & (kSites - 1);
  if (visits[k].turn != lane_turn) visits[k].turn = lane_turn, visits[k].count = 0;
  const u64 key = (((warp_turn * mix ^ site) * mix ^ visits[k].count++) * mix ^ address / kSector) * mix;
  // Keys depend on addresses, so without probing a chance clash would change the count.
  u64 at = key >> 48;
  for (int n = 0; n < kProbes && recent[at].turn == warp_turn && recent[at].key != key; ++n) ++at;
  launch->bytes_asked += bytes, launch->bytes_moved += recent[at].key == key ? 0 : kSector;
  recent[at].turn = warp_turn, recent[at].key = key;
}

void* global_at(u64 address, int bytes) {
  count_sectors((u64)__builtin_return_address(0), address, bytes);
  const u64 offset = address - (u64)arena;
  if (address & (bytes - 1)) fault("a misaligned access to global memory");
  if (offset < top) {
    const Granule granule = granules[offset / kGranule];
    if (offset % kGranule + bytes > granule.bytes) fault("global memory out of bounds");
    if (granule.device != current_device) fault("a pointer to another device");
  } else if (address < launch->module_extent[0] || address >= launch->module_extent[1]) {
    fault("a host pointer on the device");
  }
  return (void*)address;
}

void* shared_at(u32 offset, int bytes) {
  if (offset & (bytes - 1)) fault("a misaligned access to shared memory");
  if ((u64)offset + bytes > launch->shared_bytes) fault("shared memory out of bounds");
  return shared + offset;
}

static void thread_main(void) { launch->entry(launch->arguments), wait_as(kFinished, 0); }

static u32 in_order(u32 k, u32 count) { return launch->backwards ? count - 1 - k : k; }

// Lets go the lanes of each shuffle that all of its mask have reached. False if there are none.
static int release_lanes(Thread* warp, int lanes) {
  u32 waiting = 0, finished = lanes < kWarp ? ~0u << lanes : 0, released = 0;
  for (int l = 0; l < lanes; ++l) {
    waiting |= (u32)(warp[l].state == kAtWarp) << l;
    finished |= (u32)(warp[l].state == kFinished && !launch->lockstep) << l;
  }
  for (int l = 0; l < lanes; ++l) {
    if (!(waiting >> l & 1) || warp[l].awaited & ~(waiting | finished)) continue;
    exchanged[l] = warp[l].offered, warp[l].state = kReady, released = 1;
  }
  if (waiting && !released) failure = "the lanes of a warp took different ways through its shuffles";
  return released;
}

static void run_warp(Thread* warp, int lanes) {
  do {
    ++warp_turn;
    for (int l = 0; l < lanes && !failure; ++l) {
      running = warp + (laneid = in_order(l, lanes));
      if (running->state != kReady) continue;
      memcpy(tid, running->tid, sizeof tid);
      slots = f64_slots = 0, ++lane_turn;
      switch_stacks(&scheduler, running->stack_pointer);
      running->slots += slots, running->f64_slots += f64_slots;
    }
  } while (!failure && release_lanes(warp, lanes));
}

// False once every thread has finished.
static int release_barrier(int count) {
  int released = 0;
  for (int t = 0; t < count && launch->lockstep; ++t) {
    if (threads[t].state == threads[0].state && threads[t].awaited == threads[0].awaited) continue;
    failure = "the threads of a block took different ways through its barriers";
  }
  for (int t = 0; t < count; ++t) {
    if (threads[t].state == kAtBlock) threads[t].state = kReady, released = 1;
  }
  return released;
}

static void run_block(int count) {
  static char* stacks;
  if (!stacks) stacks = reserve((u64)kMostThreads * kStackBytes);
  memset(shared, 0xff, launch->shared_bytes);
  for (int t = 0; t < count; ++t) {
    void** frame = (void**)(stacks + (t + 1ull) * kStackBytes) - 2;
    *frame = thread_main;  // switch_stacks pops six registers, then returns to this
    threads[t] = (Thread){frame - 6, kReady, 0, {t % ntid[0], t / ntid[0] % ntid[1], t / ntid[0] / ntid[1]}};
  }
  const int warps = (count + kWarp - 1) / kWarp;
  do {
    for (int w = 0; w < warps && !failure; ++w) {
      const int first = kWarp * in_order(w, warps);
      run_warp(threads + first, count - first < kWarp ? count - first : kWarp);
    }
  } while (!failure && release_barrier(count) && !failure);

  // A warp costs 32 times its busiest lane.
  for (int first = 0; first < count; first += kWarp) {
    u64 most = 0, most_f64 = 0;
    for (int t = first; t < first + kWarp && t < count; ++t) {
      if (threads[t].slots > most) most = threads[t].slots;
      if (threads[t].f64_slots > most_f64) most_f64 = threads[t].f64_slots;
    }
    launch->slots += kWarp * most, launch->f64_slots += kWarp * most_f64;
  }
}

// One at a time. Returns what went wrong, or null.
const char* run_grid(Launch* given) {
  launch = given, failure = 0;
  memcpy(nctaid, launch->grid, sizeof nctaid), memcpy(ntid, launch->block, sizeof ntid);
  const u32 blocks = nctaid[0] * nctaid[1] * nctaid[2];
  for (u32 k = 0; k < blocks && !failure; ++k) {
    const u32 b = in_order(k, blocks);
    ctaid[0] = b % nctaid[0], ctaid[1] = b / nctaid[0] % nctaid[1], ctaid[2] = b / nctaid[0] / nctaid[1];
    run_block(ntid[0] * ntid[1] * ntid[2]);
  }
  return failure;
}

// ---- Instructions that take more than an expression.

f32 ftz(f32 x) { return fabsf(x) < 0x1p-126f ? copysignf(0, x) : x; }

f32 fma_down(f32 a, f32 b, f32 c) {
  const f64 exact = (f64)a * b + c;
  return (f32)exact > exact ? nextafterf(exact, -INFINITY) : (f32)exact;
}

u32 ballot(u32 mask, int vote) {
  const u64* votes = exchange(mask, vote);
  u32 bits = 0;
  for (int l = 0; l < kWarp; ++l) bits |= (u32)(votes[l] != 0) << l;
  return bits & mask;
}

u32 permute_bytes(u32 low, u32 high, u32 choices) {
  u32 result = 0;
  for (int k = 0; k < 4; ++k) {
    const int choice = choices >> 4 * k & 15;
    const u8 byte = ((u64)high << 32 | low) >> 8 * (choice & 7);
    result |= (u32)(choice & 8 ? (byte & 128 ? 255 : 0) : byte) << 8 * k;
  }
  return result;
}

u64 reversed_bits(u64 x, int bits) {
  u64 result = 0;
  for (int k = 0; k < bits; ++k) result = result << 1 | (x >> k & 1);
  return result;
}
