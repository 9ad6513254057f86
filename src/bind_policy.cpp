#include "bind.h"
#include "core/chunk.h"
#include "policy/sums.h"

using namespace semicausal;
using namespace semicausal::policy;

namespace {

// For doubles that the caller in R holds. None give a null pointer.
const double* as_numbers(const Rcpp::NumericVector& values) {
  return values.size() == 0 ? nullptr : values.begin();
}

// A vector is one column.
MatrixView as_columns(const Rcpp::NumericVector& values, size_t rows) {
  return {rows, values.size() / rows, values.begin()};
}

// Reads the list that fold_series() makes in R.
FoldSeries as_series(const Rcpp::List& series) {
  const Rcpp::IntegerVector fold = series["fold"];
  return {Rcpp::as<size_t>(series["degree"]), series["low"], series["high"],
          fold.begin(), Rcpp::as<size_t>(series["folds"])};
}

// These read the lists that new_path() and new_target() make in R.
Path as_path(const Rcpp::List& path) {
  return {path["intercept"], path["slope"], as_numbers(path["scores"]),
          as_numbers(path["slopes"])};
}

std::vector<Target> as_targets(const Rcpp::List& targets, size_t rows) {
  std::vector<Target> read;
  for (const Rcpp::List target : targets) {
    read.push_back({as_path(target["from"]), as_path(target["to"]),
                    as_numbers(target["weights"]),
                    as_columns(target["corrections"], rows)});
  }
  return read;
}

People as_people(const Rcpp::List& people) {
  const Rcpp::NumericVector p = people["p"];
  return {static_cast<size_t>(p.size()), p.begin(), as_numbers(people["s"]),
          as_numbers(people["u"]), as_numbers(people["contrast"])};
}

ArmEquations as_equations(const Rcpp::List& arm) {
  return {as_view(arm["x"]), as_view(arm["centring"]),
          as_numbers(arm["residuals"])};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_series_totals(const Rcpp::List& series,
                                      const Rcpp::NumericVector& responses,
                                      const Rcpp::NumericVector& weights) {
  Runtime run = as_runtime(series["run"]);
  const Rcpp::NumericVector p = series["p"];
  return wrap_matrix(as_series(series).totals(
      p.begin(), as_columns(responses, p.size()), as_numbers(weights), run));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_series_at(const Rcpp::List& series,
                                  const Rcpp::NumericVector& points,
                                  const Rcpp::NumericMatrix& coefficients,
                                  bool derivative) {
  Runtime run = as_runtime(series["run"]);
  const FoldSeries read = as_series(series);
  Rcpp::NumericMatrix values = Rcpp::no_init(
      points.size(), coefficients.ncol() / static_cast<int>(read.folds()));
  read.at(as_columns(points, points.size()), as_view(coefficients), derivative,
          values.begin(), run);
  return values;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_moved_terms(const Rcpp::List& series,
                                    const Rcpp::List& people,
                                    const Rcpp::List& targets) {
  Runtime run = as_runtime(series["run"]);
  const People read = as_people(people);
  return wrap_matrix(moved_terms(as_series(series), read,
                                 as_targets(targets, read.count), run));
}

// `parts` is the list that policy_split() makes in R.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_split_sums(const Rcpp::List& series, const Rcpp::List& parts) {
  Runtime run = as_runtime(series["run"]);
  const FoldSeries polynomials = as_series(series);
  const People people = as_people(parts["people"]);
  const std::vector<Target> targets =
      as_targets(parts["targets"], people.count);
  const Rcpp::List arms = parts["arms"];
  SplitRows rows{{polynomials, people, targets, as_view(parts["curve"]),
                  as_view(parts["ratios"])},
                 {as_equations(arms["control"]), as_equations(arms["treated"])},
                 {},
                 as_rows(parts["cluster"]),
                 Rcpp::as<Vector>(parts["factors"]),
                 parts["products"]};
  for (const Rcpp::NumericVector values : Rcpp::List(parts["further"])) {
    const MatrixView columns = as_columns(values, people.count);
    for (size_t j = 0; j < columns.cols(); ++j)
      rows.further.push_back(columns.col(j));
  }
  const SplitSums sums = rows.sum(run);
  return Rcpp::List::create(
      Rcpp::Named("totals") = sums.totals,
      Rcpp::Named("control") = wrap_matrix(sums.gradients[0]),
      Rcpp::Named("treated") = wrap_matrix(sums.gradients[1]),
      Rcpp::Named("products") = wrap_matrix(sums.products));
}

// The columns that cpp_split_sums() only adds up: each row's `gain`, `size` and
// `excess`, for each target.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_target_rows(const Rcpp::List& series, const Rcpp::List& parts) {
  const FoldSeries polynomials = as_series(series);
  const People people = as_people(parts["people"]);
  const std::vector<Target> targets =
      as_targets(parts["targets"], people.count);
  const TargetScores scores{polynomials, people, targets,
                            as_view(parts["curve"]), as_view(parts["ratios"])};
  const size_t count = targets.size();
  std::array<Rcpp::NumericMatrix, 3> columns;
  std::array<double*, 3> out{};
  for (size_t k = 0; k < out.size(); ++k) {
    columns[k] = Rcpp::NumericMatrix(people.count, count);
    out[k] = columns[k].begin();
  }
  as_runtime(series["run"])
      .parallel_ranges(
          people.count, 32 * kChunk, [&](size_t first, size_t last) {
            Chunk chunk(3 * count);
            for (size_t i = first; i < last; i += kChunk) {
              const Range part{i, std::min(last, i + kChunk)};
              scores.fill(
                  part, {chunk.col(0), chunk.col(count), chunk.col(2 * count)});
              for (size_t j = 0; j < chunk.cols(); ++j) {
                std::copy_n(chunk.col(j), part.size(),
                            out[j / count] + j % count * people.count + i);
              }
            }
          });
  return Rcpp::List::create(Rcpp::Named("gain") = columns[0],
                            Rcpp::Named("size") = columns[1],
                            Rcpp::Named("excess") = columns[2]);
}
