#include "bind.h"
#include "core/random.h"
#include "set/likelihood.h"
#include "set/marked.h"
#include "set/regression.h"
#include "set/shape.h"

using namespace semicausal;
using namespace semicausal::set;

namespace {

Method as_method(const std::string& name) {
  return as_enum<Method>(name, {{"marked", Method::kMarked},
                                {"euclidean", Method::kEuclidean},
                                {"wald", Method::kWald}});
}

Side as_side(const std::string& name) {
  return as_enum<Side>(name, {{"two.sided", Side::kBoth},
                              {"less", Side::kLess},
                              {"greater", Side::kGreater}});
}

IntervalRegression as_regression(const Rcpp::List& rows) {
  return {as_matrix(rows["x"]), Rcpp::as<Vector>(rows["low"]),
          Rcpp::as<Vector>(rows["high"])};
}

// Calls visit(draw, weights) on resamples of the sample, whose row i is the
// distinct row group[i].
template <typename Visit>
void for_draws(const Rcpp::IntegerVector& group, int seed, Range draws,
               const Rcpp::List& runtime, const Visit& visit) {
  const Rows groups = as_rows(group);
  const size_t distinct = Rcpp::max(group);
  Runtime run = as_runtime(runtime);
  run.parallel_for(draws.size(), [&](size_t draw, size_t) {
    RandomStream stream(seed, draws.first + draw);
    Vector weights(distinct);
    for (size_t i = 0; i < groups.size(); ++i)
      weights[groups[stream.below(groups.size())]] += 1.0;
    visit(draw, weights);
    run.advance(1);
  });
}

}  // namespace

// [[Rcpp::export(rng = false)]]
double cpp_likelihood_ratio(const Rcpp::NumericMatrix& moments,
                            const std::vector<double>& weights,
                            const Rcpp::NumericMatrix& penalty) {
  return likelihood_ratio(as_matrix(moments), weights, as_matrix(penalty));
}

// [[Rcpp::export(rng = false)]]
double cpp_marked(const Rcpp::NumericMatrix& values,
                  const std::vector<double>& weights,
                  const std::vector<double>& targets, const std::string& method,
                  const std::string& side) {
  return SupportValues(as_matrix(values))
      .largest(as_method(method), as_side(side), weights, targets);
}

// A row for each direction: the lower and the upper limit of its mean support.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_support_limits(const Rcpp::NumericMatrix& values,
                                       const std::vector<double>& weights,
                                       const std::vector<double>& critical,
                                       const std::string& method,
                                       const Rcpp::List& runtime) {
  const SupportValues support(as_matrix(values));
  const Method kind = as_method(method);
  Matrix limits(support.directions(), 2);
  as_runtime(runtime).parallel_for(2 * limits.rows(), [&](size_t task, size_t) {
    limits(task / 2, task % 2) =
        support.limit(kind, weights, task / 2, critical[task / 2],
                      task % 2 == 0 ? -1.0 : 1.0);
  });
  return wrap_matrix(limits);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_marked_draws(const Rcpp::NumericMatrix& values,
                                     const Rcpp::IntegerVector& group,
                                     const std::vector<double>& targets,
                                     const std::string& method,
                                     const std::string& side, int seed,
                                     int first, int count,
                                     const Rcpp::List& runtime) {
  const SupportValues support(as_matrix(values));
  const Method kind = as_method(method);
  const Side counted = as_side(side);
  Vector statistics(count);
  for_draws(group, seed, as_range(first, count), runtime,
            [&](size_t draw, const Vector& weights) {
              statistics[draw] =
                  support.largest(kind, counted, weights, targets);
            });
  return statistics;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_regression_support(
    const Rcpp::List& rows, const std::vector<double>& weights,
    const Rcpp::NumericMatrix& directions) {
  return wrap_matrix(
      as_regression(rows).support(weights, as_matrix(directions)));
}

// A row for each draw, and a column for each run of `block` directions. Where
// a draw does not determine the coefficients, the rows that it lacks get the
// weight `absent`. If that is zero, its statistics are NaN.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_regression_draws(const Rcpp::List& rows,
                                         const Rcpp::NumericMatrix& directions,
                                         const std::vector<double>& targets,
                                         int block, const std::string& method,
                                         const std::string& side, double absent,
                                         int seed, int first, int count,
                                         const Rcpp::List& runtime) {
  const IntervalRegression regression = as_regression(rows);
  const Hypotheses hypotheses{as_matrix(directions), targets,
                              static_cast<size_t>(block), as_method(method),
                              as_side(side)};
  const Instructions instructions = as_runtime(runtime).instructions();
  Matrix statistics(count, directions.ncol() / block, kNaN);
  for_draws(
      rows["group"], seed, as_range(first, count), runtime,
      [&](size_t draw, Vector& weights) {
        Vector found = regression.statistics(weights, hypotheses, instructions);
        if (found.empty() && absent > 0.0) {
          std::replace(weights.begin(), weights.end(), 0.0, absent);
          found = regression.statistics(weights, hypotheses, instructions);
        }
        for (size_t b = 0; b < found.size(); ++b)
          statistics(draw, b) = found[b];
      });
  return wrap_matrix(statistics);
}

// The statistic of the sample if `count` is 0, and otherwise of the draws.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_shape_statistics(const Rcpp::List& problem, int seed,
                                         int first, int count,
                                         const Rcpp::List& runtime) {
  const ShapeProblem shape{
      Rcpp::as<Vector>(problem["residuals"]), as_matrix(problem["kernel"]),
      as_matrix(problem["drift"]), as_matrix(problem["tangents"])};
  if (count == 0) return {shape.statistic(shape.residuals)};
  Vector statistics(count);
  Runtime run = as_runtime(runtime);
  run.parallel_for(count, [&](size_t draw, size_t) {
    statistics[draw] = shape.draw(RandomStream(seed, first + draw));
    run.advance(1);
  });
  return statistics;
}

// The largest of the rows of `values` that each owner has.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_largest_by(const Rcpp::NumericMatrix& values,
                                   const Rcpp::IntegerVector& owner) {
  Matrix largest(Rcpp::max(owner), values.ncol(), -kInfinity);
  for (int j = 0; j < values.ncol(); ++j) {
    for (int i = 0; i < values.nrow(); ++i)
      largest(owner[i] - 1, j) =
          std::max(largest(owner[i] - 1, j), values(i, j));
  }
  return wrap_matrix(largest);
}
