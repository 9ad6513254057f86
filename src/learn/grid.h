#pragma once

// A number's grid of quantiles, and the places of its values on it.

#include "learn/data.h"

namespace semicausal::learn {

struct Axis {
  Vector points;
  Vector shares;   // of the rows nearest each point
  Vector ranks;    // of each point, as a share of the rows
  double missing;  // the share of the rows without a value
};

// The axis has at most `most_points`. Far outliers are moved in first.
Axis number_axis(const double* x, size_t count, size_t most_points);

// Writes the bin and the fraction of each number on an increasing grid. Those
// beyond the grid go to its ends.
void place_on_grid(const double* x, size_t count, const Vector& grid,
                   Byte* bins, Byte* fractions);

}  // namespace semicausal::learn
