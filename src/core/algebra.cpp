#include "core/algebra.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <Eigen/Cholesky>

// Eigen's own vector code is switched off in Makevars, as GCC warns about it
// hundreds of times. So the loops that take the time are written on packs.
#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET
#include "core/chunk.h"
#include "core/vector_math.h"

namespace semicausal {
namespace {

// Rows of all columns that stay in the cache together.
constexpr size_t kRun = 256;
// A triangular matrix is worked out this many columns at a time.
constexpr size_t kPanel = 4;

// Turns the lower triangle into Cholesky's factor, if there is one.
bool factorise(Matrix& a, const DenseLoops& loops) {
  const size_t size = a.rows();
  for (size_t first = 0; first < size; first += kPanel) {
    const size_t last = std::min(size, first + kPanel);
    loops.add_product({&a(first, 0), &a(first, 0), &a(first, first),
                       size - first, first, last - first, size, size, 1, -1.0});
    for (size_t j = first; j < last; ++j) {
      for (size_t k = first; k < j; ++k)
        add_multiple(-a(j, k), &a(j, k), &a(j, j), size - j);
      if (!(a(j, j) > 0.0)) return false;
      const double scale = 1.0 / std::sqrt(a(j, j));
      for (size_t i = j; i < size; ++i) a(i, j) *= scale;
    }
  }
  return true;
}

// The transposed inverse of a lower triangle.
Matrix upper_inverse(const Matrix& lower, const DenseLoops& loops) {
  const size_t size = lower.rows();
  Matrix u(size, size);
  for (size_t first = 0; first < size; first += kPanel) {
    const size_t last = std::min(size, first + kPanel);
    loops.add_product({u.col(0), lower.col(0) + first, u.col(first), first,
                       first, last - first, size, size, 1, -1.0, true});
    for (size_t j = first; j < last; ++j) {
      u(j, j) = 1.0;
      for (size_t k = first; k < j; ++k)
        add_multiple(-lower(j, k), u.col(k), u.col(j), k + 1);
      const double scale = 1.0 / lower(j, j);
      for (size_t i = 0; i <= j; ++i) u(i, j) *= scale;
    }
  }
  return u;
}

}  // namespace

double dot(const double* a, const double* b, size_t count) {
  Pack even = {};
  Pack odd = {};
  size_t i = 0;
  for (; i + 2 * kLanes <= count; i += 2 * kLanes) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + kLanes) * load(b + i + kLanes);
  }
  even += odd;
  for (; i + kLanes <= count; i += kLanes) even += load(a + i) * load(b + i);
  double sum = total(even);
  for (; i < count; ++i) sum += a[i] * b[i];
  return sum;
}

void add_multiple(double factor, const double* from, double* to, size_t count) {
  size_t i = 0;
#pragma GCC unroll 2
  for (; i + kLanes <= count; i += kLanes)
    store(to + i, load(to + i) + factor * load(from + i));
  if (i < count) to[i] += factor * from[i];
}

Extremes extremes(const double* values, size_t count) {
  constexpr size_t kPacks = 4;
  Pack low[kPacks];
  Pack high[kPacks];
  Bits missing = {};
  for (size_t k = 0; k < kPacks; ++k) high[k] = -(low[k] = splat(kInfinity));
  size_t i = 0;
  for (; i + kPacks * kLanes <= count; i += kPacks * kLanes) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      const Pack own = load(values + i + k * kLanes);
      low[k] = own < low[k] ? own : low[k];
      high[k] = larger(own, high[k]);
      missing |= (Bits)(own != own);  // NOLINT(misc-redundant-expression)
    }
  }
  Extremes found{kInfinity, -kInfinity, (missing[0] | missing[1]) != 0};
  for (size_t k = 0; k < kPacks; ++k) {
    found.low = std::min(found.low, -largest(-low[k]));
    found.high = std::max(found.high, largest(high[k]));
  }
  for (; i < count; ++i) {
    found = {std::min(found.low, values[i]), std::max(found.high, values[i]),
             found.has_missing || std::isnan(values[i])};
  }
  return found;
}

