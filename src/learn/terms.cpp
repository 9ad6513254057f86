#include "learn/terms.h"

#include <algorithm>
#include <utility>

#include "learn/selection.h"

namespace semicausal::learn {
namespace {

// Adds every block, and then every block's product with the arm, as far as
// they fit. Returns whether all did.
bool add_ridge(const Basis& basis, Regression& fit) {
  constexpr int kPools = 2;
  // The variances from which the search for the penalties starts.
  constexpr double kFirstVariance = 0.05;
  constexpr double kFirstProductVariance = 0.002;
  std::vector<Term> roots;
  for (const Prior& prior : fit.priors()) roots.push_back(prior.term);
  size_t columns = 0;
  for (const Term& root : roots) {
    std::vector<Prior> priors;
    for (size_t b = 0; b < basis.blocks.size(); ++b) {
      if (basis.features.is_arm(basis.blocks[b].feature)) continue;
      Term term = {b};
      term.insert(term.end(), root.begin(), root.end());
      // Slopes share one penalty and their products another. A factor has its
      // own.
      const bool own = root.empty() && basis.blocks[b].kind != BlockKind::kLine;
      const size_t pool = own ? kPools + b : root.size();
      priors.push_back({term, basis.width(term), static_cast<int>(pool),
                        root.empty() ? kFirstVariance : kFirstProductVariance,
                        0.0});
      columns += basis.width(term);
    }
    if (columns > kMostColumns) return false;
    for (const Prior& prior : priors) fit.add(prior);
  }
  return true;
}

// The model with the jumps that it uses, of those that follow the `shared`
// blocks.
TermModel with_own_jumps(TermModel model, const Basis& basis, size_t shared) {
  for (size_t b = shared; b < basis.blocks.size(); ++b) {
    bool used = false;
    for (Term& term : model.terms) {
      used = used || std::binary_search(term.begin(), term.end(), b);
      std::replace(term.begin(), term.end(), b, shared + model.jumps.size());
    }
    if (used) model.jumps.push_back(basis.blocks[b]);
  }
  return model;
}

TermModel fit_fold(Basis basis, const Target& target, Rows rows,
                   const TermOptions& options, Runtime& runtime) {
  constexpr size_t kSelectionRows = 30000;
  const size_t shared = basis.blocks.size();
  // Terms are chosen on part of a large sample, and then fitted to all of it.
  Regression fit(basis, target,
                 thinned(rows, std::max(kSelectionRows, rows.size() / 10)),
                 runtime);
  const bool complete = options.ridge && add_ridge(basis, fit);
  fit.settle(12, 2);
  if (!complete) {
    select_terms(basis, {options.order, !options.ridge, target.binary ? 2 : 1},
                 fit, runtime);
    fit.settle(8, 1);
  }
  if (fit.size() < rows.size()) {
    fit.move_to(std::move(rows));
    fit.settle(4, 1);
  }
  return with_own_jumps(fit.model(), basis, shared);
}

}  // namespace

std::vector<TermModel> fit_terms(const Basis& basis, const Target& target,
                                 const Folds& folds, Range models,
                                 const TermOptions& options, Runtime& runtime) {
  std::vector<TermModel> fitted(models.size());
  // Each fit holds some 24 bytes for a row, so few long ones run at once.
  constexpr size_t kRowsAtOnce = 20000000;
  const size_t most = std::max<size_t>(1, kRowsAtOnce / folds.rows);
  for (size_t done = 0; done < fitted.size(); done += most) {
    runtime.parallel_nested(
        std::min(most, fitted.size() - done), [&](size_t k, size_t) {
          fitted[done + k] = fit_fold(
              basis, target, folds.rows_of(models.first + done + k, true),
              options, runtime);
        });
  }
  return fitted;
}

}  // namespace semicausal::learn
