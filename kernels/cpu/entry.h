// Goes before each kernel header, once per instruction set. Exports gj_<Name>_float and _double,
// which run a range of items on the calling thread. Python calls them through ctypes.
#pragma once

#define GJ_FN inline __attribute__((always_inline))
#define GJ_APART __attribute__((noinline, flatten))
#define GJ_MEMCPY __builtin_memcpy
#define GJ_UNROLL _Pragma("GCC unroll 16")

#include "cpu/team.h"

#define GJ_ENTRY(Name, T)                                                                \
  extern "C" __attribute__((visibility("default"), flatten)) void gj_##Name##_##T(       \
      const Name<T>* fields, i64 first, i64 last, char* scratch) {                       \
    const Name<T> kernel = *fields;                                                      \
    Team team;                                                                           \
    for (i64 item = first; item < last; ++item) kernel(team, item, Scratch{scratch});    \
  }
#define GJ_KERNEL(Name) GJ_ENTRY(Name, float) GJ_ENTRY(Name, double)
