#include "policy/targets.h"

#include "core/chunk.h"

namespace semicausal::policy {

using Value = FoldSeries::Value;

Matrix moved_terms(const FoldSeries& series, const People& people,
                   const std::vector<Target>& targets, Runtime& runtime) {
  const Matrix zero(series.terms(), targets.size() * series.folds());
  return sum_over_parts(
      people.count, zero, runtime, [&](Range part, Matrix& sums) {
        std::array<double, FoldSeries::kMaxTerms> own{};
        std::array<double, FoldSeries::kMaxTerms> other{};
        for (size_t i = part.first; i < part.last; ++i) {
          const double p = people.p[i];
          series.for_terms(p,
                           [&](size_t k, Value term) { own[k] = term.level; });
          for (size_t t = 0; t < targets.size(); ++t) {
            const Target& target = targets[t];
            const bool stays = target.from.stays();
            if (!stays) {
              series.for_terms(target.from.at(i, p), [&](size_t k, Value term) {
                other[k] = term.level;
              });
            }
            const double* before = stays ? own.data() : other.data();
            const double weight = target.weight(i);
            double* total = sums.col(series.fold(i) * targets.size() + t);
            series.for_terms(target.to.at(i, p), [&](size_t k, Value term) {
              total[k] += weight * (term.level - before[k]);
            });
          }
        }
      });
}

void TargetScores::fill(Range rows, ScoreColumns out) const {
  std::array<double, FoldSeries::kMaxTerms> terms{};
  for (size_t i = rows.first; i < rows.last; ++i) {
    const double p = people.p[i];
    const double contrast = people.contrast[i];
    const double* coefficients = curve.col(series.fold(i));
    series.for_terms(p, [&](size_t k, Value term) { terms[k] = term.level; });
    const Value own = series.polynomial(p, coefficients);
    const double surprise = people.s[i] - p;
    const double residual = people.u[i] - own.level - own.slope * surprise;
    for (size_t t = 0; t < targets.size(); ++t) {
      const Target& target = targets[t];
      const double from = target.from.at(i, p);
      const double to = target.to.at(i, p);
      const Value before =
          target.from.stays() ? own : series.polynomial(from, coefficients);
      const Value after = series.polynomial(to, coefficients);
      const double* ratio = ratios.col(series.fold(i) * targets.size() + t);
      double excess = 0.0;
      for (size_t k = 0; k < series.terms(); ++k) excess += ratio[k] * terms[k];
      if (target.corrections.cols() > 2) excess = target.corrections(i, 2);

      const double weight = target.weight(i);
      const double up = weight * target.to.slope_at(i);
      const double down = weight * target.from.slope_at(i);
      const bool given = target.corrections.cols() > 0;
      const double on_size = given ? target.corrections(i, 0) : up - down;
      const double on_gain = given ? target.corrections(i, 1)
                                   : up * (contrast + after.slope) -
                                         down * (contrast + before.slope);
      const size_t place = t * kChunk + i - rows.first;
      out.excess[place] = excess;
      out.size[place] = weight * (to - from) + on_size * surprise;
      out.gain[place] =
          weight * ((to - from) * contrast + after.level - before.level) +
          excess * residual + on_gain * surprise;
    }
  }
}

}  // namespace semicausal::policy
