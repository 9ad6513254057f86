#include "bind.h"
#include "learn/balance.h"
#include "learn/boost.h"
#include "learn/fold_glm.h"
#include "learn/folds.h"
#include "learn/grid.h"
#include "learn/means.h"
#include "learn/stack.h"
#include "learn/terms.h"
#include "learn/thresholds.h"

using namespace semicausal;
using namespace semicausal::learn;

namespace {

// Reads the list that grid_features() makes in R, and borrows its numbers.
Features as_features(const Rcpp::List& features) {
  Features out{{}, features["has_arm"]};
  for (const Rcpp::List column : Rcpp::List(features["columns"])) {
    const Rcpp::RawVector bins = column["bins"];
    const Rcpp::RawVector fractions = column["fractions"];
    const Rcpp::IntegerVector groups = column["groups"];
    out.columns.push_back({Rcpp::as<size_t>(column["size"]),
                           column["categorical"], bins.begin(),
                           fractions.size() > 0 ? fractions.begin() : nullptr,
                           groups.size() > 0 ? groups.begin() : nullptr,
                           Rcpp::as<size_t>(column["group_count"])});
  }
  return out;
}

// Reads the list that grid_target() makes in R, and borrows its numbers.
Target as_target(const Rcpp::List& target) {
  const Rcpp::NumericVector y = target["y"];
  const Rcpp::NumericVector weights = target["weights"];
  return {y.begin(), weights.size() > 0 ? weights.begin() : nullptr,
          target["binary"]};
}

// Reads the list that new_splits() makes in R, and borrows its numbers.
Folds as_folds(const Rcpp::List& splits) {
  const Rcpp::IntegerMatrix fold = splits["fold"];
  return {fold.begin(), static_cast<size_t>(fold.nrow()),
          static_cast<size_t>(fold.ncol()), Rcpp::as<size_t>(splits["folds"])};
}

// Reads the lists that new_block() makes in R.
std::vector<Block> as_blocks(const Rcpp::List& blocks) {
  std::vector<Block> out;
  for (const Rcpp::List block : blocks) {
    out.push_back(
        {Rcpp::as<size_t>(block["feature"]) - 1,
         as_enum<BlockKind>(block["kind"], {{"line", BlockKind::kLine},
                                            {"levels", BlockKind::kLevels},
                                            {"level", BlockKind::kLevel},
                                            {"curve", BlockKind::kCurve},
                                            {"bend", BlockKind::kBend},
                                            {"detail", BlockKind::kDetail},
                                            {"jump", BlockKind::kJump}}),
         as_matrix(block["table"])});
  }
  return out;
}

std::vector<Features> as_versions(const Rcpp::List& versions) {
  std::vector<Features> all;
  for (const Rcpp::List features : versions)
    all.push_back(as_features(features));
  return all;
}

Basis as_basis(const Rcpp::List& features, const Rcpp::List& blocks) {
  return {as_features(features), as_blocks(blocks)};
}

Rcpp::List wrap_model(const TermModel& model) {
  Rcpp::List terms(model.terms.size());
  for (size_t t = 0; t < model.terms.size(); ++t)
    terms[t] = wrap_rows(model.terms[t]);
  Rcpp::List jumps;
  for (const Block& jump : model.jumps) {
    jumps.push_back(Rcpp::List::create(
        Rcpp::Named("feature") = static_cast<double>(jump.feature + 1),
        Rcpp::Named("kind") = "jump",
        Rcpp::Named("table") = wrap_matrix(jump.table)));
  }
  return Rcpp::List::create(Rcpp::Named("terms") = terms,
                            Rcpp::Named("jumps") = jumps,
                            Rcpp::Named("coefficients") = model.coefficients,
                            Rcpp::Named("group_effects") = model.group_effects);
}

TermModel as_term_model(const Rcpp::List& model) {
  TermModel out{{},
                Rcpp::as<Vector>(model["coefficients"]),
                Rcpp::as<std::vector<Vector>>(model["group_effects"]),
                as_blocks(model["jumps"])};
  for (const Rcpp::IntegerVector term : Rcpp::List(model["terms"]))
    out.terms.push_back(as_rows(term));
  return out;
}

// The splits of all trees in a row. A factor's split takes as many bytes of
// `levels` as the factor has bins.
Rcpp::List wrap_forest(const Forest& forest, const Features& features) {
  std::vector<int> sizes;
  Rows feature;
  std::vector<Byte> leaf;
  std::vector<Byte> low;
  std::vector<Byte> high;
  std::vector<Byte> levels;
  Vector values;
  for (const Tree& tree : forest.trees) {
    sizes.push_back(static_cast<int>(tree.splits.size()));
    values.insert(values.end(), tree.values.begin(), tree.values.end());
    for (const Split& split : tree.splits) {
      feature.push_back(split.feature);
      leaf.push_back(split.leaf);
      low.push_back(split.low);
      high.push_back(split.high);
      if (!split.categorical) continue;
      for (size_t b = 0; b < features.columns[split.feature].size; ++b)
        levels.push_back(split.levels[b] ? 1 : 0);
    }
  }
  return Rcpp::List::create(
      Rcpp::Named("constant") = forest.constant, Rcpp::Named("sizes") = sizes,
      Rcpp::Named("feature") = wrap_rows(feature), Rcpp::Named("leaf") = leaf,
      Rcpp::Named("low") = low, Rcpp::Named("high") = high,
      Rcpp::Named("levels") = levels, Rcpp::Named("values") = values);
}

Forest as_forest(const Rcpp::List& model, const Features& features) {
  const Rows feature = as_rows(model["feature"]);
  const Rcpp::RawVector leaf = model["leaf"];
  const Rcpp::RawVector low = model["low"];
  const Rcpp::RawVector high = model["high"];
  const Rcpp::RawVector levels = model["levels"];
  const Rcpp::NumericVector values = model["values"];
  Forest forest{model["constant"], {}};
  const Byte* level = levels.begin();
  const double* value = values.begin();
  size_t s = 0;
  for (const int size : Rcpp::IntegerVector(model["sizes"])) {
    Tree tree{{}, Vector(value, value + size + 1)};
    value += size + 1;
    for (int k = 0; k < size; ++k, ++s) {
      const Feature& column = features.columns[feature[s]];
      Split split{feature[s], column.categorical, leaf[s], low[s], high[s], {}};
      for (size_t b = 0; column.categorical && b < column.size; ++b)
        split.levels[b] = *level++ != 0;
      tree.splits.push_back(split);
    }
    forest.trees.push_back(std::move(tree));
  }
  return forest;
}

Rcpp::List wrap_growth(const Growth& growth, const Features& features) {
  return Rcpp::List::create(
      Rcpp::Named("forest") = wrap_forest(growth.forest, features),
      Rcpp::Named("losses") = growth.losses,
      Rcpp::Named("gains") = growth.gains);
}

std::vector<Growth> as_growths(const Rcpp::List& models,
                               const Features& features) {
  std::vector<Growth> out;
  for (const Rcpp::List model : models) {
    out.push_back({as_forest(model["forest"], features),
                   Rcpp::as<Vector>(model["losses"]),
                   Rcpp::as<Vector>(model["gains"])});
  }
  return out;
}

// Reads a plan with the `target` that target_scale() makes in R.
Scale as_scale(const Rcpp::List& plan) {
  const Rcpp::List target = plan["target"];
  const Rcpp::NumericVector limits = target["limits"];
  return {plan["binary"], target["centre"], target["scale"], limits[0],
          limits[1]};
}

// Each row's mean by the model of its own fold, with a column for each version
// of the features. `start` has no rows, or the means that the models add to.
struct OwnFolds {
  // Receives a fold, a version, some rows, and their index so far.
  using Add = std::function<void(size_t, size_t, const Rows&, double*)>;

