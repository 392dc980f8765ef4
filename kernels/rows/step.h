// What one step of a row plan sees. A step makes a series or a scalar from earlier steps;
// engine/plan.py writes the program, and each operation has its NumPy twin in engine/ops/.
// A step's calls to the team must not depend on the row's values, except through `team.any`.
#pragma once

#include "rows/terms.h"

namespace gj {

// Mirrored by engine/plan.py.
struct Instruction {
  i64 operation;
  i64 offset;     // of the step's buffer in the workspace, in values
  i64 inputs[3];  // the numbers of earlier steps
  i64 input_offsets[3];
  i64 integers[3];
  double reals[4];
};

template <class T>
struct Series : Buffer<T> {
  int n;
};

// A float row is multiplied by `scale`, a power of two, so that high powers do not underflow. All
// series and scalars of a step are in those units; the node's degree takes results back.
template <class T>
struct Row {
  i64 number;
  T scale;
  T largest;  // magnitude, before scaling
  Buffer<T> workspace;
  Buffer<T> scalars;    // by step
  Buffer<T> seconds;    // by step, for those that give two scalars
  Buffer<int> lengths;  // by step
  const T* given;       // this row of the first given series
  i64 given_stride;     // from one given series to the next
  u64 id;

  // Chooses the scale that brings a float row's largest return to between 16 and 32, which leaves
  // room for its 20th power and for the 8th power of one a million times smaller. Gives the power
  // of two taken out.
  GJ_FN int choose_scale() {
    scale = T(1);
    if constexpr (kIsDouble<T>) {
      return 0;
    } else {
      const int exponent = largest == 0 ? 0 : max(int(bit_cast<u32>(largest) >> 23) - 127 - 4, -126);
      scale = bit_cast<T>(u32(127 - exponent) << 23);
      return exponent;
    }
  }

  GJ_FN void apply_scale(Team& team) const {
    if constexpr (!kIsDouble<T>) team.fill(workspace, lengths[0], [x = workspace, by = scale](auto i) { return x[i] * by; });
  }
};

template <class T>
struct Step {
  Team& team;
  const Row<T>& row;
  int number;
  const Instruction& own;

  GJ_FN const Instruction& instruction() const { return own; }
  GJ_FN int integer(int k) const { return int(instruction().integers[k]); }
  GJ_FN T real(int k) const { return T(instruction().reals[k]); }
  GJ_FN T scalar(int k) const { return row.scalars[int(instruction().inputs[k])]; }
  GJ_FN T second_scalar(int k) const { return row.seconds[int(instruction().inputs[k])]; }
  GJ_FN Series<T> series(int k) const {
    return {row.workspace + int(own.input_offsets[k]), row.lengths[int(own.inputs[k])]};
  }

  GJ_FN void result(T value) const { row.scalars[number] = value; }
  GJ_FN void result(T value, T second) const { result(value), row.seconds[number] = second; }

  GJ_FN void result_if(bool exists, T value) const { result(exists ? value : not_a_number<T>()); }

  // The step's own buffer, as long as the row is wide, declared to hold a series of n values.
  GJ_FN Buffer<T> output(int n) const {
    row.lengths[number] = max(n, 0);
    return row.workspace + int(instruction().offset);
  }

  template <class Value>
  GJ_FN void fill(int n, Value value) const { team.fill(output(n), n, value); }

  // A sum with no terms is NaN: the row is too short for it.
  template <class Term>
  GJ_FN void sum(int n, Term term) const { result_if(n > 0, team.sum(n, term)); }
};

}  // namespace gj
