#pragma once

// Tall matrices are built and multiplied a chunk of rows at a time.

#include <algorithm>

#include "core/algebra.h"
#include "core/matrix.h"
#include "core/runtime.h"

namespace semicausal {

constexpr size_t kChunk = 128;
// The rows of one task.
constexpr size_t kPartRows = 32 * kChunk;

// Columns of kChunk numbers each, which start as zeros.
class Chunk {
 public:
  // The products read whole tiles of this many columns.
  static constexpr size_t kTile = 4;

  explicit Chunk(size_t cols) : cols_(cols) {
    numbers_.reserve((cols + kTile) * kChunk);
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

// Adds `sign` times left * right to `out`. The columns of `left` and `out` are
// `stride` apart, and entry (k, j) of `right` is at k * down + j * across.
struct Product {
  const double* left;
  const double* right;
  double* out;
  size_t rows;
  size_t depth;
  size_t cols;
  size_t stride;
  size_t down;
  size_t across;
  double sign = 1.0;
  bool upper = false;  // whether `left` is zero below its diagonal
};

struct DenseLoops {
  void (*add_cross)(const CrossProduct&);
  void (*add_product)(const Product&);
};

DenseLoops portable_dense_loops();
DenseLoops avx2_dense_loops();
DenseLoops avx512_dense_loops();

inline DenseLoops dense_loops([[maybe_unused]] Instructions instructions) {
#if SEMICAUSAL_X86
  if (instructions == Instructions::kAvx512) return avx512_dense_loops();
  if (instructions == Instructions::kAvx2) return avx2_dense_loops();
#endif
  return portable_dense_loops();
}

inline void add_cross(const CrossProduct& product, Instructions instructions) {
  dense_loops(instructions).add_cross(product);
}

// Calls add(range, sums) on fixed parts of `count` rows, and returns the total
// of their `sums`, added in order. `total` comes as zeros of their size.
template <typename Add>
Matrix sum_over_parts(size_t count, Matrix total, Runtime& runtime,
                      const Add& add) {
  constexpr size_t kRoom = size_t{1} << 18U;
  const size_t parts = ceil_divide(count, kPartRows);
  if (parts == 1) {
    add(Range{0, count}, total);
    runtime.poll();
    return total;
  }
  const size_t size = total.rows() * total.cols();
  std::vector<Matrix> sums(
      std::min(parts, std::max(4 * runtime.threads(), kRoom / (1 + size))));
  for (size_t done = 0; done < parts; done += sums.size()) {
    sums.resize(std::min(sums.size(), parts - done));
    runtime.parallel_for(sums.size(), [&](size_t k, size_t) {
      const size_t first = (done + k) * kPartRows;
      sums[k] = Matrix(total.rows(), total.cols());
      add(Range{first, std::min(count, first + kPartRows)}, sums[k]);
    });
    for (const Matrix& sum : sums)
      add_multiple(1.0, sum.col(0), total.col(0), size);
  }
  return total;
}

}  // namespace semicausal