  Rcpp::NumericMatrix means(size_t versions, Runtime& runtime,
                            const Add& add) const {
    Rcpp::NumericMatrix result =
        Rcpp::no_init(static_cast<int>(folds.rows), static_cast<int>(versions));
    double* out = result.begin();
    const size_t size = folds.count * kRunRows;
    const size_t tasks = ceil_divide(folds.rows, size) * folds.count;
    runtime.parallel_for(tasks, [&](size_t task, size_t) {
      const size_t first = task / folds.count * size;
      const Folds part{folds.of_row + first, std::min(size, folds.rows - first),
                       1, folds.count};
      Rows rows = part.rows_of(task % folds.count, false);
      for (size_t& row : rows) row += first;
      for (size_t version = 0; version < versions && !rows.empty(); ++version) {
        Vector index(rows.size());
        for (size_t k = 0; start.rows() > 0 && k < rows.size(); ++k)
          index[k] = scale.index(start(rows[k], version));
        add(task % folds.count, version, rows, index.data());
        for (size_t k = 0; k < rows.size(); ++k)
          out[version * folds.rows + rows[k]] = scale.mean(index[k]);
      }
    });
    return result;
  }

  Folds folds;
  Scale scale;
  MatrixView start;
};

Folds own_folds(const Rcpp::IntegerVector& fold, const Rcpp::List& models) {
  return {fold.begin(), static_cast<size_t>(fold.size()), 1,
          static_cast<size_t>(models.size())};
}

// A vector is one column.
ArmMeans as_arm_means(const Rcpp::NumericVector& means,
                      const Rcpp::IntegerVector& arm, size_t rows) {
  const size_t cols = means.size() / rows;
  return {{rows, cols, means.begin()},
          cols > 1 && arm.size() > 0 ? arm.begin() : nullptr};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_number_axes(const Rcpp::List& columns, int most_points,
                           const Rcpp::List& runtime) {
  const std::vector<MatrixView> numbers = as_column_views(columns);
  std::vector<Axis> axes(numbers.size());
  as_runtime(runtime).parallel_for(axes.size(), [&](size_t j, size_t) {
    axes[j] = number_axis(numbers[j].col(0), numbers[j].rows(), most_points);
  });
  Rcpp::List out(axes.size());
  for (size_t j = 0; j < axes.size(); ++j) {
    out[j] = Rcpp::List::create(Rcpp::Named("points") = axes[j].points,
                                Rcpp::Named("shares") = axes[j].shares,
                                Rcpp::Named("ranks") = axes[j].ranks,
                                Rcpp::Named("missing") = axes[j].missing);
  }
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_place_on_grid(const Rcpp::NumericVector& x,
                             const std::vector<double>& grid,
                             const Rcpp::List& runtime) {
  Rcpp::RawVector bins = Rcpp::no_init(x.size());
  Rcpp::RawVector fractions = Rcpp::no_init(x.size());
  const double* values = x.begin();
  Byte* const out[] = {bins.begin(), fractions.begin()};
  as_runtime(runtime).parallel_ranges(
      x.size(), kPartRows, [&](size_t first, size_t last) {
        place_on_grid(values + first, last - first, grid, out[0] + first,
                      out[1] + first);
      });
  const bool between = std::any_of(fractions.begin(), fractions.end(),
                                   [](Byte fraction) { return fraction > 0; });
  return Rcpp::List::create(
      Rcpp::Named("bins") = bins,
      Rcpp::Named("fractions") = between ? fractions : Rcpp::RawVector(0));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_terms(const Rcpp::List& problem, int first, int count,
                         const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  Rcpp::List out;
  for (const TermModel& model :
       fit_terms(as_basis(problem["features"], problem["blocks"]),
                 as_target(problem["target"]), as_folds(problem["splits"]),
                 as_range(first, count),
                 {problem["ridge"], Rcpp::as<size_t>(problem["order"])}, run))
    out.push_back(wrap_model(model));
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_predict_terms(const Rcpp::List& plan,
                                      const Rcpp::List& models,
                                      const Rcpp::List& versions,
                                      const Rcpp::List& blocks,
                                      const Rcpp::IntegerVector& fold,
                                      const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const std::vector<Block> shared = as_blocks(blocks);
  std::vector<Predictor> predictors;
  for (const Rcpp::List model : models)
    predictors.emplace_back(shared, as_term_model(model));
  const std::vector<Features> all = as_versions(versions);
  return OwnFolds{own_folds(fold, models), as_scale(plan), {}}.means(
      all.size(), run,
      [&](size_t k, size_t version, const Rows& rows, double* out) {
        predictors[k].predict(all[version], rows.data(), rows.size(),
                              run.instructions(), out);
      });
}

// `earlier` is empty, or what an earlier call gave for the same models.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_grow_forests(const Rcpp::List& problem, const Rcpp::List& starts,
                            const Rcpp::List& earlier, int first, int count,
                            const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Rcpp::List plan = problem["plan"];
  const Rcpp::List options = plan["options"];
  const Rcpp::List splits = problem["splits"];
  BoostProblem own{as_features(problem["features"]),
                   as_target(problem["target"]),
                   as_scale(plan),
                   as_folds(splits),
                   static_cast<size_t>(first),
                   {}};
  for (const Rcpp::NumericVector start : starts)
    own.starts.push_back(start.begin());
  const BoostOptions settings{
      {Rcpp::as<size_t>(options["leaves"]), options["rate"],
       options["least_curvature"], options["ridge"]},
      Rcpp::as<size_t>(problem["trees"]),
      static_cast<std::uint32_t>(Rcpp::as<int>(splits["seed"])),
      Rcpp::as<size_t>(splits["first"])};
  std::vector<Growth> models = as_growths(earlier, own.features);
  models.resize(count);
  boost(own, settings, models, run);
  Rcpp::List out;
  for (const Growth& model : models)
    out.push_back(wrap_growth(model, own.features));
  return out;
}

// The forests of one split's folds, cut to the best size. There are none if
// that is not known yet.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_best_forests(const Rcpp::List& grown, const Rcpp::List& features,
                            int most_trees) {
  const Features columns = as_features(features);
  std::vector<Growth> folds = as_growths(grown, columns);
  const size_t best = best_size(folds.data(), folds.size(), most_trees);
  Rcpp::List out;
  for (size_t k = 0; best != kNone && k < folds.size(); ++k) {
    folds[k].forest.trees.resize(best);
    out.push_back(wrap_forest(folds[k].forest, columns));
  }
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_predict_boost(const Rcpp::List& plan,
                                      const Rcpp::List& models,
                                      const Rcpp::List& versions,
                                      const Rcpp::NumericMatrix& start,
                                      const Rcpp::IntegerVector& fold,
                                      const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const std::vector<Features> all = as_versions(versions);
  std::vector<Forest> forests;
  for (const Rcpp::List model : models)
    forests.push_back(as_forest(model, all[0]));
  const Loops loops = loops_for(run.instructions());
  return OwnFolds{own_folds(fold, models), as_scale(plan), as_view(start)}
      .means(all.size(), run,
             [&](size_t k, size_t version, const Rows& rows, double* out) {
               forests[k].add_to(all[version], rows, loops, out);
             });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_fit_folds(SEXP z, const std::string& link,
                                  const std::vector<double>& treated,
                                  const std::vector<double>& weights,
                                  const Rcpp::List& whole,
                                  const Rcpp::IntegerVector& fold, int folds,
                                  const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return wrap_matrix(fit_folds({as_design(z), as_link(link)}, treated, weights,
                               as_binary_fit(whole), as_rows(fold), folds,
                               run));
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

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_balance_weights(const Rcpp::List& features,
                                        const Rcpp::List& blocks,
                                        const Rcpp::List& problem,
                                        const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return balance_weights(
      as_basis(features, blocks),
      {as_rows(problem["rows"]), Rcpp::as<Vector>(problem["weights"]),
       as_rows(problem["population"]), Rcpp::as<Vector>(problem["members"]),
       problem["inflation"]},
      run);
}

// [[Rcpp::export(rng = false)]]
double cpp_explained_share(const Rcpp::NumericVector& means,
                           const Rcpp::IntegerVector& arm,
                           const Rcpp::List& target,
                           const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return explained_share(as_arm_means(means, arm, Rf_xlength(target["y"])),
                         as_target(target), run);
}

// The means of a weighted sum of the `members`' indices.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_mix_members(const Rcpp::List& members,
                                    const std::vector<double>& weights,
                                    double intercept, bool binary,
                                    const Rcpp::List& runtime) {
  const std::vector<Rcpp::NumericMatrix> held(members.begin(), members.end());
  std::vector<const double*> means;
  means.reserve(held.size());
  for (const Rcpp::NumericMatrix& own : held) means.push_back(own.begin());
  Rcpp::NumericMatrix mixed = Rcpp::no_init(held[0].nrow(), held[0].ncol());
  double* out = mixed.begin();
  const Scale scale{binary};
  as_runtime(runtime).parallel_ranges(
      mixed.size(), kPartRows, [&](size_t first, size_t last) {
        for (size_t i = first; i < last; ++i) {
          double index = intercept;
          for (size_t j = 0; j < means.size(); ++j)
            index += weights[j] * scale.index(means[j][i]);
          out[i] = scale.mean(index);
        }
      });
  return mixed;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_stack_weights(const Rcpp::List& members,
                             const Rcpp::IntegerVector& arm,
                             const Rcpp::List& target,
                             const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const std::vector<Rcpp::NumericVector> held(members.begin(), members.end());
  const size_t n = Rf_xlength(target["y"]);
  std::vector<ArmMeans> fitted;
  fitted.reserve(held.size());
  for (const Rcpp::NumericVector& own : held)
    fitted.push_back(as_arm_means(own, arm, n));
  const Target own = as_target(target);
  Rcpp::NumericVector room = Rcpp::no_init(n * held.size());
  double* index = room.begin();
  const Scale scale{own.binary};
  run.parallel_ranges(n, kPartRows, [&](size_t first, size_t last) {
    for (size_t j = 0; j < fitted.size(); ++j) {
      for (size_t i = first; i < last; ++i)
        index[j * n + i] = scale.index(fitted[j].own(i));
    }
  });
  const Mix mix = mix_members({n, held.size(), index}, own, run);
  return Rcpp::List::create(Rcpp::Named("weights") = mix.weights,
                            Rcpp::Named("intercept") = mix.intercept);
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_assign_folds(const std::vector<double>& strata,
                                     const Rcpp::IntegerVector& units,
                                     int folds, int seed, int split) {
  const Rows fold =
      assign_folds(strata, as_rows(units), folds, RandomStream(seed, split));
  return Rcpp::IntegerVector(fold.begin(), fold.end()) + 1;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_fit_thresholds(const Rcpp::NumericMatrix& z,
                                       const Rcpp::List& sample,
                                       const std::vector<double>& thresholds,
                                       double ridge,
                                       const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  Rcpp::NumericMatrix out(z.nrow(), static_cast<int>(thresholds.size()));
  fit_thresholds(
      {as_view(z), as_rows(sample["rows"]), Rcpp::as<Vector>(sample["y"]),
       Rcpp::as<Vector>(sample["weights"])},
      thresholds, ridge, out.begin(), run);
  return out;
}
