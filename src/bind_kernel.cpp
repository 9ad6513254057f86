#include "bind_kernel.h"

#include "core/resample.h"
#include "kernel/bootstrap.h"
#include "kernel/criterion.h"
#include "kernel/screen.h"

using namespace semicausal;
using namespace semicausal::kernel;

namespace semicausal::kernel {
Design as_design(const Rcpp::List& task) {
  std::vector<Kind> kinds;
  for (const auto& kind : Rcpp::as<std::vector<std::string>>(task["kinds"])) {
    kinds.push_back(as_enum<Kind>(kind, {{"continuous", Kind::kContinuous},
                                         {"ordered", Kind::kOrdered},
                                         {"unordered", Kind::kUnordered}}));
  }
  Pilot pilot;
  if (task.containsElementNamed("pilot")) {
    const Rcpp::List given = task["pilot"];
    pilot = {Rcpp::as<Vector>(given["means"]),
             Rcpp::as<Vector>(given["scales"]),
             Rcpp::as<Vector>(given["ends"])};
  }
  return {as_matrix(task["x"]),
          kinds,
          Shape(as_enum<bool>(task["kernel"],
                              {{"gaussian", true}, {"epanechnikov", false}}),
                task["order"]),
          as_rows(task["sources"]),
          as_rows(task["targets"]),
          task["leave_out"],
          std::move(pilot),
          task.containsElementNamed("weights")
              ? Rcpp::as<Vector>(task["weights"])
              : Vector(),
          !kinds.empty() && task.containsElementNamed("neighbours")
              ? Rcpp::as<size_t>(task["neighbours"])
              : 0};
}

Route as_route(const Rcpp::List& task) {
  return as_enum<Route>(task["route"], {{"auto", Route::kAuto},
                                        {"direct", Route::kDirect},
                                        {"linear", Route::kLinear}});
}

std::unique_ptr<Smoother> as_smoother(const Rcpp::List& task) {
  return std::make_unique<Smoother>(
      as_design(task), Rcpp::as<Vector>(task["bandwidth"]), as_route(task));
}

}  // namespace semicausal::kernel

