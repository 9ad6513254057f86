#include "learn/regression.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace semicausal::learn {
namespace {

// The columns and a continuous target have variance 1.
constexpr double kLargestVariance = 100.0;

std::vector<Term> terms_of(const std::vector<Prior>& priors) {
  std::vector<Term> terms;
  terms.reserve(priors.size());
  for (const Prior& prior : priors) terms.push_back(prior.term);
  return terms;
}

}  // namespace

Regression::Regression(const Basis& basis, const Target& target, Rows rows,
                       Runtime& runtime)
    : basis_(basis),
      target_(target),
      runtime_(runtime),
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
  index_.resize(rows_.size());
  model_.predict(basis_, rows_, index_.data(), runtime_);
}

// No row asks for a logit to move by more than 5, so that steps do not
// overshoot. The solution is the same.
Slope Regression::damped_slope(size_t k) const {
  Slope slope = target_.slope(rows_[k], index_[k]);
  if (target_.binary)
    slope.curvature = std::max(slope.curvature, std::abs(slope.pull) / 5.0);
  return slope;
}

double Regression::group_part(size_t row) const {
  double part = 0.0;
  for (const size_t f : grouped_)
    part += model_.group_effects[f][basis_.features.columns[f].groups[row] - 1];
  return part;
}

GramRow Regression::working_row(size_t k) const {
  const Slope slope = damped_slope(k);
  if (!(slope.curvature > 0.0)) return {};
  const double scale = std::sqrt(slope.curvature);
  return {scale,
          scale * (index_[k] - group_part(rows_[k])) + slope.pull / scale};
}

void Regression::fit_groups(size_t feature) {
  const int* groups = basis_.features.columns[feature].groups;
  Vector& effects = model_.group_effects[feature];
  const Vector before = effects;
  std::vector<Slope> sums(effects.size());
  for (size_t k = 0; k < rows_.size(); ++k) {
    const size_t g = groups[rows_[k]] - 1;
    const Slope slope = damped_slope(k);
    sums[g].pull += (slope.pull + slope.curvature * before[g]) / noise_;
    sums[g].curvature += slope.curvature / noise_;
  }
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
  const Matrix gram = weighted_gram(basis_, terms_of(priors_), rows_, runtime_,
                                    [&](size_t k) { return working_row(k); });
  const double spent =
      std::accumulate(group_freedom_.begin(), group_freedom_.end(), 0.0);
  Posterior posterior(
      gram, priors_, noise_,
      target_.binary ? 0.0 : std::max(1.0, rows_.size() - spent));
  for (int update = 0; update < updates; ++update) {
    runtime_.poll();
    posterior.update_variances(kLargestVariance);
  }
  if (prune) posterior.prune();
  priors_ = posterior.priors();
  noise_ = posterior.noise();
  model_.terms = terms_of(priors_);
  model_.coefficients = posterior.mean();

  const Vector before = index_;
  model_.predict(basis_, rows_, index_.data(), runtime_);
  for (const size_t feature : grouped_) fit_groups(feature);
  double squares = 0.0;
  for (size_t k = 0; k < rows_.size(); ++k)
    squares += (index_[k] - before[k]) * (index_[k] - before[k]);
  return std::sqrt(squares / rows_.size());
}

void Regression::settle(int most, int updates) {
  // Least squares needs one step, in which all the updates can be made.
  if (!target_.binary && grouped_.empty()) {
    step(3 * updates, false);
    return;
  }
  for (int k = 0; k < most; ++k) {
    const double change = step(updates, false);
    if (change < (grouped_.empty() ? 0.03 : 0.005) * std::sqrt(noise_)) break;
  }
}

double Regression::loss() const {
  double deviance = 1e-300;
  for (size_t k = 0; k < rows_.size(); ++k)
    deviance += target_.loss(rows_[k], index_[k]);
  return (target_.binary ? deviance / rows_.size() : std::log(deviance)) / 2;
}

Residuals Regression::residuals() const {
  Residuals residuals{rows_, Vector(rows_.size()), Vector(rows_.size())};
  for (size_t k = 0; k < rows_.size(); ++k) {
    const Slope slope = target_.slope(rows_[k], index_[k]);
    const double score = slope.pull / noise_;
    residuals.slopes[k] = score;
    // Half of it is observed, so that one wild row cannot bring in a term.
    residuals.variances[k] = (slope.curvature / noise_ + score * score) / 2;
  }
  return residuals;
}

}  // namespace semicausal::learn
