#pragma once

#include <optional>

#include "core/runtime.h"
#include "kernel/loops.h"

namespace semicausal::kernel {

// The kernel of unordered factors on a table that is mostly empty. A factor's
// matrix is 1 - lambda within a level, plus lambda everywhere. So their product
// is a weighted sum over the table's margins, one for each subset of the
// factors. Many cells of the margins hold the same occupied cells, and each
// distinct such total is made only once.
class Margins {
 public:
  // `places` are the occupied cells of a table whose last factor runs fastest.
  // There is no result if it would take more than `most_work`.
  static std::optional<Margins> of(const Rows& places, const Rows& levels,
                                   double most_work);

  // These three are as in Cells, with a lambda for each factor.
  double work() const { return 2.0 * additions_.size() + totals_; }
  void smooth(const Vector& lambdas, const double* in, double* out,
              size_t width, Runtime& runtime);
  Vector slopes(const Vector& lambdas, const double* left, const double* right,
                size_t width, Runtime& runtime);

 private:
  class Builder;
  using Indices = std::vector<std::uint32_t>;

  size_t cells_ = 0;
  size_t totals_ = 0;  // the cells come first
  std::vector<Addition> additions_;
  // The totals in each margin. Bit k of its number says that it keeps factor k.
  std::vector<Indices> margins_;
  std::vector<Buffer> scratch_;
};

}  // namespace semicausal::kernel
