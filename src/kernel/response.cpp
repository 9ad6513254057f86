#include "kernel/response.h"

#include <algorithm>
#include <utility>

namespace semicausal::kernel {

Response::Response(const Design& design, Vector y)
    : design_(design), values_(std::move(y)) {
  const Pilot& pilot = design.pilot;
  if (pilot.means.empty()) {
    for (const size_t row : design.sources) {
      centre_ += values_[row] / design.sources.size();
      low_ = std::min(low_, values_[row]);
      high_ = std::max(high_, values_[row]);
    }
    centre_ = std::clamp(centre_, low_, high_);
    for (double& value : values_) value -= centre_;
    return;
  }
  for (size_t row = 0; row < values_.size(); ++row)
    values_[row] -= pilot.means[row];
  scales_ = pilot.scales;
}

double Response::mean(size_t row, double ratio) const {
  const Pilot& pilot = design_.pilot;
  if (pilot.means.empty()) {
    // Positive weights keep a mean within the data; rounding must do so too.
    const double mean = ratio + centre_;
    return design_.shape.order == 2 ? std::clamp(mean, low_, high_) : mean;
  }
  const double origin = pilot.means[row];
  const double mean = origin + variance(row) * ratio;
  if (pilot.ends.empty()) return mean;
  // The step may overshoot, so each value keeps this share of its chance.
  constexpr double kKept = 0.2;
  const auto limit = [&](double end) { return end + kKept * (origin - end); };
  return std::clamp(mean, limit(pilot.ends[0]), limit(pilot.ends[1]));
}

}  // namespace semicausal::kernel
