#include "learn/fold_glm.h"

#include <algorithm>

namespace semicausal::learn {

Matrix fit_folds(const BinaryModel& model, const Vector& treated,
                 const Vector& weights, const BinaryFit& whole,
                 const Rows& fold, size_t folds, Runtime& runtime) {
  const size_t n = model.z.rows();
  Matrix coefficients(model.z.cols(), folds, kNaN);
  NewtonOptions options = refit_options(whole);
  options.instructions = runtime.instructions();
  const auto fit_fold = [&](size_t held_out, size_t) {
    BinaryCounts counts{Vector(n), Vector(n)};
    for (size_t i = 0; i < n; ++i) {
      if (fold[i] != held_out)
        (treated[i] != 0.0 ? counts.ones : counts.zeros)[i] = weights[i];
    }
    const BinaryFit fit = fit_binary(model, counts, options);
    if (fit.converged)
      std::copy(fit.theta.begin(), fit.theta.end(), coefficients.col(held_out));
  };
  // A long fit runs on this thread, where it can be interrupted between steps.
  const double dense = model.z.dense.cols();
  const double rest = model.z.rest();
  if (n * (200 + dense * dense) + model.z.cols() * rest * rest < 1e9) {
    runtime.parallel_for(folds, fit_fold);
  } else {
    options.between_steps = [&] { runtime.poll(); };
    for (size_t held_out = 0; held_out < folds; ++held_out)
      fit_fold(held_out, 0);
  }
  return coefficients;
}

}  // namespace semicausal::learn
