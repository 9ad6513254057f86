#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace semicausal {

using std::size_t;
using Vector = std::vector<double>;
using Rows = std::vector<size_t>;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
// In place of an index.
constexpr size_t kNone = std::numeric_limits<size_t>::max();

constexpr size_t ceil_divide(size_t count, size_t size) {
  return (count + size - 1) / size;
}

// Rows first, ..., last - 1.
struct Range {
  size_t size() const { return last - first; }

  size_t first;
  size_t last;
};

// A column-major matrix that owns its numbers.
class Matrix {
 public:
  Matrix() = default;
  Matrix(size_t rows, size_t cols, double value = 0.0)
      : rows_(rows), cols_(cols), data_(rows * cols, value) {}
  Matrix(size_t rows, size_t cols, const double* first)
      : rows_(rows), cols_(cols), data_(first, first + rows * cols) {}

  size_t rows() const { return rows_; }
  size_t cols() const { return cols_; }
  double* col(size_t j) { return data_.data() + j * rows_; }
  const double* col(size_t j) const { return data_.data() + j * rows_; }
  double& operator()(size_t i, size_t j) { return col(j)[i]; }
  double operator()(size_t i, size_t j) const { return col(j)[i]; }

  // Keeps the storage, and leaves the contents unspecified.
  void reshape(size_t rows, size_t cols) {
    rows_ = rows;
    cols_ = cols;
    data_.resize(rows * cols);
  }

 private:
  size_t rows_ = 0;
  size_t cols_ = 0;
  Vector data_;
};

// A column-major matrix whose numbers belong to something that outlives it.
class MatrixView {
 public:
  MatrixView() = default;
  MatrixView(size_t rows, size_t cols, const double* first)
      : rows_(rows), cols_(cols), first_(first) {}
  MatrixView(const Matrix& owner)  // NOLINT(google-explicit-constructor)
      : MatrixView(owner.rows(), owner.cols(), owner.col(0)) {}

  size_t rows() const { return rows_; }
  size_t cols() const { return cols_; }
  const double* col(size_t j) const { return first_ + j * rows_; }
  double operator()(size_t i, size_t j) const { return col(j)[i]; }

 private:
  size_t rows_ = 0;
  size_t cols_ = 0;
  const double* first_ = nullptr;
};

// Work space that starts on a cache line, for the vector loops.
class Buffer {
 public:
  static constexpr size_t kLine = 8;

  // Makes room for `size` numbers. If it has to grow, they are all zero.
  double* reserve(size_t size) {
    const size_t lines = ceil_divide(size, kLine);
    if (lines > lines_.size()) {
      lines_ = std::vector<Line>();
      lines_.resize(lines);
    }
    return data();
  }
  size_t size() const { return lines_.size() * kLine; }
  double* data() { return reinterpret_cast<double*>(lines_.data()); }
  const double* data() const {
    return reinterpret_cast<const double*>(lines_.data());
  }

 private:
  struct alignas(kLine * sizeof(double)) Line {
    double values[kLine];
  };
  std::vector<Line> lines_;
};

}  // namespace semicausal