namespace {

// Reads the list that effect_inputs() makes in R.
EffectProblem as_problem(const Rcpp::List& problem) {
  const Rcpp::NumericVector range = problem["score_range"];
  return {Rcpp::as<Vector>(problem["y"]),
          Rcpp::as<Vector>(problem["treated"]),
          as_rows(problem["arm"]),
          as_rows(problem["kept"]),
          as_estimand(problem["estimand"]),
          as_enum<Estimator>(problem["estimator"],
                             {{"aipw", Estimator::kAipw},
                              {"ipw", Estimator::kIpw},
                              {"hajek", Estimator::kHajek},
                              {"regression", Estimator::kRegression}}),
          range["lowest"],
          range["highest"],
          problem["bias_step"],
          Clusters(Rf_length(problem["y"]), as_rows(problem["cluster"])),
          Rcpp::as<Vector>(problem["sampling_weights"])};
}

Rcpp::List wrap_route(const RouteReport& route) {
  return Rcpp::List::create(
      Rcpp::Named("name") = route.nearest  ? "nearest"
                            : route.linear ? "linear"
                                           : "direct",
      Rcpp::Named("direct_rows") = static_cast<int>(route.direct_rows));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_kernel_means(const Rcpp::List& task,
                            const std::vector<double>& y,
                            const Rcpp::NumericMatrix& weights,
                            const Rcpp::List& runtime,
                            const Rcpp::Function& announce) {
  Runtime run = as_runtime(runtime);
  const auto smoother = as_smoother(task);
  announce(smoother->seconds(weights.ncol()));
  const Matrix means = smoother->means(y, as_matrix(weights), run);
  return Rcpp::List::create(
      Rcpp::Named("means") = wrap_matrix(means),
      Rcpp::Named("route") = wrap_route(smoother->report()));
}

// [[Rcpp::export(rng = false)]]
std::string cpp_linear_obstacle(const Rcpp::List& task) {
  return linear_obstacle(as_design(task));
}

// [[Rcpp::export(rng = false)]]
double cpp_kernel_seconds(const Rcpp::List& task, int draws,
                          bool slopes = false) {
  const size_t batch = std::min<size_t>(
      draws, draws_per_batch(Rcpp::NumericMatrix(task["x"]).nrow()));
  return as_smoother(task)->seconds(batch, slopes) * draws / batch;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_merge_rows(const Rcpp::List& task, const std::vector<double>& y,
                          const Rcpp::IntegerVector& strata, double size,
                          const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const auto design = as_design(task);
  const Merged merged =
      merge_sources(design, Rcpp::as<Vector>(task["bandwidth"]), {design, y},
                    as_rows(strata), size, run);
  return Rcpp::List::create(Rcpp::Named("x") = wrap_matrix(merged.points),
                            Rcpp::Named("values") = merged.values,
                            Rcpp::Named("scales") = merged.scales,
                            Rcpp::Named("first") = wrap_rows(merged.first),
                            Rcpp::Named("of_row") = wrap_rows(merged.of_row));
}

// [[Rcpp::export(rng = false)]]
Rcpp::XPtr<semicausal::kernel::Criterion> cpp_criterion_open(
    const Rcpp::List& task, const std::vector<double>& y) {
  auto criterion = std::make_unique<Criterion>(
      as_design(task), y, Rcpp::as<Vector>(task["bandwidth"]), as_route(task));
  return Rcpp::XPtr<Criterion>(criterion.release());
}

// [[Rcpp::export(rng = false)]]
void cpp_criterion_close(Rcpp::XPtr<semicausal::kernel::Criterion> criterion) {
  criterion.release();
}

// [[Rcpp::export(rng = false)]]
double cpp_criterion_seconds(
    const Rcpp::XPtr<semicausal::kernel::Criterion>& criterion,
    const std::vector<double>& bandwidth) {
  return criterion->seconds(bandwidth);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_criterion_evaluate(
    const Rcpp::XPtr<semicausal::kernel::Criterion>& criterion,
    const std::vector<double>& bandwidth, const Rcpp::List& runtime,
    bool rough = false) {
  Runtime run = as_runtime(runtime);
  const Evaluation result = criterion->evaluate(bandwidth, rough, run);
  return Rcpp::List::create(Rcpp::Named("value") = result.value,
                            Rcpp::Named("gradient") = result.gradient,
                            Rcpp::Named("route") = wrap_route(result.route),
                            Rcpp::Named("is_rough") = result.is_rough);
}

// Columns of integers are codes from zero, and the others are cut at quantiles.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_screening_bins(const Rcpp::List& columns, int coarse, int fine,
                              const Rcpp::List& runtime) {
  struct Column {
    const double* values;  // null for codes
    int* pieces;
    size_t n;
    PieceBins bins;
  };
  Rcpp::List pieces(columns.size());
  std::vector<Column> work;
  for (int s = 0; s < columns.size(); ++s) {
    const SEXP column = columns[s];
    const bool is_cut = TYPEOF(column) == REALSXP;
    const R_xlen_t n = Rf_xlength(column);
    pieces[s] = is_cut ? Rf_allocVector(INTSXP, n) : column;
    work.push_back({is_cut ? REAL(column) : nullptr,
                    INTEGER(pieces[s]),
                    static_cast<size_t>(n),
                    {}});
  }
  const std::array<size_t, kResolutions> sizes = {static_cast<size_t>(coarse),
                                                  static_cast<size_t>(fine)};
  as_runtime(runtime).parallel_for(work.size(), [&](size_t s, size_t) {
    Column& x = work[s];
    x.bins = x.values == nullptr
                 ? category_bins(x.pieces, x.n)
                 : cut_at_quantiles(x.values, x.n, sizes, x.pieces);
  });
  Rcpp::List bins(columns.size());
  for (int s = 0; s < columns.size(); ++s) {
    const PieceBins& own = work[s].bins;
    Rcpp::IntegerMatrix table(static_cast<int>(own[0].size()), 2);
    std::copy(own[1].begin(), own[1].end(),
              std::copy(own[0].begin(), own[0].end(), table.begin()));
    bins[s] = table;
  }
  return Rcpp::List::create(Rcpp::Named("pieces") = pieces,
                            Rcpp::Named("bins") = bins);
}

// `binned` is the result of cpp_screening_bins().
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_cell_agreement(const Rcpp::List& binned,
                                       const Rcpp::IntegerVector& paired,
                                       const Rcpp::NumericVector& residuals,
                                       const Rcpp::NumericVector& variances,
                                       const Rcpp::List& runtime) {
  const Rcpp::List pieces = binned["pieces"];
  const Rcpp::List bins = binned["bins"];
  std::vector<Binned> covariates;
  for (int s = 0; s < pieces.size(); ++s) {
    const Rcpp::IntegerMatrix table = bins[s];
    const int* fine = table.begin() + table.nrow();
    covariates.push_back(
        {INTEGER(pieces[s]),
         {Rows(table.begin(), fine), Rows(fine, table.end())}});
  }
  Runtime run = as_runtime(runtime);
  return wrap_matrix(cell_agreement(covariates, as_rows(paired),
                                    residuals.begin(), variances.begin(),
                                    residuals.size(), run));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_kernel_effect(const Rcpp::List& problem, const Rcpp::List& fits,
                             bool with_variance) {
  const auto numbers = [&](const char* name) -> const double* {
    return fits.containsElementNamed(name)
               ? Rcpp::NumericVector(fits[name]).begin()
               : nullptr;
  };
  const EffectProblem effect = as_problem(problem);
  const Estimate estimate =
      estimate_effect(effect,
                      {numbers("score"), numbers("control"), numbers("treated"),
                       numbers("left_out"), numbers("sharper")},
                      Vector(effect.y.size(), 1.0).data(), with_variance);
  return Rcpp::List::create(
      Rcpp::Named("means") = estimate.means,
      Rcpp::Named("influence") = wrap_matrix(estimate.influence),
      Rcpp::Named("variance") = estimate.variance,
      Rcpp::Named("bias") = estimate.bias);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_kernel_bootstrap(const Rcpp::List& problem,
                                         const Rcpp::List& tasks,
                                         bool with_variance, int seed,
                                         int first, int draws,
                                         const Rcpp::List& runtime) {
  const auto smoother = [&](const char* name) {
    FoldSmoothers parts;
    if (!tasks.containsElementNamed(name)) return parts;
    for (const Rcpp::List task : Rcpp::List(tasks[name]))
      parts.push_back(as_smoother(task));
    return parts;
  };
  Runtime run = as_runtime(runtime);
  const Refits refits{smoother("score"), smoother("control"),
                      smoother("treated"), smoother("left_out"),
                      smoother("sharper")};
  const std::vector<Estimate> estimates =
      bootstrap_effect(as_problem(problem), refits, with_variance,
                       as_range(first, draws), seed, run);
  Rcpp::NumericMatrix out(draws, 2);
  for (int b = 0; b < draws; ++b) {
    out(b, 0) = estimates[b].value();
    out(b, 1) = estimates[b].variance;
  }
  Rcpp::colnames(out) = Rcpp::CharacterVector{"value", "variance"};
  return out;
}
