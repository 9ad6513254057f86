#include "kernel/grid.h"

#include <algorithm>
#include <cmath>

namespace semicausal::kernel {
namespace {

// No Gaussian kernel here weighs more than 1e-14 this many bandwidths away.
constexpr double kReach = 9.0;

// To get p(u^2) exp(-u^2 / 2) from the integral, the target's Gaussian takes
// the Hermite polynomial He_k(2 z) for each power u^k. The result is in z^2.
Cubic hermite_form(const Cubic& p, double step) {
  const double scale = step * 0.79788456080286536;  // sqrt(2 / pi)
  return {scale * (p[0] - p[1] + 3 * p[2] - 15 * p[3]),
          scale * 4 * (p[1] - 6 * p[2] + 45 * p[3]),
          scale * 16 * (p[2] - 15 * p[3]), scale * 64 * p[3]};
}

// The plain Gaussian has a relative error of 1.5e-10 and is cut at 5.5
// bandwidths. Weights of both signs can cancel and would magnify that, so the
// higher orders get a rule that is exact to rounding.
Stencil make_stencil(size_t axes, const Shape& shape) {
  const double step = shape.plain() ? 0.46 : 0.34;
  return {axes,
          shape.plain() ? kNarrowWindow : kWideWindow,
          step,
          {},
          1,
          hermite_form(shape.polynomial, step),
          hermite_form(shape.slope, step)};
}

}  // namespace

Axis::Axis(const Vector& sorted, double bandwidth, double tail,
           const Stencil& stencil)
    : step_(stencil.step),
      per_node_(1.0 / (stencil.step * bandwidth)),
      lead_(stencil.width / 2.0 - 1.0) {
  const auto skipped = static_cast<size_t>(tail * sorted.size());
  low_ = sorted[skipped];
  high_ = sorted[sorted.size() - 1 - skipped];
  auto value =
      std::lower_bound(sorted.begin(), sorted.end(), low_ - kReach * bandwidth);
  const auto end =
      std::upper_bound(value, sorted.end(), high_ + kReach * bandwidth);
  first_ = *value;
  last_ = *(end - 1);
  // A gap wider than a window, and so than kReach, starts a new run.
  const double gap = stencil.width * stencil.step * bandwidth;
  while (value != end) {
    anchors_.push_back(*value);
    starts_.push_back(nodes_);
    while (value + 1 != end && value[1] - value[0] <= gap) {
      value =
          std::max(value + 1, std::upper_bound(value, end, *value + gap) - 1);
    }
    nodes_ +=
        std::floor((*value - anchors_.back()) * per_node_) + stencil.width;
    ++value;
  }
}

size_t Axis::locate(double x, double& offset) const {
  const size_t run = std::upper_bound(anchors_.begin() + 1, anchors_.end(), x) -
                     (anchors_.begin() + 1);
  const double position = (x - anchors_[run]) * per_node_;
  const auto node = static_cast<std::ptrdiff_t>(position);
  offset = (position - node + lead_) * step_;
  return static_cast<std::ptrdiff_t>(starts_[run]) + node;
}

Grid::Grid(const std::vector<Vector>& sorted, const Vector& bandwidth,
           const Shape& shape, double tail)
    : stencil_(make_stencil(sorted.size(), shape)),
      pair_error_(sorted.size() * (shape.plain() ? 5e-14 : 1e-14)) {
  for (size_t a = 0; a < sorted.size(); ++a) {
    axes_.emplace_back(sorted[a], bandwidth[a], tail, stencil_);
  }
  for (size_t a = axes_.size(); a-- > 0;) {
    stencil_.strides[a] = stencil_.nodes;
    nodes_ *= axes_[a].nodes();
    stencil_.nodes = static_cast<size_t>(std::min(0x1p31, nodes_));
  }
}

bool Grid::serves(const double* point) const {
  for (size_t a = 0; a < axes_.size(); ++a) {
    if (!axes_[a].serves(point[a])) return false;
  }
  return true;
}

Window Grid::window(const double* point, bool is_target) const {
  Window window{};
  for (size_t a = 0; a < axes_.size(); ++a) {
    const Axis& axis = axes_[a];
    if (!(is_target ? axis.serves(point[a]) : axis.reaches(point[a]))) {
      return window;
    }
    window.start +=
        stencil_.strides[a] * axis.locate(point[a], window.offset[a]);
  }
  window.inside = true;
  return window;
}

}  // namespace semicausal::kernel
