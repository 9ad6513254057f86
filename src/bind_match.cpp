#include <map>

#include "bind.h"
#include "match/bootstrap.h"
#include "match/cluster_bootstrap.h"
#include "match/variance.h"

using namespace semicausal;
using namespace semicausal::match;

namespace {

// These read the list that score_problem() makes in R.
Sample as_sample(const Rcpp::List& problem) {
  return {Rcpp::as<Vector>(problem["y"]), Rcpp::as<size_t>(problem["controls"]),
          as_estimand(problem["estimand"])};
}

Scheme as_scheme(const Rcpp::List& problem) {
  const Rcpp::List scheme = problem["scheme"];
  return {as_enum<Method>(scheme["method"], {{"nearest", Method::kNearest},
                                             {"optimal", Method::kOptimal},
                                             {"greedy", Method::kGreedy},
                                             {"weight", Method::kWeight},
                                             {"subclass", Method::kSubclass}}),
          {Rcpp::as<size_t>(scheme["matches"]), scheme["caliper"]},
          scheme["normalize"],
          Rcpp::as<size_t>(scheme["subclasses"])};
}

// Owns what the bootstrap refers to.
struct Bootstrap {
  Bootstrap(const Rcpp::List& problem, const Rcpp::List& options,
            std::uint32_t seed, Runtime& runtime)
      : sample(as_sample(problem)),
        scheme(as_scheme(problem)),
        model{as_matrix(problem["z"]), as_link(problem["link"])},
        errors(sample, scheme, model, as_binary_fit(problem),
               as_matrix(options["points"]),
               {Rcpp::as<size_t>(options["blocks"]),
                Rcpp::as<size_t>(options["degree"]),
                Rcpp::as<size_t>(options["knots"]),
                Rcpp::as<size_t>(options["imputations"]), options["complete"],
                seed},
               runtime) {}

  Sample sample;
  Scheme scheme;
  BinaryModel model;
  PotentialErrors errors;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_score_effect(const Rcpp::List& problem) {
  const Sample sample = as_sample(problem);
  const Importance importance = find_importance(
      sample, as_scheme(problem), Rcpp::as<Vector>(problem["scores"]));
  Rcpp::NumericVector member(sample.size());
  Rcpp::NumericVector weights(sample.size());
  for (size_t i = 0; i < sample.size(); ++i) {
    member[i] = importance.member[sample.arm_of(i)][i];
    weights[i] = importance.weight[sample.arm_of(i)][i];
  }
  return Rcpp::List::create(
      Rcpp::Named("estimate") = importance.estimate(sample),
      Rcpp::Named("member") = member, Rcpp::Named("weights") = weights,
      Rcpp::Named("stratum") = wrap_rows(importance.stratum));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_comparisons(const Rcpp::List& problem) {
  const Comparisons found =
      find_comparisons(as_sample(problem), as_scheme(problem),
                       Rcpp::as<Vector>(problem["scores"]));
  return Rcpp::List::create(Rcpp::Named("matches") = found.matches,
                            Rcpp::Named("neighbours") = found.neighbours);
}

// Every pair of a unit and one of its matches, or only their number if that is
// above `most`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_pairs(const Rcpp::List& problem, double most) {
  const Sample sample = as_sample(problem);
  const auto scores = Rcpp::as<Vector>(problem["scores"]);
  const std::array<Groups, 2> arms = {Groups(scores, sample.arm(0)),
                                      Groups(scores, sample.arm(1))};
  std::map<std::array<size_t, 3>, double> masses;
  for (size_t w = 0; w < 2; ++w) {
    if (!sample.in_population(w)) continue;
    for (const Pair& pair : find_pairing(arms, w, as_scheme(problem))) {
      masses[{w, pair.target, pair.source}] += pair.mass;
    }
  }
  double count = 0.0;
  Rows units;
  Rows matches;
  Vector weights;
  for (const auto& entry : masses) {
    const std::array<size_t, 3>& key = entry.first;
    const Groups& targets = arms[key[0]];
    const Groups& sources = arms[1 - key[0]];
    const double pairs =
        static_cast<double>(targets.size(key[1])) * sources.size(key[2]);
    count += pairs;
    if (count > most) continue;
    targets.for_rows(key[1], [&](size_t unit) {
      sources.for_rows(key[2], [&](size_t match) {
        units.push_back(unit);
        matches.push_back(match);
        weights.push_back(entry.second / pairs);
      });
    });
  }
  return Rcpp::List::create(Rcpp::Named("count") = count,
                            Rcpp::Named("unit") = wrap_rows(units),
                            Rcpp::Named("match") = wrap_rows(matches),
                            Rcpp::Named("weight") = weights);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_variance(const Rcpp::List& problem,
                              const std::vector<double>& densities,
                              const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const VarianceParts parts = variance_parts(
      as_sample(problem), {Rcpp::as<Vector>(problem["scores"]), densities},
      as_matrix(problem["x"]), as_scheme(problem).rule.matches, run);
  return Rcpp::List::create(Rcpp::Named("known") = parts.known,
                            Rcpp::Named("c") = parts.c_loadings,
                            Rcpp::Named("d") = parts.d_loadings);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_potential_errors(const Rcpp::List& problem,
                                         const Rcpp::List& options, int seed,
                                         int first, int count,
                                         const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Bootstrap bootstrap(problem, options, seed, run);
  Vector errors(count);
  run.parallel_for(count, [&](size_t draw, size_t) {
    errors[draw] =
        bootstrap.errors.error(bootstrap.errors.resample(first + draw));
    run.advance(1);
  });
  return errors;
}

// For the tests: the random part of one draw.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_potential_resample(const Rcpp::List& problem,
                                  const Rcpp::List& options, int seed, int draw,
                                  const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Resample resample =
      Bootstrap(problem, options, seed, run).errors.resample(draw - 1);
  return Rcpp::List::create(
      Rcpp::Named("zeros") = resample.counts.zeros,
      Rcpp::Named("ones") = resample.counts.ones,
      Rcpp::Named("residual") = wrap_rows(resample.donors.residual),
      Rcpp::Named("count") = wrap_rows(resample.donors.count));
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_cluster_weighting(const Rcpp::List& problem, int seed,
                                          int first, int count,
                                          const Rcpp::List& runtime) {
  const Sample sample = as_sample(problem);
  const ClusterBootstrap bootstrap{
      sample,
      {as_matrix(problem["z"]), as_link(problem["link"])},
      refit_options(as_binary_fit(problem)),
      Clusters(sample.size(), as_rows(problem["cluster"])),
      as_scheme(problem).normalise,
      Rcpp::as<Vector>(problem["sampling_weights"]),
      Rcpp::as<Vector>(problem["floors"])};
  Vector estimates(count);
  Runtime run = as_runtime(runtime);
  run.parallel_for(estimates.size(), [&](size_t draw, size_t) {
    estimates[draw] = bootstrap.draw(RandomStream(seed, first + draw));
    run.advance(1);
  });
  return estimates;
}
