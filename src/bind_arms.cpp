#include <tuple>

#include "bind.h"
#include "core/algebra.h"
#include "core/arms.h"

using namespace semicausal;

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_inverse_weights(const std::vector<double>& population,
                                        std::vector<double> own) {
  for (size_t i = 0; i < own.size(); ++i)
    own[i] = inverse_weight(population[i], own[i]);
  return own;
}

// `fitted` has a column for each arm, and no rows if there is no model.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_arm_means(const std::vector<double>& y,
                         const Rcpp::IntegerVector& arm,
                         const std::vector<double>& member,
                         const std::vector<double>& weight,
                         const Rcpp::NumericMatrix& fitted, bool normalise) {
  const Rows arms = as_rows(arm);
  WeightedArms sample{y, arms, member, weight, {}};
  for (int a = 0; a < fitted.ncol(); ++a)
    sample.fitted.push_back(fitted.nrow() > 0 ? &fitted(0, a) : nullptr);
  const std::vector<ArmTotals> totals = sample.totals();
  Vector means;
  for (const ArmTotals& sums : totals) means.push_back(sums.mean(normalise));
  return Rcpp::List::create(
      Rcpp::Named("estimate") = means,
      Rcpp::Named("influence") =
          wrap_matrix(sample.influence(totals, normalise)),
      Rcpp::Named("noise") = sample.noise(totals, normalise));
}

// One arm's mean in each of many samples or populations, from their totals.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_mean_from_totals(const Rcpp::NumericVector& members,
                                         const Rcpp::NumericVector& fitted,
                                         const Rcpp::NumericVector& weight,
                                         const Rcpp::NumericVector& residual,
                                         bool normalise) {
  Rcpp::NumericVector means = Rcpp::clone(members);
  for (R_xlen_t k = 0; k < means.size(); ++k) {
    means[k] = ArmTotals{members[k], fitted[k], weight[k], residual[k]}.mean(
        normalise);
  }
  return means;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_influence_covariance(
    const Rcpp::NumericMatrix& influence, const Rcpp::IntegerVector& cluster) {
  return wrap_matrix(influence_covariance(
      as_matrix(influence), Clusters(influence.nrow(), as_rows(cluster))));
}

// These have a row for each of the `columns`, and a column for each arm.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_arm_moments(const Rcpp::List& columns,
                           const Rcpp::IntegerVector& arm, int arms,
                           const Rcpp::NumericVector& weights,
                           const Rcpp::List& runtime) {
  const std::vector<MatrixView> numbers = as_column_views(columns);
  const ArmRows rows{arm.begin(), weights.begin(),
                     static_cast<size_t>(arm.size())};
  Matrix means(numbers.size(), arms);
  Matrix variances(numbers.size(), arms);
  as_runtime(runtime).parallel_for(numbers.size(), [&](size_t j, size_t) {
    for (int a = 0; a < arms; ++a)
      std::tie(means(j, a), variances(j, a)) =
          rows.moments(numbers[j].col(0), a + 1);
  });
  return Rcpp::List::create(Rcpp::Named("mean") = wrap_matrix(means),
                            Rcpp::Named("variance") = wrap_matrix(variances));
}

// The least and the greatest of the known `values`, and 1 if any is missing.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_extremes(const Rcpp::NumericVector& values) {
  const Extremes found = extremes(values.begin(), values.size());
  return {found.low, found.high, found.has_missing ? 1.0 : 0.0};
}

// Some rows of each of the `columns`, which are plain vectors of doubles.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_take_rows(const Rcpp::List& columns,
                         const Rcpp::IntegerVector& rows,
                         const Rcpp::List& runtime) {
  constexpr size_t kTask = size_t{1} << 18U;
  const std::vector<MatrixView> from = as_column_views(columns);
  const size_t count = rows.size();
  const int* row = rows.begin();
  Rcpp::List taken(from.size());
  std::vector<double*> to;
  for (size_t j = 0; j < from.size(); ++j) {
    Rcpp::NumericVector column = Rcpp::no_init(count);
    taken[j] = column;
    to.push_back(column.begin());
  }
  const size_t parts = ceil_divide(count, kTask);
  as_runtime(runtime).parallel_for(parts * to.size(), [&](size_t task, size_t) {
    const size_t j = task / parts;
    const size_t first = task % parts * kTask;
    for (size_t i = first; i < std::min(count, first + kTask); ++i)
      to[j][i] = from[j](row[i] - 1, 0);
  });
  return taken;
}

// The total weight of each level in each arm, and each arm's squared weights.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_level_totals(const Rcpp::IntegerVector& level, int levels,
                            const Rcpp::IntegerVector& arm, int arms,
                            const Rcpp::NumericVector& weights) {
  Matrix totals(levels, arms);
  Vector squares(arms);
  const int* own = arm.begin();
  const double* weight = weights.begin();
  for (const int code : level) {
    totals(code - 1, *own - 1) += *weight;
    squares[*own - 1] += *weight * *weight;
    ++own;
    ++weight;
  }
  return Rcpp::List::create(Rcpp::Named("weights") = wrap_matrix(totals),
                            Rcpp::Named("squares") = squares);
}

// For each of `size` groups, t(x) %*% y over its rows. A row whose group is NA
// is in none.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_group_cross(const Rcpp::NumericMatrix& x,
                           const Rcpp::NumericMatrix& y,
                           const Rcpp::IntegerVector& group, int size) {
  const size_t left = x.ncol();
  const size_t right = y.ncol();
  const size_t n = x.nrow();
  std::vector<Matrix> sums(size, Matrix(left, right));
  const double* xs = x.begin();
  const double* ys = y.begin();
  const int* own = group.begin();
  Vector row(left);
  for (size_t i = 0; i < n; ++i) {
    if (i % 65536 == 0) Rcpp::checkUserInterrupt();
    if (own[i] == NA_INTEGER) continue;
    for (size_t a = 0; a < left; ++a) row[a] = xs[a * n + i];
    for (size_t b = 0; b < right; ++b) {
      const double factor = ys[b * n + i];
      if (factor == 0.0) continue;
      double* out = sums[own[i] - 1].col(b);
      for (size_t a = 0; a < left; ++a) out[a] += factor * row[a];
    }
  }
  Rcpp::List out(size);
  for (int g = 0; g < size; ++g) out[g] = wrap_matrix(sums[g]);
  return out;
}
