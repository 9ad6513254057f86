#include "core/arms.h"

#include <cmath>

#include "core/algebra.h"

namespace semicausal {

std::vector<ArmTotals> WeightedArms::totals(const double* counts) const {
  std::vector<ArmTotals> sums(fitted.size(), ArmTotals{});
  for (size_t a = 0; a < sums.size(); ++a) {
    ArmTotals sum{};
    for (size_t i = 0; i < y.size(); ++i) {
      if (member[i] == 0.0) continue;
      const double size = counts == nullptr ? member[i] : counts[i] * member[i];
      sum.members += size;
      sum.fitted += size * fitted_at(i, a);
    }
    sums[a] = sum;
  }
  for (size_t i = 0; i < y.size(); ++i) {
    const double size = counts == nullptr ? weight[i] : counts[i] * weight[i];
    sums[arm[i]].weight += size;
    sums[arm[i]].residual += size * residual(i);
  }
  return sums;
}

Vector WeightedArms::noise(const std::vector<ArmTotals>& totals,
                           bool normalise) const {
  Vector values(y.size());
  for (size_t i = 0; i < y.size(); ++i) {
    const ArmTotals& sums = totals[arm[i]];
    const double usual = normalise ? sums.residual / sums.weight : 0.0;
    const double size = normalise ? sums.weight : sums.members;
    values[i] = weight[i] * (residual(i) - usual) / size;
  }
  return values;
}

Matrix WeightedArms::influence(const std::vector<ArmTotals>& totals,
                               bool normalise) const {
  Matrix values(y.size(), totals.size());
  for (size_t a = 0; a < totals.size(); ++a) {
    const ArmTotals& sums = totals[a];
    const double centre =
        normalise ? sums.fitted / sums.members : sums.mean(false);
    for (size_t i = 0; i < y.size(); ++i) {
      if (member[i] != 0.0)
        values(i, a) = member[i] * (fitted_at(i, a) - centre) / sums.members;
    }
  }
  const Vector own = noise(totals, normalise);
  for (size_t i = 0; i < y.size(); ++i) values(i, arm[i]) += own[i];
  return values;
}

std::pair<double, double> ArmRows::moments(const double* x, int own) const {
  // The origin is a value of the arm's, so that a constant is exact.
  size_t first = 0;
  while (first < count && (arm[first] != own || std::isnan(x[first]))) ++first;
  if (first == count) return {kNaN, kNaN};
  double mean = x[first];
  const auto for_rows = [&](const auto& visit) {
    // A row of another arm adds zeros, which is quicker than passing over it.
    constexpr double kShare[] = {0.0, 1.0};
    for (size_t i = first; i < count; ++i) {
      if (!std::isnan(x[i]))
        visit(kShare[arm[i] == own] * weights[i], x[i] - mean);
    }
  };
  double size = 0.0;
  double size_squares = 0.0;
  double total = 0.0;
  for_rows([&](double weight, double gap) {
    size += weight;
    size_squares += weight * weight;
    total += weight * gap;
  });
  mean += total / size;
  double squares = 0.0;
  for_rows([&](double weight, double gap) { squares += weight * gap * gap; });
  return {mean, squares / (size - size_squares / size)};
}

Matrix influence_covariance(const Matrix& influence, const Clusters& clusters,
                            const double* counts) {
  const bool single = clusters.of_row.empty();
  const size_t size = influence.cols();
  Matrix sums(clusters.count, size);
  for (size_t j = 0; j < size; ++j) {
    for (size_t i = 0; i < influence.rows(); ++i) {
      sums(single ? i : clusters.of_row[i], j) +=
          (counts == nullptr ? 1.0 : std::sqrt(counts[i])) * influence(i, j);
    }
  }
  const double scale = single ? 1.0 : clusters.count / (clusters.count - 1.0);
  Matrix covariance(size, size);
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b <= a; ++b) {
      covariance(a, b) = covariance(b, a) =
          scale * dot(sums.col(a), sums.col(b), sums.rows());
    }
  }
  return covariance;
}

}  // namespace semicausal
