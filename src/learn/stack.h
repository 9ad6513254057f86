#pragma once

// The mix of a stack's members that predicts its target best.

#include "core/matrix.h"
#include "core/runtime.h"
#include "learn/data.h"

namespace semicausal::learn {

struct Mix {
  Vector weights;  // none is negative
  double intercept;
};

// `index` has a column of each member's predictions, as logits for a binary
// target.
Mix mix_members(MatrixView index, const Target& target, Runtime& runtime);

}  // namespace semicausal::learn
