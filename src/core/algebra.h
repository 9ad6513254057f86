#pragma once

// The few dense operations that the estimators need. Only algebra.cpp includes
// Eigen, which is slow to compile.

#include "core/cpu.h"
#include "core/matrix.h"

namespace semicausal {

double dot(const double* a, const double* b, size_t count);

void add_multiple(double factor, const double* from, double* to, size_t count);

// The least and the greatest of the values that are not NaN.
struct Extremes {
  double low;
  double high;
  bool has_missing;
};

Extremes extremes(const double* values, size_t count);

// Sets out[i] to row i of z times `coefficients`. Equal rows get
// bit-equal results, on which exact ties depend.
void multiply(MatrixView z, const Vector& coefficients, double* out);

Matrix product(MatrixView left, MatrixView right,
               Instructions instructions = Instructions::kPortable);

// The factor of a symmetric matrix, from its lower triangle.
class Cholesky {
 public:
  Cholesky() = default;
  Cholesky(Matrix matrix, Instructions instructions);

  // Whether the matrix is positive definite, as the others need.
  bool exists() const { return exists_; }
  Vector solve(Vector right) const;
  Vector inverse_diagonal() const;
  Matrix inverse() const;

 private:
  Matrix lower_;
  Instructions instructions_ = Instructions::kPortable;
  bool exists_ = false;
};

// From the lower triangle. Empty if the matrix is not positive definite.
Matrix positive_inverse(Matrix matrix,
                        Instructions instructions = Instructions::kPortable);

// The equations z' W z b = z' r, summed over runs of rows.
class NormalEquations {
 public:
  explicit NormalEquations(size_t size) : gram_(size, size), right_(size) {}

  // `weights` and `responses` start at row `first`. Null weights are ones, and
  // null responses zeros.
  void add(MatrixView z, size_t first, size_t count, const double* weights,
           const double* responses);

  // Only the lower triangle is filled.
  Matrix& gram() { return gram_; }
  Vector& right() { return right_; }

  // Empty if the equations are singular.
  Vector solve() const;

 private:
  Matrix gram_;
  Vector right_;
};

}  // namespace semicausal