void multiply(MatrixView z, const Vector& coefficients, double* out) {
  const size_t count = z.rows();
  // Every row takes the same instructions: the last block repeats earlier rows
  // and is not finished by a scalar loop, which might round differently.
  constexpr size_t kBlock = 4 * kLanes;
  if (count < kBlock) {
    for (size_t i = 0; i < count; ++i) {
      out[i] = 0.0;
      for (size_t j = 0; j < z.cols(); ++j) out[i] += coefficients[j] * z(i, j);
    }
    return;
  }
  for (size_t next = 0; next < count; next += kBlock) {
    const size_t i = std::min(next, count - kBlock);
    Pack sums[4] = {};
    for (size_t j = 0; j < z.cols(); ++j) {
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 4; ++k)
        sums[k] += coefficients[j] * load(z.col(j) + i + k * kLanes);
    }
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < 4; ++k) store(out + i + k * kLanes, sums[k]);
  }
}

Matrix product(MatrixView left, MatrixView right, Instructions instructions) {
  Matrix out(left.rows(), right.cols());
  dense_loops(instructions)
      .add_product({left.col(0), right.col(0), out.col(0), out.rows(),
                    left.cols(), out.cols(), out.rows(), 1, right.rows()});
  return out;
}

Cholesky::Cholesky(Matrix matrix, Instructions instructions)
    : lower_(std::move(matrix)),
      instructions_(instructions),
      exists_(factorise(lower_, dense_loops(instructions))) {}

Vector Cholesky::solve(Vector right) const {
  const size_t size = right.size();
  for (size_t j = 0; j < size; ++j) {
    right[j] /= lower_(j, j);
    add_multiple(-right[j], lower_.col(j) + j + 1, right.data() + j + 1,
                 size - j - 1);
  }
  for (size_t j = size; j-- > 0;) {
    right[j] -= dot(lower_.col(j) + j + 1, right.data() + j + 1, size - j - 1);
    right[j] /= lower_(j, j);
  }
  return right;
}

Vector Cholesky::inverse_diagonal() const {
  const Matrix u = upper_inverse(lower_, dense_loops(instructions_));
  Vector diagonal(u.rows());
  for (size_t j = 0; j < u.cols(); ++j) {
    for (size_t i = 0; i <= j; ++i) diagonal[i] += u(i, j) * u(i, j);
  }
  return diagonal;
}

// It is u u', whose upper triangle is enough.
Matrix Cholesky::inverse() const {
  const size_t size = lower_.rows();
  const DenseLoops loops = dense_loops(instructions_);
  const Matrix u = upper_inverse(lower_, loops);
  Matrix out(size, size);
  for (size_t first = 0; first < size; first += kPanel) {
    const size_t last = std::min(size, first + kPanel);
    loops.add_product({u.col(first), u.col(first) + first, out.col(first), last,
                       size - first, last - first, size, size, 1});
  }
  for (size_t b = 0; b < size; ++b) {
    for (size_t a = b + 1; a < size; ++a) out(a, b) = out(b, a);
  }
  return out;
}

Matrix positive_inverse(Matrix matrix, Instructions instructions) {
  const Cholesky factor(std::move(matrix), instructions);
  return factor.exists() ? factor.inverse() : Matrix();
}

void NormalEquations::add(MatrixView z, size_t first, size_t count,
                          const double* weights, const double* responses) {
  std::array<double, kRun> weighted;
  for (size_t done = 0; done < count; done += kRun) {
    const size_t run = std::min(kRun, count - done);
    for (size_t a = 0; a < z.cols(); ++a) {
      const double* column = z.col(a) + first + done;
      if (responses != nullptr) right_[a] += dot(column, responses + done, run);
      if (weights != nullptr) {
        for (size_t i = 0; i < run; i += kLanes) {
          store(&weighted[i], load_some(column + i, run - i) *
                                  load_some(weights + done + i, run - i));
        }
        column = weighted.data();
      }
      for (size_t b = 0; b <= a; ++b) {
        gram_(a, b) += dot(column, z.col(b) + first + done, run);
      }
    }
  }
}

Vector NormalEquations::solve() const {
  const size_t size = right_.size();
  if (size == 0) return {};
  const Eigen::LLT<Eigen::MatrixXd> factor(
      Eigen::Map<const Eigen::MatrixXd>(gram_.col(0), size, size));
  if (factor.info() != Eigen::Success) return {};
  const Eigen::VectorXd solution =
      factor.solve(Eigen::Map<const Eigen::VectorXd>(right_.data(), size));
  if (!solution.allFinite()) return {};
  return {solution.data(), solution.data() + size};
}

}  // namespace semicausal
