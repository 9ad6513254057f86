#include "bind.h"
#include "match/bootstrap.h"
#include "match/cluster_bootstrap.h"
#include "match/comparisons.h"
#include "match/variance.h"

using namespace semicausal;
using namespace semicausal::match;

namespace {

// These read the list that scored_study() makes in R.
Sample as_sample(const Rcpp::List& problem) {
  const Rcpp::List limits = problem["restrictions"];
  const auto idle = Rcpp::as<Rows>(limits["idle"]);
  return {Rcpp::as<Vector>(problem["y"]),
          Rcpp::as<size_t>(problem["controls"]),
          as_estimand(problem["estimand"]),
          {idle[0], idle[1]}};
}

std::vector<Stratum> as_strata(const Rcpp::IntegerMatrix& sizes,
                               size_t controls) {
  std::vector<Stratum> strata;
  Stratum stratum = {Range{0, 0}, Range{controls, controls}};
  for (int s = 0; s < sizes.nrow(); ++s) {
    for (int w = 0; w < 2; ++w)
      stratum[w] = {stratum[w].last, stratum[w].last + sizes(s, w)};
    strata.push_back(stratum);
  }
  return strata;
}

Scheme as_scheme(const Rcpp::List& problem, Runtime& runtime) {
  const Rcpp::List scheme = problem["scheme"];
  const Rcpp::List limits = problem["restrictions"];
  Space space(as_view(problem["points"]), as_view(limits["values"]),
              Rcpp::as<Vector>(limits["widths"]), runtime);
  // Among points, a caliper on the score is one of the `values`.
  const double caliper =
      space.has_points() ? kInfinity
                         : std::min(1.0, Rcpp::as<double>(scheme["caliper"]));
  return {as_enum<Method>(scheme["method"], {{"nearest", Method::kNearest},
                                             {"optimal", Method::kOptimal},
                                             {"greedy", Method::kGreedy},
                                             {"weight", Method::kWeight},
                                             {"subclass", Method::kSubclass}}),
          {Rcpp::as<size_t>(scheme["matches"]), caliper},
          scheme["normalize"],
          Rcpp::as<size_t>(scheme["subclasses"]),
          as_strata(limits["sizes"], Rcpp::as<size_t>(problem["controls"])),
          std::move(space)};
}

Score as_score(const Rcpp::List& problem, Runtime& runtime) {
  Score score{Rcpp::as<Vector>(problem["scores"]), {{}, Link::kLogit}, {}};
  if (Rcpp::as<bool>(problem["known"])) return score;
  score.model = {as_design(problem["z"]), as_link(problem["link"])};
  score.options = refit_options(as_binary_fit(problem));
  score.options.instructions = runtime.instructions();
  score.options.between_steps = [&runtime] { runtime.poll(); };
  return score;
}

// A matrix, with any attributes that neighbour_points() gives it in R.
Points as_points(const Rcpp::NumericMatrix& x) {
  if (!x.hasAttribute("level")) return {as_matrix(x), {}, {}};
  return {as_matrix(x), as_rows(x.attr("level")),
          Rcpp::as<Vector>(x.attr("apart"))};
}

SeriesOptions as_series(const Rcpp::List& given) {
  const auto degrees = Rcpp::as<Rows>(given["degrees"]);
  return {{degrees[0], degrees[1]},
          Rcpp::as<size_t>(given["knots"]),
          Rcpp::as<Vector>(given["weights"]),
          given["level"]};
}

BootstrapOptions as_options(const Rcpp::List& given, std::uint32_t seed) {
  BootstrapOptions options{};
  options.blocks = Rcpp::as<size_t>(given["blocks"]);
  options.blocks_of_population = given["blocks_of_population"];
  options.series = as_series(given["series"]);
  options.imputations = Rcpp::as<size_t>(given["imputations"]);
  options.complete = given["complete"];
  options.hold_separated = given["hold_separated"];
  options.seed = seed;
  options.balanced = as_matrix(given["balanced"]);
  return options;
}

// Owns what the bootstrap refers to.
struct Bootstrap {
  Bootstrap(const Rcpp::List& problem, const Rcpp::List& options,
            std::uint32_t seed, Runtime& runtime)
      : sample(as_sample(problem)),
        scheme(as_scheme(problem, runtime)),
        score(as_score(problem, runtime)),
        errors(sample, scheme, score, as_points(options["points"]),
               as_options(options, seed), runtime) {}

