#include "learn/regression.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace semicausal::learn {
namespace {

// The columns and a continuous target have variance 1.
constexpr double kLargestVariance = 100.0;
// A fit has settled once a step moves its index by this share of the noise's
// standard deviation. Random intercepts are fitted in turn with the rest, which
// makes each step short.
constexpr double kSettled = 0.03;
constexpr double kSettledWithGroups = 0.005;

std::vector<Term> terms_of(const std::vector<Prior>& priors) {
  std::vector<Term> terms;
  terms.reserve(priors.size());
  for (const Prior& prior : priors) terms.push_back(prior.term);
  return terms;
}

// Calls visit(chunk) on each chunk of a part of the rows.
template <typename Visit>
void for_chunks(Range part, const Visit& visit) {
  for (size_t first = part.first; first < part.last; first += kChunk)
    visit(Range{first, std::min(part.last, first + kChunk)});
}

// The lower triangle of some columns of a Gram matrix, and of its response.
Matrix gram_of(const Matrix& gram, Rows columns) {
  columns.push_back(gram.rows() - 1);
  Matrix kept(columns.size(), columns.size());
  for (size_t b = 0; b < columns.size(); ++b) {
    for (size_t a = b; a < columns.size(); ++a)
      kept(a, b) = gram(columns[a], columns[b]);
  }
  return kept;
}

}  // namespace

Regression::Regression(const Basis& basis, const Target& target, Rows rows,
                       Runtime& runtime)
    : basis_(basis),
      target_(target),
      runtime_(runtime),
      loops_(loops_for(runtime.instructions())),
      model_{{Term{}}, {target.constant(rows)}, {}, {}},
      group_variances_(basis.features.columns.size(), 0.1),
      group_freedom_(basis.features.columns.size()) {
  // An arm without events would otherwise have no finite coefficient.
  const double wide = target.binary ? kLargestVariance : 1e8;
  priors_.push_back({Term{}, 1, kUnpenalised, wide, 0.0});
  for (size_t b = 0; b < basis.blocks.size(); ++b) {
    if (basis.features.is_arm(basis.blocks[b].feature))
      priors_.push_back({{b}, basis.width(Term{b}), kUnpenalised, wide, 0.0});
  }
  for (const Feature& feature : basis.features.columns) {
    if (feature.groups != nullptr)
      grouped_.push_back(model_.group_effects.size());
    model_.group_effects.emplace_back(feature.group_count);
  }
  move_to(std::move(rows));
}

void Regression::move_to(Rows rows) {
  rows_ = std::move(rows);
  gram_ = {};
  index_.assign(rows_.size(), 0.0);
  if (!is_direct()) update_index();
}

void Regression::update_index() {
  model_.predict(basis_, rows_, index_.data(), runtime_);
}

template <typename Use>
void Regression::with_fitted(Range chunk, const Use& use) const {
  std::array<double, kChunk> y;
  std::array<double, kChunk> weights;
  const bool weighted = target_.weights != nullptr;
  for (size_t k = 0; k < chunk.size(); ++k) {
    y[k] = target_.y[rows_[chunk.first + k]];
    if (weighted) weights[k] = target_.weights[rows_[chunk.first + k]];
  }
  use(Fitted{{y.data(), weighted ? weights.data() : nullptr, target_.binary},
             &index_[chunk.first],
             chunk.size()});
}

struct Regression::Slopes {
  std::array<double, kChunk> pulls;
  std::array<double, kChunk> curvatures;
};

// If they are `damped`, no row asks for a logit to move by more than 5, so that
// steps do not overshoot. The solution is the same.
Regression::Slopes Regression::slopes(Range chunk, bool damped) const {
  Slopes out;
  with_fitted(chunk, [&](const Fitted& fitted) {
    loops_.slopes(fitted, out.pulls.data(), out.curvatures.data());
  });
  for (size_t k = 0; damped && target_.binary && k < chunk.size(); ++k)
    out.curvatures[k] =
        std::max(out.curvatures[k], std::abs(out.pulls[k]) * 0.2);
  return out;
}

double Regression::group_part(size_t row) const {
  double part = 0.0;
  for (const size_t f : grouped_)
    part += model_.group_effects[f][basis_.features.columns[f].groups[row] - 1];
  return part;
}

