#include "bind.h"
#include "learn/balance.h"
#include "learn/boost.h"
#include "learn/fold_glm.h"
#include "learn/folds.h"
#include "learn/grid.h"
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

// Each row's index by the model of its own fold, with a column for each version
// of the features. `predict(model, version, rows, out)` fills in one fold.
template <typename Predict>
Rcpp::NumericMatrix by_own_fold(const Rcpp::List& models, int versions,
                                const Rcpp::IntegerVector& fold,
                                const Predict& predict) {
  Rcpp::NumericMatrix out(static_cast<int>(fold.size()), versions);
  const Folds folds{fold.begin(), static_cast<size_t>(fold.size()), 1,
                    static_cast<size_t>(models.size())};
  for (size_t k = 0; k < folds.count; ++k) {
    const Rows rows = folds.rows_of(k, false);
    for (int version = 0; version < versions && !rows.empty(); ++version) {
      Vector index(rows.size());
      predict(models[k], version, rows, index.data());
      for (size_t i = 0; i < rows.size(); ++i) out(rows[i], version) = index[i];
    }
  }
  return out;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_place_on_grid(const Rcpp::NumericVector& x,
                             const std::vector<double>& grid) {
  Rcpp::RawVector bins(x.size());
  Rcpp::RawVector fractions(x.size());
  place_on_grid(x.begin(), x.size(), grid, bins.begin(), fractions.begin());
  const bool between = std::any_of(fractions.begin(), fractions.end(),
                                   [](Byte fraction) { return fraction > 0; });
  return Rcpp::List::create(
      Rcpp::Named("bins") = bins,
      Rcpp::Named("fractions") = between ? fractions : Rcpp::RawVector(0));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_terms(const Rcpp::List& features, const Rcpp::List& blocks,
                         const Rcpp::List& target, const Rcpp::List& splits,
                         const Rcpp::List& options, const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  Rcpp::List out;
  for (const TermModel& model : fit_terms(
           as_basis(features, blocks), as_target(target), as_folds(splits),
           {options["ridge"], Rcpp::as<size_t>(options["order"])}, run))
    out.push_back(wrap_model(model));
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_predict_terms(const Rcpp::List& models,
                                      const Rcpp::List& versions,
                                      const Rcpp::List& blocks,
                                      const Rcpp::IntegerVector& fold,
                                      const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  std::vector<Basis> bases;
  for (const Rcpp::List features : versions)
    bases.push_back(as_basis(features, blocks));
  return by_own_fold(
      models, static_cast<int>(bases.size()), fold,
      [&](const Rcpp::List& model, int version, const Rows& rows, double* out) {
        const TermModel own = as_term_model(model);
        std::vector<Block>& known = bases[version].blocks;
        known.resize(blocks.size());
        known.insert(known.end(), own.jumps.begin(), own.jumps.end());
        own.predict(bases[version], rows, out, run);
      });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_boost(const Rcpp::List& features, const Rcpp::List& target,
                         const Rcpp::List& splits,
                         const Rcpp::NumericVector& start,
                         const Rcpp::List& options, const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Features columns = as_features(features);
  const BoostOptions settings{
      {Rcpp::as<size_t>(options["leaves"]), options["rate"],
       options["least_curvature"], options["ridge"]},
      Rcpp::as<size_t>(options["trees"]),
      static_cast<std::uint32_t>(Rcpp::as<int>(splits["seed"])),
      Rcpp::as<size_t>(splits["first"])};
  Rcpp::List out;
  for (const Forest& forest :
       boost(columns, as_target(target), as_folds(splits),
             start.size() > 0 ? start.begin() : nullptr, settings, run))
    out.push_back(wrap_forest(forest, columns));
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_predict_boost(const Rcpp::List& models,
                                      const Rcpp::List& versions,
                                      const Rcpp::IntegerVector& fold,
                                      const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  std::vector<Features> all;
  for (const Rcpp::List features : versions)
    all.push_back(as_features(features));
  return by_own_fold(
      models, static_cast<int>(all.size()), fold,
      [&](const Rcpp::List& model, int version, const Rows& rows, double* out) {
        as_forest(model, all[version]).add_to(all[version], rows, out, run);
      });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_fit_folds(const Rcpp::NumericMatrix& z,
                                  const std::string& link,
                                  const std::vector<double>& treated,
                                  const std::vector<double>& weights,
                                  const Rcpp::List& whole,
                                  const Rcpp::IntegerVector& fold, int folds,
                                  const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  return wrap_matrix(fit_folds({as_view(z), as_link(link)}, treated, weights,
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
Rcpp::List cpp_stack_weights(const Rcpp::NumericMatrix& index,
                             const Rcpp::List& target) {
  const Mix mix = mix_members(as_view(index), as_target(target));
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
