#include "kernel/bootstrap.h"

#include <algorithm>
#include <cmath>

namespace semicausal::kernel {
namespace {

const double* column(const Matrix& fits, size_t draw) {
  return fits.cols() == 0 ? nullptr : fits.col(draw);
}

Matrix joined_means(const FoldSmoothers& parts, const Vector& y,
                    const Matrix& counts, Runtime& runtime) {
  if (parts.empty()) return {};
  if (parts.size() == 1) return parts[0]->means(y, counts, runtime);
  Matrix means(counts.rows(), counts.cols(), kNaN);
  for (const auto& smoother : parts) {
    const Matrix part = smoother->means(y, counts, runtime);
    // The grids of all folds together could fill the memory.
    smoother->release_grids();
    std::transform(part.col(0), part.col(0) + part.rows() * part.cols(),
                   means.col(0), means.col(0), [](double own, double other) {
                     return std::isnan(own) ? other : own;
                   });
  }
  return means;
}

}  // namespace

std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, bool with_variance,
                                       Range draws, std::uint32_t seed,
                                       Runtime& runtime) {
  std::vector<Estimate> estimates(draws.size());
  for_resamples(
      problem.clusters, draws, seed, runtime,
      [&](const Matrix& counts, size_t first) {
        const auto refit = [&](const FoldSmoothers& parts, const Vector& y) {
          return joined_means(parts, y, counts, runtime);
        };
        const Matrix score = refit(refits.score, problem.treated);
        const Matrix left_out = refit(refits.left_out, problem.treated);
        const Matrix sharper = refit(refits.sharper, problem.treated);
        const Matrix control = refit(refits.control, problem.y);
        const Matrix treated = refit(refits.treated, problem.y);
        runtime.parallel_for(counts.cols(), [&](size_t b, size_t) {
          const Nuisances fits{column(score, b), column(control, b),
                               column(treated, b), column(left_out, b),
                               column(sharper, b)};
          estimates[first + b] =
              estimate_effect(problem, fits, counts.col(b), with_variance);
          estimates[first + b].influence = {};
        });
      });
  return estimates;
}

}  // namespace semicausal::kernel