  Sample sample;
  Scheme scheme;
  Score score;
  PotentialErrors errors;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_score_effect(const Rcpp::List& problem,
                            const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Sample sample = as_sample(problem);
  const Importance importance = find_importance(
      sample, as_scheme(problem, run), Rcpp::as<Vector>(problem["scores"]));
  const std::array<double, 2> means = importance.means(sample);
  Rcpp::NumericVector member(sample.size());
  Rcpp::NumericVector weights(sample.size());
  for (size_t i = 0; i < sample.size(); ++i) {
    member[i] = importance.member[sample.arm_of(i)][i];
    weights[i] = importance.weight[sample.arm_of(i)][i];
  }
  return Rcpp::List::create(
      Rcpp::Named("means") = Vector(means.begin(), means.end()),
      Rcpp::Named("member") = member, Rcpp::Named("weights") = weights,
      Rcpp::Named("stratum") = wrap_rows(importance.stratum));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_comparisons(const Rcpp::List& problem,
                                 const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Comparisons found =
      find_comparisons(as_sample(problem), as_scheme(problem, run),
                       Rcpp::as<Vector>(problem["scores"]));
  return Rcpp::List::create(Rcpp::Named("matches") = found.matches,
                            Rcpp::Named("squares") = found.squares);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_surroundings(const Rcpp::List& problem,
                                  const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Surroundings found =
      find_surroundings(as_sample(problem), as_scheme(problem, run),
                        Rcpp::as<Vector>(problem["scores"]));
  return Rcpp::List::create(Rcpp::Named("means") = found.means,
                            Rcpp::Named("variances") = found.variances);
}

// Each arm's regression on the score, at every row.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_score_series(const Rcpp::List& problem,
                            const Rcpp::List& options) {
  const auto scores = Rcpp::as<Vector>(problem["scores"]);
  const std::array<Vector, 2> means =
      Series(scores, as_series(options)).fit(as_sample(problem), scores);
  return Rcpp::List::create(means[0], means[1]);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_pairs(const Rcpp::List& problem, double most,
                           const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const UnitPairs pairs =
      find_unit_pairs(as_sample(problem), as_scheme(problem, run),
                      Rcpp::as<Vector>(problem["scores"]), most);
  return Rcpp::List::create(Rcpp::Named("count") = pairs.count,
                            Rcpp::Named("unit") = wrap_rows(pairs.units),
                            Rcpp::Named("match") = wrap_rows(pairs.matches),
                            Rcpp::Named("weight") = pairs.weights);
}

// Zero for a row that is in no pair.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_matched_sets(const Rcpp::List& problem,
                                     const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return wrap_rows(find_matched_sets(as_sample(problem),
                                     as_scheme(problem, run),
                                     Rcpp::as<Vector>(problem["scores"])));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_match_variance(const Rcpp::List& problem,
                              const std::vector<double>& densities,
                              const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const VarianceParts parts = variance_parts(
      as_sample(problem), {Rcpp::as<Vector>(problem["scores"]), densities},
      as_points(problem["x"]), as_scheme(problem, run).rule.matches, run);
  return Rcpp::List::create(Rcpp::Named("known") = parts.known,
                            Rcpp::Named("c") = parts.c_loadings,
                            Rcpp::Named("d") = parts.d_loadings);
}

// A row for each draw, and a column for each arm.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_potential_errors(const Rcpp::List& problem,
                                         const Rcpp::List& options, int seed,
                                         int first, int count,
                                         const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Bootstrap bootstrap(problem, options, seed, run);
  Matrix errors(count, 2);
  run.parallel_for(count, [&](size_t draw, size_t) {
    const std::array<double, 2> drawn =
        bootstrap.errors.errors(bootstrap.errors.resample(first + draw));
    for (size_t w = 0; w < 2; ++w) errors(draw, w) = drawn[w];
    run.advance(1);
  });
  return wrap_matrix(errors);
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
  Runtime run = as_runtime(runtime);
  ClusterBootstrap bootstrap{
      sample,
      as_score(problem, run),
      Clusters(sample.size(), as_rows(problem["cluster"])),
      as_scheme(problem, run).normalise,
      Rcpp::as<Vector>(problem["sampling_weights"]),
      Rcpp::as<Vector>(problem["floors"]),
      {},
      {{}, {{}, Link::kLogit}, {}}};
  if (!Rf_isNull(problem["observation"])) {
    const Rcpp::List observation = problem["observation"];
    bootstrap.has_outcome = Rcpp::as<Vector>(observation["observed"]);
    bootstrap.observation = as_score(observation, run);
  }
  Vector estimates(count);
  run.parallel_for(estimates.size(), [&](size_t draw, size_t) {
    estimates[draw] = bootstrap.draw(RandomStream(seed, first + draw));
    run.advance(1);
  });
  return estimates;
}
