# Builds the cpu backend: one plain shared library per instruction set. Separate libraries keep the
# linker from mixing an AVX-512 copy of an inline function into the baseline code.
cmake_minimum_required(VERSION 3.18)
project(gpujump_kernels LANGUAGES CXX)

option(GPUJUMP_WIDEST_ONLY "Build kernels for the widest instruction set alone (quicker edits)" OFF)

if(MSVC)
  message(FATAL_ERROR "The cpu kernels use the vector types of GCC and Clang")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.h)
list(SORT headers)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})

# engine/sources.py::source_digest computes the same digest.
set(digests "")
set(units "")
foreach(header IN LISTS headers)
  file(SHA256 "${CMAKE_CURRENT_SOURCE_DIR}/${header}" digest)
  string(APPEND digests "${digest}")
  file(STRINGS "${header}" declares_kernel REGEX "^GJ_KERNEL\\(")
  if(declares_kernel)
    set(unit "${CMAKE_CURRENT_BINARY_DIR}/units/${header}.cpp")
    file(CONFIGURE OUTPUT "${unit}" CONTENT "#include \"${header}\"\n")
    list(APPEND units "${unit}")
  endif()
endforeach()
string(SHA256 digest "${digests}")
set_source_files_properties(cpu/library.cpp PROPERTIES
  COMPILE_DEFINITIONS GJ_SOURCE_DIGEST="${digest}" SKIP_PRECOMPILE_HEADERS ON)

function(add_kernels name sources)
  add_library(${name} MODULE cpu/library.cpp ${sources})
  set_target_properties(${name} PROPERTIES PREFIX "kernels_" SUFFIX ".so")
  target_include_directories(${name} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_precompile_headers(${name} PRIVATE cpu/entry.h)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wno-unknown-pragmas
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
    -fno-exceptions -fno-math-errno -fno-trapping-math -ffp-contract=fast ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION gpujump/_native COMPONENT native)
endfunction()

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  add_kernels(baseline "${units}")
else()
  if(GPUJUMP_WIDEST_ONLY)
    add_kernels(baseline "")
  else()
    add_kernels(baseline "${units}")
    add_kernels(avx2 "${units}" -mavx2 -mfma)
  endif()
  add_kernels(avx512 "${units}" -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
endif()
