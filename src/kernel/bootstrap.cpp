#include "kernel/bootstrap.h"

#include "core/resample.h"

namespace semicausal::kernel {
namespace {

const double* column(const Matrix& fits, size_t draw) {
  return fits.cols() == 0 ? nullptr : fits.col(draw);
}

}  // namespace

std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, Range draws,
                                       std::uint32_t seed, Runtime& runtime) {
  std::vector<Estimate> estimates(draws.size());
  for_resamples(
      problem.y.size(), draws, seed, runtime,
      [&](const Matrix& counts, size_t first) {
        const auto refit = [&](const std::unique_ptr<Smoother>& smoother,
                               const Vector& y) {
          return smoother ? smoother->means(y, counts, runtime) : Matrix();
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
          estimates[first + b] = estimate_effect(problem, fits, counts.col(b));
        });
      });
  return estimates;
}

}  // namespace semicausal::kernel
