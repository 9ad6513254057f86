#pragma once

// A design matrix that holds its widest factors as codes.

#include <utility>

#include "core/matrix.h"

namespace semicausal {

// The columns of a factor. A row has its value in the column of its code, which
// counts from 1, and zeros elsewhere. With the code 0 it has only zeros.
struct Levels {
  const int* codes;
  const double* values;
  size_t size;
};

// The dense columns come first, then those of each factor, with the widest
// last. The numbers belong to something that outlives it.
struct Design {
  Design() = default;
  // NOLINTNEXTLINE(google-explicit-constructor)
  Design(MatrixView columns, std::vector<Levels> levels = {})
      : dense(columns), factors(std::move(levels)) {}
  Design(const Matrix& columns)  // NOLINT(google-explicit-constructor)
      : dense(columns) {}

  size_t rows() const { return dense.rows(); }
  size_t cols() const {
    size_t count = dense.cols();
    for (const Levels& factor : factors) count += factor.size;
    return count;
  }
  size_t widest() const { return factors.empty() ? 0 : factors.back().size; }
  // The number of columns before the widest factor.
  size_t rest() const { return cols() - widest(); }

  MatrixView dense;
  std::vector<Levels> factors;
};

// The cross products of a design are an arrow: a dense corner, and this part
// for the widest factor, whose columns share no row.
struct Border {
  Border() = default;
  explicit Border(const Design& z)
      : diagonal(z.widest()), across(z.widest(), z.rest()) {}

  Vector diagonal;
  Matrix across;  // a row for each level, and a column for each of the corner
};

}  // namespace semicausal
