#pragma once

// What is done with learners' predictions, row by row.

#include <algorithm>

#include "core/runtime.h"
#include "learn/data.h"

namespace semicausal::learn {

// A forest or a kernel can give a chance of 0.
constexpr double kLeastChance = 1e-5;

// How a target's means relate to the index on which fits are added up.
struct Scale {
  double index(double mean) const {
    if (!binary) return (mean - centre) / unit;
    const double chance = std::clamp(mean, kLeastChance, 1 - kLeastChance);
    return std::log(chance / (1 - chance));
  }

  double mean(double index) const {
    const double value = std::clamp(centre + unit * index, low, high);
    return binary ? 1.0 / (1.0 + std::exp(-value)) : value;
  }

  bool binary;
  double centre = 0.0;
  double unit = 1.0;
  double low = -kInfinity;
  double high = kInfinity;
};

// A learner's means, with a column for each arm.
struct ArmMeans {
  double own(size_t row) const {
    return means(row, arm == nullptr ? 0 : arm[row] - 1);
  }

  MatrixView means;
  const int* arm;  // of each row, from 1; without arms, null
};

// The share of the squared error, or of a binary target's deviance, that the
// means explain.
double explained_share(const ArmMeans& fitted, const Target& target,
                       Runtime& runtime);

}  // namespace semicausal::learn
