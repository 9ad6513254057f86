#pragma once

#include "core/runtime.h"
#include "kernel/design.h"
#include "kernel/margins.h"

namespace semicausal::kernel {

// The occupied combinations of the factors. The factors' kernel is a Kronecker
// product, so it is applied to the full table one factor at a time, or if
// that is mostly empty by way of its margins.
class Cells {
 public:
  // Whether the full table is small enough to work on.
  static bool fit_in_memory(const Design& design);

  explicit Cells(const Design& design);

  size_t count() const { return places_.size(); }
  size_t of(size_t point) const { return cell_[point]; }
  // Entries visited when one number for each cell is smoothed.
  double work() const {
    return margins_ ? margins_->work() : table_size_ * (columns_.size() + 1.0);
  }

  // `in` and `out` hold `width` numbers for each cell, in whole cache lines.
  // Sets out[c] to the sum over cells d of L(c, d) in[d].
  void smooth(const Vector& bandwidth, const double* in, double* out,
              size_t width, Runtime& runtime);

  // Adds the derivative of left' L right by each log lambda to `gradient`.
  void add_slopes(const Vector& bandwidth, const double* left,
                  const double* right, size_t width, Vector& gradient,
                  Runtime& runtime);

 private:
  Vector lambdas(const Vector& bandwidth) const;
  size_t chunk_width(size_t width) const;
  TableFactor factor(size_t k, const Vector& bandwidth, size_t chunk) const;
  void fill_table(const double* in, size_t width, size_t chunk,
                  double* table) const;

  const Design& design_;
  Rows columns_;  // the factors among the covariates
  Rows levels_;
  size_t table_size_ = 1;
  Rows cell_;    // of each point
  Rows places_;  // of each cell in the full table
  std::optional<Margins> margins_;
  std::vector<Buffer> scratch_;
};

}  // namespace semicausal::kernel
