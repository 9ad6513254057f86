// Compares the core's fast routines with plain loops, where there is no R.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <stdexcept>

#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET
#include "core/algebra.h"
#include "core/chunk.h"
#include "core/glm.h"
#include "core/random.h"
#include "core/vector_math.h"
#include "kernel/criterion.h"

// RcppParallel reports an unknown back end through R.
extern "C" void REprintf(const char*, ...) {}

namespace semicausal {
namespace {

// The largest of some errors. It stays NaN once it has seen one.
struct Worst {
  void add(double found, double expected) {
    const double gap = std::abs(found - expected);
    if (std::isnan(gap) || gap > error) error = gap;
  }

  double error = 0.0;
};

Matrix uniforms(size_t rows, size_t cols, unsigned seed) {
  RandomStream random(seed, 0);
  Matrix x(rows, cols);
  std::generate_n(x.col(0), rows * cols, [&] { return random.uniform(); });
  return x;
}

Runtime on_threads(size_t threads) {
  return {threads, best_instructions(), [](size_t) {}};
}

double exp_error() {
  Worst worst;
  for (double x = 0.0; x > -590.0; x -= 0.0137)
    worst.add(exp_negative(splat(x))[1] / std::exp(x), 1.0);
  worst.add(exp_negative(splat(-1e200))[0], 0.0);
  return worst.error;
}

double product_error() {
  Worst worst;
  for (size_t rows = 1; rows < 40; ++rows) {
    const Matrix a = uniforms(rows, 11, 1);
    const Matrix b = uniforms(11, 1 + rows % 7, 2);
    const Matrix fast = product(a, b, best_instructions());
    Vector first(rows);
    multiply(a, Vector(b.col(0), b.col(1)), first.data());
    for (size_t i = 0; i < rows; ++i) {
      worst.add(first[i], fast(i, 0));
      for (size_t j = 0; j < b.cols(); ++j) {
        double sum = 0.0;
        for (size_t k = 0; k < b.rows(); ++k) sum += a(i, k) * b(k, j);
        worst.add(fast(i, j), sum);
      }
    }
  }
  return worst.error;
}

double inverse_error() {
  constexpr size_t kSize = 13;
  const Matrix x = uniforms(kChunk, kSize, 3);
  Chunk chunk(kSize);
  std::copy_n(x.col(0), kChunk * kSize, chunk.col(0));
  Matrix gram(kSize, kSize);
  add_cross(
      {chunk.col(0), kSize, chunk.col(0), kSize, false, gram.col(0), kSize},
      best_instructions());
  const Matrix unit = product(gram, positive_inverse(gram));
  Worst worst;
  for (size_t a = 0; a < kSize; ++a) {
    for (size_t b = 0; b < kSize; ++b) {
      const double sum =
          std::inner_product(x.col(a), x.col(a + 1), x.col(b), 0.0);
      worst.add(gram(a, b), sum);
      worst.add(dot(x.col(a), x.col(b), kChunk), sum);
      worst.add(unit(a, b), a == b ? 1.0 : 0.0);
    }
  }
  return worst.error;
}

// At the maximum, the residuals are orthogonal to each column.
double logit_error() {
  constexpr size_t kRows = 501;
  const Matrix z = uniforms(kRows, 5, 4);
  const Matrix chance = uniforms(kRows, 1, 5);
  BinaryCounts counts;
  for (size_t i = 0; i < kRows; ++i) {
    counts.ones.push_back(chance(i, 0) < z(i, 0) ? 1.0 : 0.0);
    counts.zeros.push_back(1.0 - counts.ones.back());
  }
  const BinaryFit fit = fit_binary({MatrixView(z), Link::kLogit}, counts,
                                   {Vector(z.cols()), 1e-9, {}, {}});
  if (!fit.converged) return kNaN;
  Vector gradient(z.cols());
  for (size_t i = 0; i < kRows; ++i) {
    double index = 0.0;
    for (size_t j = 0; j < z.cols(); ++j) index += z(i, j) * fit.theta[j];
    const double residual = counts.ones[i] - 1.0 / (1.0 + std::exp(-index));
    for (size_t j = 0; j < z.cols(); ++j) gradient[j] += residual * z(i, j);
  }
  Worst worst;
  for (const double slope : gradient) worst.add(slope, 0.0);
  return worst.error;
}

// Leave-one-out means over two continuous covariates and a factor.
class KernelCase {
 public:
  KernelCase() {
    for (size_t i = 0; i < kRows; ++i) {
      y_.push_back(std::sin(6 * x_(i, 0)) + x_(i, 1) * x_(i, 2));
      x_(i, 2) = std::floor(3 * x_(i, 2));
    }
  }

  // Only equal weights can use the symmetric sums.
  Matrix means(kernel::Route route, bool equal, size_t threads) const {
    Runtime runtime = on_threads(threads);
    return kernel::Smoother(design(), bandwidth_, route)
        .means(y_, weights(equal), runtime);
  }

