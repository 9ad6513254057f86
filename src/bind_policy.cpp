#include "bind.h"
#include "policy/fold_scores.h"
#include "policy/fold_series.h"

using namespace semicausal;
using namespace semicausal::policy;

namespace {

// Reads the list that fold_series() makes in R.
FoldSeries as_series(const Rcpp::List& series) {
  return {Rcpp::as<size_t>(series["degree"]), series["low"], series["high"],
          as_rows(series["fold"]), Rcpp::as<size_t>(series["folds"])};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_series_totals(const Rcpp::List& series,
                                      const std::vector<double>& points,
                                      const Rcpp::NumericMatrix& responses) {
  Runtime run = as_runtime(series["run"]);
  return wrap_matrix(
      as_series(series).totals(points, as_matrix(responses), run));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_series_at(const Rcpp::List& series,
                                  const std::vector<double>& points,
                                  const Rcpp::NumericMatrix& coefficients,
                                  bool derivative) {
  Runtime run = as_runtime(series["run"]);
  return wrap_matrix(
      as_series(series).at(points, as_matrix(coefficients), derivative, run));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_fit_folds(const Rcpp::NumericMatrix& z,
                                  const std::string& link,
                                  const std::vector<double>& treated,
                                  const Rcpp::List& whole,
                                  const Rcpp::IntegerVector& fold,
                                  const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return wrap_matrix(fit_folds({as_matrix(z), as_link(link)}, treated,
                               as_binary_fit(whole), as_rows(fold),
                               Rcpp::max(fold), run));
}

// Each row of z times its own fold's column of coefficients.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_fold_index(const Rcpp::NumericMatrix& z,
                                   const Rcpp::NumericMatrix& coefficients,
                                   const Rcpp::IntegerVector& fold) {
  Rcpp::NumericVector index(z.nrow());
  for (int j = 0; j < z.ncol(); ++j) {
    for (int i = 0; i < z.nrow(); ++i)
      index[i] += z(i, j) * coefficients(j, fold[i] - 1);
  }
  return index;
}
