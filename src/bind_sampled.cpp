#include "bind_kernel.h"
#include "sampled/smoothing.h"
#include "sampled/step_down.h"

using namespace semicausal;
using namespace semicausal::sampled;

namespace {

// These read the list that sampled_problem() and with_strata() make in R.
Problem as_problem(const Rcpp::List& problem) {
  return {Rcpp::as<Vector>(problem["y"]),
          Rcpp::as<Vector>(problem["focus"]),
          as_rows(problem["arm"]),
          as_rows(problem["stratum"]),
          as_rows(problem["counterpart"]),
          as_estimand(problem["estimand"]),
          problem["trim"],
          Rcpp::as<Vector>(problem["design"])};
}

// Only a fit with a learner has these.
std::vector<LocalMeans> as_learnt(const Rcpp::List& problem) {
  if (!problem.containsElementNamed("learnt")) return {};
  const Rcpp::List learnt = problem["learnt"];
  const Rcpp::NumericVector score = learnt["score"];
  const Rcpp::NumericVector control = learnt["control"];
  const Rcpp::NumericVector treated = learnt["treated"];
  std::vector<LocalMeans> means(score.size());
  for (R_xlen_t i = 0; i < score.size(); ++i)
    means[i] = {score[i], {control[i], treated[i]}};
  return means;
}

Smoothing as_smoothing(const Rcpp::List& problem) {
  const Rcpp::List tasks = problem["tasks"];
  return {kernel::as_smoother(tasks, "score"),
          {kernel::as_smoother(tasks, "control"),
           kernel::as_smoother(tasks, "treated")},
          as_rows(problem["cells"]),
          as_learnt(problem)};
}

// Names the features and then the `last` column, over and over.
Rcpp::NumericMatrix name_features(Rcpp::NumericMatrix&& values,
                                  const char* last) {
  Rcpp::CharacterVector names(values.ncol());
  for (int j = 0; j < values.ncol(); ++j) {
    const size_t feature = j % (kFeatures + 1);
    names[j] = feature < kFeatures ? kFeatureNames[feature] : last;
  }
  Rcpp::colnames(values) = names;
  return values;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_sampled_features(const Rcpp::List& problem,
                                         const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return name_features(wrap_matrix(sample_features(as_problem(problem),
                                                   as_smoothing(problem), run)),
                       "score");
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_sampled_bootstrap(const Rcpp::List& problem, int seed,
                                          int first, int count,
                                          const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return name_features(Rcpp::transpose(wrap_matrix(bootstrap_totals(
                           as_problem(problem), as_smoothing(problem),
                           as_range(first, count), seed, run))),
                       "rows");
}

// [[Rcpp::export(rng = false)]]
Rcpp::LogicalMatrix cpp_step_down(const std::vector<double>& estimates,
                                  const Rcpp::NumericMatrix& draws,
                                  int benchmark,
                                  const std::vector<double>& tolerances,
                                  double alpha, double beta,
                                  const Rcpp::List& runtime) {
  const Effects effects{estimates, as_matrix(draws),
                        static_cast<size_t>(benchmark - 1)};
  std::vector<std::vector<bool>> sets(tolerances.size());
  as_runtime(runtime).parallel_for(sets.size(), [&](size_t k, size_t) {
    sets[k] = valid_populations(effects, tolerances[k], alpha, beta);
  });
  Rcpp::LogicalMatrix valid(estimates.size(), sets.size());
  for (size_t k = 0; k < sets.size(); ++k)
    std::copy(sets[k].begin(), sets[k].end(), &valid(0, k));
  return valid;
}
