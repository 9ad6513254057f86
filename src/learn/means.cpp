#include "learn/means.h"

#include "core/chunk.h"

namespace semicausal::learn {

double explained_share(const ArmMeans& fitted, const Target& target,
                       Runtime& runtime) {
  const size_t n = fitted.means.rows();
  const auto loss = [&](size_t i, double mean) {
    const double y = target.y[i];
    if (!target.binary) return (y - mean) * (y - mean);
    return -std::log(std::max(y == 1.0 ? mean : 1 - mean, kLeastChance));
  };
  const Matrix totals =
      sum_over_parts(n, Matrix(3, 1), runtime, [&](Range part, Matrix& out) {
        double size = 0.0;
        double sum = 0.0;
        double left = 0.0;
        for (size_t i = part.first; i < part.last; ++i) {
          size += target.weight(i);
          sum += target.weight(i) * target.y[i];
          left += target.weight(i) * loss(i, fitted.own(i));
        }
        out(0, 0) = size;
        out(1, 0) = sum;
        out(2, 0) = left;
      });
  const double mean = totals(1, 0) / totals(0, 0);
  if (target.binary) {
    const double ones = totals(1, 0);
    return 1 + totals(2, 0) / (ones * std::log(std::max(mean, kLeastChance)) +
                               (totals(0, 0) - ones) *
                                   std::log(std::max(1 - mean, kLeastChance)));
  }
  const Matrix whole =
      sum_over_parts(n, Matrix(1, 1), runtime, [&](Range part, Matrix& out) {
        double sum = 0.0;
        for (size_t i = part.first; i < part.last; ++i)
          sum += target.weight(i) * loss(i, mean);
        out(0, 0) = sum;
      });
  return 1 - totals(2, 0) / whole(0, 0);
}

}  // namespace semicausal::learn
