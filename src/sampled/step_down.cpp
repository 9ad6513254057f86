#include "sampled/step_down.h"

#include <algorithm>
#include <cmath>

namespace semicausal::sampled {
namespace {

// Positive if the effect is within `tolerance` times the benchmark's size of
// it.
double margin(double tolerance, double benchmark, double effect) {
  return tolerance * tolerance * benchmark * benchmark -
         (effect - benchmark) * (effect - benchmark);
}

// The quantile over draws of the largest of side * noise + offset in the set.
double quantile_of_largest(const Matrix& noise, const Rows& set, double side,
                           const Vector& offsets, double share) {
  Vector largest(noise.rows(), -kInfinity);
  for (const size_t p : set) {
    const double* draws = noise.col(p);
    for (size_t b = 0; b < largest.size(); ++b) {
      largest[b] = std::max(largest[b], side * draws[b] + offsets[p]);
    }
  }
  const auto rank = static_cast<size_t>(
      std::max(1.0, std::ceil(share * largest.size() - 1e-9)));
  std::nth_element(largest.data(), largest.data() + rank - 1,
                   largest.data() + largest.size());
  return largest[rank - 1];
}

}  // namespace

std::vector<bool> valid_populations(const Effects& effects, double tolerance,
                                    double alpha, double beta) {
  const size_t count = effects.estimates.size();
  Vector margins(count);
  Matrix noise(effects.draws.rows(), count);
  Rows open;
  for (size_t p = 0; p < count; ++p) {
    margins[p] = margin(tolerance, effects.estimates[effects.benchmark],
                        effects.estimates[p]);
    for (size_t b = 0; b < noise.rows(); ++b) {
      noise(b, p) = margin(tolerance, effects.draws(b, effects.benchmark),
                           effects.draws(b, p)) -
                    margins[p];
    }
    if (p != effects.benchmark) open.push_back(p);
  }
  for (size_t before = count + 1; !open.empty() && open.size() < before;) {
    before = open.size();
    Vector offsets(count);
    const double slack =
        quantile_of_largest(noise, open, -1.0, offsets, 1 - beta);
    for (const size_t p : open) offsets[p] = std::min(margins[p] + slack, 0.0);
    const double critical = std::max(
        0.0, quantile_of_largest(noise, open, 1.0, offsets, 1 - alpha + beta));
    const auto rejected = [&](size_t p) { return margins[p] > critical; };
    open.erase(std::remove_if(open.begin(), open.end(), rejected), open.end());
  }
  std::vector<bool> valid(count, true);
  for (const size_t p : open) valid[p] = false;
  return valid;
}

}  // namespace semicausal::sampled
