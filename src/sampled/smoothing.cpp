#include "sampled/smoothing.h"

#include "core/resample.h"

namespace semicausal::sampled {
namespace {

std::vector<LocalMeans> cell_means(const Problem& problem, const Rows& cells,
                                   const double* counts) {
  const size_t count = 1 + *std::max_element(cells.begin(), cells.end());
  std::vector<std::array<double, 2>> sizes(count);
  std::vector<LocalMeans> means(count);
  for (size_t i = 0; i < cells.size(); ++i) {
    const size_t arm = problem.arm[i];
    sizes[cells[i]][arm] += counts[i];
    means[cells[i]].outcome[arm] += counts[i] * problem.y[i];
  }
  for (size_t c = 0; c < count; ++c) {
    means[c].score = sizes[c][1] / (sizes[c][0] + sizes[c][1]);
    for (size_t arm = 0; arm < 2; ++arm) means[c].outcome[arm] /= sizes[c][arm];
  }
  return means;
}

// The local means under each column of frequency weights.
class Batch {
 public:
  Batch(const Problem& problem, const Smoothing& smoothing,
        const Matrix& counts, Runtime& runtime)
      : problem_(problem),
        cells_(smoothing.cells),
        learnt_(smoothing.learnt),
        counts_(counts) {
    if (!smoothing.score) return;
    Vector treated(problem.y.size());
    for (size_t i = 0; i < treated.size(); ++i)
      treated[i] = problem.treated(i) ? 1.0 : 0.0;
    score_ = smoothing.score->means(treated, counts, runtime);
    for (size_t arm = 0; arm < 2; ++arm) {
      outcome_[arm] =
          smoothing.outcome[arm]
              ? smoothing.outcome[arm]->means(problem.y, counts, runtime)
              : Matrix(counts.rows(), counts.cols(), kNaN);
    }
  }

  // Calls visit(row, features, score) on each row, and returns the strata's
  // sizes.
  template <typename Visit>
  Vector for_rows(size_t draw, const Visit& visit) const {
    const double* counts = counts_.col(draw);
    Vector sizes(problem_.counterpart.size());
    for (size_t i = 0; i < counts_.rows(); ++i)
      sizes[problem_.stratum[i]] += counts[i];
    const double* scales =
        (problem_.design.empty() ? sizes : problem_.design).data();
    const bool exact = score_.cols() == 0 && learnt_.empty();
    const auto by_cell = exact ? cell_means(problem_, cells_, counts)
                               : std::vector<LocalMeans>();
    for (size_t i = 0; i < counts_.rows(); ++i) {
      const LocalMeans means =
          !learnt_.empty() ? learnt_[i]
          : exact          ? by_cell[cells_[i]]
                           : LocalMeans{score_(i, draw),
                               {outcome_[0](i, draw), outcome_[1](i, draw)}};
      visit(i, row_features(problem_, i, means, scales), means.score);
    }
    return sizes;
  }

 private:
  const Problem& problem_;
  const Rows& cells_;
  const std::vector<LocalMeans>& learnt_;
  const Matrix& counts_;
  Matrix score_;
  std::array<Matrix, 2> outcome_;
};

}  // namespace

Matrix sample_features(const Problem& problem, const Smoothing& smoothing,
                       Runtime& runtime) {
  const Matrix ones(problem.y.size(), 1, 1.0);
  Matrix out(problem.y.size(), kFeatures + 1);
  Batch(problem, smoothing, ones, runtime)
      .for_rows(0, [&](size_t i, const Features& features, double score) {
        for (size_t k = 0; k < kFeatures; ++k) out(i, k) = features[k];
        out(i, kFeatures) = score;
      });
  return out;
}

Matrix bootstrap_totals(const Problem& problem, const Smoothing& smoothing,
                        Range draws, std::uint32_t seed, Runtime& runtime) {
  constexpr size_t kWidth = kFeatures + 1;
  Matrix totals(kWidth * problem.counterpart.size(), draws.size());
  for_resamples(Clusters(problem.y.size()), draws, seed, runtime,
                [&](const Matrix& counts, size_t first) {
                  const Batch batch(problem, smoothing, counts, runtime);
                  runtime.parallel_for(counts.cols(), [&](size_t b, size_t) {
                    Vector own(totals.rows());
                    const Vector sizes = batch.for_rows(
                        b, [&](size_t i, const Features& features, double) {
                          double* total =
                              own.data() + kWidth * problem.stratum[i];
                          const double count = counts(i, b);
                          for (size_t k = 0; k < kFeatures; ++k)
                            total[k] += count * features[k];
                        });
                    for (size_t s = 0; s < sizes.size(); ++s)
                      own[kWidth * s + kFeatures] = sizes[s];
                    std::copy(own.begin(), own.end(), totals.col(first + b));
                  });
                });
  return totals;
}

}  // namespace semicausal::sampled
