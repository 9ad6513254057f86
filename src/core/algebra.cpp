#include "core/algebra.h"

#include <algorithm>
#include <array>

#include <Eigen/Cholesky>

namespace semicausal {
namespace {

using View = Eigen::Map<const Eigen::VectorXd>;
using Span = Eigen::Map<Eigen::VectorXd>;
// Rows of all columns that stay in the cache together.
constexpr size_t kRun = 256;

}  // namespace

double dot(const double* a, const double* b, size_t count) {
  return View(a, count).dot(View(b, count));
}

void add_multiple(double factor, const double* from, double* to, size_t count) {
  Span(to, count) += factor * View(from, count);
}

void multiply(MatrixView z, const Vector& coefficients, double* out) {
  const size_t count = z.rows();
  // Every row takes the same instructions: the last block repeats earlier rows
  // and is not finished by a scalar loop, which might round differently.
  constexpr size_t kBlock = 8;
  using Block = Eigen::Matrix<double, kBlock, 1>;
  if (count < kBlock) {
    for (size_t i = 0; i < count; ++i) {
      out[i] = 0.0;
      for (size_t j = 0; j < z.cols(); ++j) out[i] += coefficients[j] * z(i, j);
    }
    return;
  }
  for (size_t next = 0; next < count; next += kBlock) {
    const size_t i = std::min(next, count - kBlock);
    Block sum = Block::Zero();
    for (size_t j = 0; j < z.cols(); ++j) {
      sum += coefficients[j] * Eigen::Map<const Block>(z.col(j) + i);
    }
    std::copy_n(sum.data(), kBlock, out + i);
  }
}

Matrix product(const Matrix& left, const Matrix& right) {
  Matrix out(left.rows(), right.cols());
  if (left.cols() == 0) return out;
  using Table = Eigen::Map<const Eigen::MatrixXd>;
  Eigen::Map<Eigen::MatrixXd>(out.col(0), out.rows(), out.cols()).noalias() =
      Table(left.col(0), left.rows(), left.cols()) *
      Table(right.col(0), right.rows(), right.cols());
  return out;
}

Matrix positive_inverse(const Matrix& matrix) {
  const size_t size = matrix.rows();
  const Eigen::LLT<Eigen::MatrixXd> factor(
      Eigen::Map<const Eigen::MatrixXd>(matrix.col(0), size, size));
  if (factor.info() != Eigen::Success) return {};
  // With L the factor, the inverse is M' M for the lower triangular M = L^-1.
  const double* lower = factor.matrixLLT().data();
  Matrix m(size, size);
  for (size_t b = 0; b < size; ++b) {
    m(b, b) = 1.0;
    for (size_t a = b; a < size; ++a) {
      const double* column = lower + a * size + a;
      m(a, b) /= column[0];
      add_multiple(-m(a, b), column + 1, m.col(b) + a + 1, size - a - 1);
    }
  }
  Matrix inverse(size, size);
  for (size_t b = 0; b < size; ++b) {
    for (size_t a = b; a < size; ++a)
      inverse(a, b) = inverse(b, a) = dot(&m(a, a), &m(a, b), size - a);
  }
  return inverse;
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
        Span(weighted.data(), run) =
            View(column, run).cwiseProduct(View(weights + done, run));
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
  const Eigen::LLT<Eigen::MatrixXd> factor(
      Eigen::Map<const Eigen::MatrixXd>(gram_.col(0), size, size));
  if (factor.info() != Eigen::Success) return {};
  const Eigen::VectorXd solution = factor.solve(View(right_.data(), size));
  if (!solution.allFinite()) return {};
  return {solution.data(), solution.data() + size};
}

}  // namespace semicausal