  double error(kernel::Route route, bool equal) const {
    const Matrix fast = means(route, equal, 2);
    const Matrix w = weights(equal);
    Worst worst;
    for (size_t i = 0; i < kRows; ++i)
      worst.add(fast(i, 0), plain_mean(i, w, bandwidth_));
    return worst.error;
  }

  // Of the criterion, and of its gradient against central differences.
  double criterion_error(kernel::Route route, bool rough = false) const {
    constexpr double kStep = 1e-4;
    Runtime runtime = on_threads(2);
    const kernel::Evaluation fast =
        kernel::Criterion(design(), y_, bandwidth_, route)
            .evaluate(bandwidth_, rough, runtime);
    Worst worst;
    worst.add(fast.value, plain_criterion(0, 0.0));
    for (size_t j = 0; j < bandwidth_.size(); ++j) {
      worst.add(fast.gradient[j],
                (plain_criterion(j, kStep) - plain_criterion(j, -kStep)) /
                    (2 * kStep));
    }
    return worst.error;
  }

  double threads_error() const {
    Worst worst;
    for (const auto route : {kernel::Route::kDirect, kernel::Route::kLinear}) {
      for (const bool equal : {false, true}) {
        const Matrix one = means(route, equal, 1);
        const Matrix three = means(route, equal, 3);
        for (size_t i = 0; i < kRows; ++i) worst.add(three(i, 0), one(i, 0));
      }
    }
    return worst.error;
  }

 private:
  static constexpr size_t kRows = 601;

  kernel::Design design() const {
    using kernel::Kind;
    Rows all(kRows);
    std::iota(all.begin(), all.end(), 0);
    return {x_,        {Kind::kContinuous, Kind::kContinuous, Kind::kUnordered},
            {true, 2}, all,
            all,       true,
            {},        {}};
  }

  static Matrix weights(bool equal) {
    return equal ? Matrix(kRows, 1, 1.0) : uniforms(kRows, 1, 8);
  }

  double plain_mean(size_t i, const Matrix& w, const Vector& h) const {
    double sum = 0.0;
    double total = 0.0;
    for (size_t j = 0; j < kRows; ++j) {
      if (j == i) continue;
      const double u = (x_(i, 0) - x_(j, 0)) / h[0];
      const double v = (x_(i, 1) - x_(j, 1)) / h[1];
      const double weight = w(j, 0) * std::exp(-(u * u + v * v) / 2) *
                            (x_(i, 2) == x_(j, 2) ? 1.0 : h[2]);
      sum += weight * y_[j];
      total += weight;
    }
    return sum / total;
  }

  // With the log of one bandwidth moved by `step`.
  double plain_criterion(size_t column, double step) const {
    Vector h = bandwidth_;
    h[column] *= std::exp(step);
    const Matrix w = weights(true);
    double sum = 0.0;
    for (size_t i = 0; i < kRows; ++i)
      sum += std::pow(y_[i] - plain_mean(i, w, h), 2);
    return sum / kRows;
  }

  Matrix x_ = uniforms(kRows, 3, 6);
  Vector y_;
  Vector bandwidth_ = {0.1, 0.2, 0.3};
};

// Each task of a nested loop runs once, and what one throws reaches the caller.
double runtime_error() {
  Runtime runtime = on_threads(3);
  Matrix visits(100, 5);
  runtime.parallel_nested(visits.cols(), [&](size_t j, size_t) {
    runtime.parallel_for(visits.rows(),
                         [&](size_t i, size_t) { ++visits(i, j); });
  });
  Worst worst;
  for (const double* v = visits.col(0); v != visits.col(visits.cols()); ++v)
    worst.add(*v, 1.0);
  try {
    runtime.parallel_for(50, [](size_t i, size_t) {
      if (i == 37) throw std::range_error("a task failed");
    });
  } catch (const std::range_error&) {
    return worst.error;
  }
  return kNaN;
}

int count_failures() {
  using kernel::Route;
  int failures = 0;
  const auto check = [&](const char* name, double error, double tolerance) {
    const bool passed = error <= tolerance;
    std::printf("%-24s error %.1e%s\n", name, error, passed ? "" : " FAILED");
    failures += passed ? 0 : 1;
  };
  const KernelCase sums;
  check("exp", exp_error(), 2e-13);
  check("products", product_error(), 1e-13);
  check("cross product, inverse", inverse_error(), 1e-12);
  check("logit", logit_error(), 1e-8);
  check("direct sums", sums.error(Route::kDirect, false), 1e-12);
  check("symmetric sums", sums.error(Route::kDirect, true), 1e-12);
  check("linear sums", sums.error(Route::kLinear, false), 1e-8);
  check("direct criterion", sums.criterion_error(Route::kDirect), 1e-8);
  check("linear criterion", sums.criterion_error(Route::kLinear), 1e-8);
  check("single precision", sums.criterion_error(Route::kDirect, true), 1e-6);
  check("one thread or three", sums.threads_error(), 0.0);
  check("nested loops, failures", runtime_error(), 0.0);
  return failures;
}

}  // namespace
}  // namespace semicausal

int main() { return semicausal::count_failures(); }
