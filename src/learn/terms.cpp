#include "learn/terms.h"

#include <algorithm>

#include "learn/selection.h"

namespace semicausal::learn {
namespace {

// Adds every block, and then every block's product with the arm, as far as
// they fit. Returns whether all did.
bool add_ridge(const Basis& basis, Regression& fit) {
  constexpr int kPools = 2;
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
                        root.empty() ? 0.05 : 0.002, 0.0});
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

TermModel fit_fold(Basis basis, const Target& target, const Rows& rows,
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
    fit.move_to(rows);
    fit.settle(4, 1);
  }
  return with_own_jumps(fit.model(), basis, shared);
}

}  // namespace

std::vector<TermModel> fit_terms(const Basis& basis, const Target& target,
                                 const Folds& folds, const TermOptions& options,
                                 Runtime& runtime) {
  std::vector<TermModel> models(folds.models());
  const auto fit = [&](size_t model, Runtime& inner) {
    models[model] =
        fit_fold(basis, target, folds.rows_of(model, true), options, inner);
  };
  // A long fit shares out its rows among the threads.
  if (folds.rows > 25000) {
    for (size_t model = 0; model < models.size(); ++model) fit(model, runtime);
  } else {
    runtime.parallel_for(models.size(), [&](size_t model, size_t) {
      Runtime alone(1, runtime.instructions(), [&](size_t) { runtime.poll(); });
      fit(model, alone);
    });
  }
  return models;
}

}  // namespace semicausal::learn
