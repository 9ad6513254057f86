#include "bind.h"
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
