# Builds the cpu backend: one plain shared library per instruction set. Separate libraries keep the
# linker from mixing an AVX-512 copy of an inline function into the baseline code.
cmake_minimum_required(VERSION 3.18)
project(gpujump_kernels LANGUAGES CXX)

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

# Python asks this part whether the processor runs the rest, so it needs no instruction set.
add_library(questions OBJECT cpu/library.cpp)
set_target_properties(questions PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_definitions(questions PRIVATE GJ_SOURCE_DIGEST="${digest}")

function(add_kernels name)
  add_library(${name} MODULE $<TARGET_OBJECTS:questions> ${units})
  set_target_properties(${name} PROPERTIES PREFIX "kernels_" SUFFIX ".so")
  target_include_directories(${name} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_precompile_headers(${name} PRIVATE cpu/entry.h)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wno-unknown-pragmas
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
    -fno-exceptions -fno-math-errno -fno-trapping-math -ffp-contract=fast ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION gpujump/_native COMPONENT native)
endfunction()

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
set(sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  list(APPEND sets avx2 avx512)
endif()

# A third of the work, for an install that stays on this machine.
if("$ENV{GPUJUMP_THIS_CPU}")
  file(CONFIGURE OUTPUT widest.cpp CONTENT "#define GJ_SOURCE_DIGEST \"\"
#include \"@CMAKE_CURRENT_SOURCE_DIR@/cpu/library.cpp\"
int main() { return gj_instruction_sets() - 1; }\n" @ONLY)
  try_run(widest compiled "${CMAKE_CURRENT_BINARY_DIR}" "${CMAKE_CURRENT_BINARY_DIR}/widest.cpp")
  list(GET sets ${widest} sets)
endif()

foreach(name IN LISTS sets)
  add_kernels(${name} ${flags_${name}})
endforeach()