// The weights of least squares never change, and so only new columns need work.
Matrix Regression::working_gram() {
  const std::vector<Term> terms = terms_of(priors_);
  const size_t known = gram_.rows() > 0 ? gram_.rows() - 1 : 0;
  if (known == basis_.width(terms) && grouped_.empty()) return gram_;
  const auto describe = [&](Range chunk, GramRows& out) {
    const Slopes own = slopes(chunk, true);
    for (size_t k = 0; k < chunk.size(); ++k) {
      const double curvature = own.curvatures[k];
      if (!(curvature > 0.0)) continue;
      const size_t at = chunk.first + k;
      const double index = index_[at] - group_part(rows_[at]);
      out.scales[k] = curvature == 1.0 ? 1.0 : std::sqrt(curvature);
      out.responses[k] = out.scales[k] * (index + own.pulls[k] / curvature);
    }
  };
  Matrix gram =
      weighted_gram({basis_, terms, rows_, describe, known}, runtime_);
  for (size_t b = 0; b < known; ++b)
    std::copy_n(gram_.col(b), known, gram.col(b));
  return gram;
}

void Regression::fit_groups(size_t feature) {
  const int* groups = basis_.features.columns[feature].groups;
  Vector& effects = model_.group_effects[feature];
  const Vector before = effects;
  std::vector<Slope> sums(effects.size());
  for_chunks({0, rows_.size()}, [&](Range chunk) {
    const Slopes own = slopes(chunk, true);
    for (size_t k = 0; k < chunk.size(); ++k) {
      const size_t g = groups[rows_[chunk.first + k]] - 1;
      sums[g].pull += (own.pulls[k] + own.curvatures[k] * before[g]) / noise_;
      sums[g].curvature += own.curvatures[k] / noise_;
    }
  });
  double& variance = group_variances_[feature];
  for (int update = 0; update < 5; ++update) {
    double squares = 0.0;
    double freedom = 1e-9;
    for (size_t g = 0; g < effects.size(); ++g) {
      const double spread = 1.0 / (sums[g].curvature + 1.0 / variance);
      effects[g] = spread * sums[g].pull;
      squares += effects[g] * effects[g];
      freedom += spread * sums[g].curvature;
    }
    variance = std::clamp(squares / freedom, 1e-6 * noise_, kLargestVariance);
    group_freedom_[feature] = freedom;
  }
  for (size_t k = 0; k < rows_.size(); ++k) {
    const size_t g = groups[rows_[k]] - 1;
    index_[k] += effects[g] - before[g];
  }
}

double Regression::step(int updates, bool prune) {
  const Matrix gram = working_gram();
  const double spent =
      std::accumulate(group_freedom_.begin(), group_freedom_.end(), 0.0);
  Posterior posterior(
      gram, priors_, noise_,
      target_.binary ? 0.0 : std::max(1.0, rows_.size() - spent),
      runtime_.instructions());
  for (int update = 0; update < updates; ++update) {
    runtime_.poll();
    posterior.update_variances(kLargestVariance);
  }
  if (prune) posterior.prune();
  if (!target_.binary) gram_ = gram_of(gram, posterior.columns());
  priors_ = posterior.priors();
  noise_ = posterior.noise();
  model_.terms = terms_of(priors_);
  model_.coefficients = posterior.mean();
  if (is_direct()) return 0.0;

  const Vector before = index_;
  update_index();
  for (const size_t feature : grouped_) fit_groups(feature);
  double squares = 0.0;
  for (size_t k = 0; k < rows_.size(); ++k)
    squares += (index_[k] - before[k]) * (index_[k] - before[k]);
  return std::sqrt(squares / rows_.size());
}

void Regression::settle(int most, int updates) {
  // Least squares needs one step, in which all the updates can be made.
  if (is_direct()) {
    step(3 * updates, false);
    return;
  }
  const double settled = grouped_.empty() ? kSettled : kSettledWithGroups;
  for (int k = 0; k < most; ++k) {
    const double change = step(updates, false);
    if (change < settled * std::sqrt(noise_)) break;
  }
}

double Regression::refresh() {
  if (is_direct()) update_index();
  double deviance = 1e-300;
  for_chunks({0, rows_.size()}, [&](Range chunk) {
    with_fitted(chunk,
                [&](const Fitted& rows) { deviance += loops_.deviance(rows); });
  });
  return (target_.binary ? deviance / rows_.size() : std::log(deviance)) / 2;
}

Residuals Regression::residuals() const {
  Residuals residuals{Vector(rows_.size()), Vector(rows_.size())};
  const double scale = 1.0 / noise_;
  for_chunks({0, rows_.size()}, [&](Range chunk) {
    const Slopes own = slopes(chunk, false);
    for (size_t k = 0; k < chunk.size(); ++k) {
      const double slope = own.pulls[k] * scale;
      residuals.slopes[chunk.first + k] = slope;
      // Half of it is observed, so that one wild row cannot bring in a term.
      residuals.variances[chunk.first + k] =
          (own.curvatures[k] * scale + slope * slope) / 2;
    }
  });
  return residuals;
}

}  // namespace semicausal::learn
