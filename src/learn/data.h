#pragma once

// What the learners learn from. The numbers belong to the caller.

#include <cmath>
#include <cstdint>
#include <vector>

#include "core/matrix.h"

namespace semicausal::learn {

using Byte = std::uint8_t;
constexpr size_t kMostBins = 256;
// A fraction counts these parts of the way to the next point of the grid.
constexpr double kFractions = 256.0;

// A covariate. A number's bin is the last point of its grid that is not above
// it, or `size - 1` if it is missing. A factor's bin is its level.
struct Feature {
  size_t size;
  bool categorical;
  const Byte* bins;
  const Byte* fractions;  // null if every value is on the grid
  const int* groups;      // from 1, for a factor with too many levels to code
  size_t group_count;
};

struct Features {
  bool is_arm(size_t feature) const {
    return has_arm && feature + 1 == columns.size();
  }

  std::vector<Feature> columns;
  bool has_arm = false;  // as the last column
};

// A row's pull on its index, and the curvature of its loss.
struct Slope {
  double pull;
  double curvature;
};

// A binary target is fitted on the logit scale.
struct Target {
  double weight(size_t row) const {
    return weights == nullptr ? 1.0 : weights[row];
  }

  // The best constant index for some rows, finite even without events.
  double constant(const Rows& rows) const {
    double total = binary ? 0.5 : 0.0;
    double size = binary ? 1.0 : 1e-300;
    for (const size_t i : rows) {
      total += weight(i) * y[i];
      size += weight(i);
    }
    return binary ? std::log(total / (size - total)) : total / size;
  }

  const double* y;
  const double* weights;  // in rows' worth of information, or null
  bool binary;
};

// Each row's fold, from 1, in each random split of the sample.
struct Folds {
  size_t models() const { return splits * count; }

  // The rows that a model is fitted to, or else those that it leaves out.
  Rows rows_of(size_t model, bool training) const {
    const int* fold = of_row + rows * (model / count);
    const int own = 1 + static_cast<int>(model % count);
    size_t size = 0;
    for (size_t i = 0; i < rows; ++i) size += (fold[i] != own) == training;
    Rows chosen(size + 1);
    for (size_t i = 0, k = 0; i < rows; ++i) {
      chosen[k] = i;
      k += (fold[i] != own) == training;
    }
    chosen.pop_back();
    return chosen;
  }

  const int* of_row;
  size_t rows;
  size_t splits;
  size_t count;
};

// At most `most` of the rows, evenly spread.
inline Rows thinned(const Rows& rows, size_t most) {
  if (rows.size() <= most) return rows;
  Rows kept(most);
  const double step = static_cast<double>(rows.size()) / most;
  for (size_t k = 0; k < most; ++k)
    kept[k] = rows[static_cast<size_t>(k * step)];
  return kept;
}

}  // namespace semicausal::learn
