#include "kernel/bootstrap.h"

#include <algorithm>

#include "core/random.h"

namespace semicausal::kernel {
namespace {

const double* column(const Matrix& fits, size_t draw) {
  return fits.cols() == 0 ? nullptr : fits.col(draw);
}

}  // namespace

size_t draws_per_batch(size_t rows) {
  return std::clamp<size_t>((size_t{1} << 21U) / rows, 1, 32);
}

std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, size_t draws,
                                       std::uint32_t seed, Runtime& runtime) {
  const size_t n = problem.y.size();
  std::vector<Estimate> estimates(draws);
  Matrix counts;
  const auto refit = [&](const std::unique_ptr<Smoother>& smoother,
                         const Vector& y) {
    return smoother ? smoother->means(y, counts, runtime) : Matrix();
  };
  for (size_t first = 0; first < draws; first += counts.cols()) {
    counts.reshape(n, std::min(draws_per_batch(n), draws - first));
    runtime.parallel_for(counts.cols(), [&](size_t b, size_t) {
      draw_counts(RandomStream(seed, first + b), n, counts.col(b));
    });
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
    runtime.advance(counts.cols());
  }
  return estimates;
}

}  // namespace semicausal::kernel
