#pragma once

// Tall matrices are built and multiplied a chunk of rows at a time.

#include <algorithm>

#include "core/matrix.h"
#include "core/runtime.h"

namespace semicausal {

constexpr size_t kChunk = 128;

// Columns of kChunk numbers each.
class Chunk {
 public:
  // The products read whole tiles of this many columns.
  static constexpr size_t kTile = 4;

  explicit Chunk(size_t cols) : cols_(cols) {
    const size_t size = (cols + kTile) * kChunk;
    std::fill_n(numbers_.reserve(size), size, 0.0);
  }

  size_t cols() const { return cols_; }
  double* col(size_t j) { return numbers_.data() + j * kChunk; }
  const double* col(size_t j) const { return numbers_.data() + j * kChunk; }

 private:
  size_t cols_;
  Buffer numbers_;
};

// Adds left' right to the matrix at `out`, whose columns are `stride` apart.
struct CrossProduct {
  const double* left;
  size_t left_cols;
  const double* right;
  size_t right_cols;
  bool lower;  // whether the lower triangle is enough
  double* out;
  size_t stride;
};

void add_cross_portable(const CrossProduct& product);
void add_cross_avx2(const CrossProduct& product);

inline void add_cross(const CrossProduct& product,
                      [[maybe_unused]] Instructions instructions) {
#if SEMICAUSAL_X86
  if (instructions != Instructions::kPortable) return add_cross_avx2(product);
#endif
  add_cross_portable(product);
}

// Calls add(range, sums) on fixed parts of `count` rows, and returns the total
// of their `sums`, added in order.
template <typename Add>
Matrix sum_over_parts(size_t count, const Matrix& zero, Runtime& runtime,
                      const Add& add) {
  constexpr size_t kPart = 64 * kChunk;
  const size_t parts = ceil_divide(count, kPart);
  const size_t held = std::min(parts, 4 * runtime.threads());
  Matrix total = zero;
  for (size_t done = 0; done < parts; done += held) {
    std::vector<Matrix> sums(std::min(held, parts - done), zero);
    runtime.parallel_for(sums.size(), [&](size_t k, size_t) {
      const size_t first = (done + k) * kPart;
      add(Range{first, std::min(count, first + kPart)}, sums[k]);
    });
    for (const Matrix& sum : sums) {
      for (size_t k = 0; k < zero.rows() * zero.cols(); ++k)
        total.col(0)[k] += sum.col(0)[k];
    }
  }
  return total;
}

}  // namespace semicausal
