#include "kernel/routes.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

namespace semicausal::kernel {
namespace {

// Numbers in the moments of all cells. Two such tables exist: 512 MB at most.
constexpr double kMaxMoments = 0x1p25;

// The share of pairs that lie within `reach`, from evenly spaced probes.
double share_within(const Vector& sorted, double reach) {
  constexpr size_t kProbes = 16;
  double pairs = 0.0;
  for (size_t k = 0; k < kProbes; ++k) {
    const double x = sorted[(2 * k + 1) * sorted.size() / (2 * kProbes)];
    pairs += std::upper_bound(sorted.begin(), sorted.end(), x + reach) -
             std::lower_bound(sorted.begin(), sorted.end(), x - reach);
  }
  return pairs / kProbes / sorted.size();
}

}  // namespace

std::string linear_obstacle(const Design& design) {
  const size_t axes = design.continuous().size();
  if (axes > kMaxAxes) return "more than three continuous covariates";
  if (axes > 0 && !design.shape.gaussian) return "the Epanechnikov kernel";
  if (!Cells::fit_in_memory(design))
    return "so many combinations of the factors";
  return "";
}

Routes::Routes(Design design, Vector bandwidth, Route route)
    : design_(std::move(design)),
      bandwidth_(std::move(bandwidth)),
      route_(route),
      is_symmetric_(SymmetricSums::serves(design_)) {
  if (design_.neighbours > 0 || !linear_obstacle(design_).empty())
    route_ = Route::kDirect;
  if (route_ == Route::kDirect) return;
  linear_.emplace(design_, bandwidth_);
  for (const size_t s : design_.continuous()) {
    const double* x = design_.points.col(s);
    sorted_.emplace_back(x, x + design_.points.rows());
    std::sort(sorted_.back().begin(), sorted_.back().end());
  }
}

double Routes::direct_seconds(const Vector& bandwidth, size_t draws,
                              bool slopes) const {
  const Rows columns = design_.continuous();
  double sources = design_.sources.size();
  if (design_.neighbours > 0)
    sources = std::min<double>(sources, design_.neighbours);
  for (size_t a = 0; a < sorted_.size(); ++a) {
    sources *= share_within(sorted_[a], 10 * bandwidth[columns[a]]);
  }
  const double per_pair =
      0.4 + design_.kinds.size() * (slopes ? 0.15 : 0.06) + 0.05 * draws;
  const double share = is_symmetric_ && slopes ? 0.6 : 1.0;
  return 1e-9 * share * design_.targets.size() * (sources + kTile / 2.0) *
         per_pair;
}

double Routes::linear_seconds(const Grid& grid, size_t draws,
                              bool slopes) const {
  const Stencil& stencil = grid.stencil();
  const Cells& cells = linear_->cells();
  const double window = std::pow(stencil.width, stencil.axes);
  const double per_row = 5 + 15.0 * stencil.axes + draws * (3 + 0.1 * window);
  const double rows =
      design_.sources.size() + design_.targets.size() * (slopes ? 2.5 : 1.0);
  const double per_cell = grid.nodes() * 2 * draws * (slopes ? 3.0 : 1.0) + 16;
  return 1.6e-9 *
         (rows * per_row +
          per_cell * (0.12 * cells.work() + 0.6 * cells.count()) + 3e4);
}

Plan Routes::plan(const Vector& bandwidth, size_t draws, bool slopes) {
  const double direct = direct_seconds(bandwidth, draws, slopes);
  Plan best{std::nullopt, draws, direct};
  if (route_ == Route::kDirect) return best;
  Vector widths;
  for (const size_t s : design_.continuous()) widths.push_back(bandwidth[s]);
  // Long tails stretch the grid, so it can pay to sum their rows directly.
  for (const double tail : {0.0, 1e-4, 1e-3, 1e-2, 5e-2}) {
    Grid grid(sorted_, widths, design_.shape, tail);
    const double room =
        kMaxMoments / (2 * grid.nodes() * linear_->cells().count());
    // It is NaN if a bandwidth is so small that its inverse overflows.
    if (!(room >= 1.0)) continue;
    const double seconds =
        linear_seconds(grid, draws, slopes) + 2 * tail * widths.size() * direct;
    if (seconds < best.seconds || (route_ == Route::kLinear && !best.grid)) {
      best = {std::move(grid),
              static_cast<size_t>(std::min<double>(room, draws)), seconds};
    }
  }
  return best;
}

void Routes::load(const Summands& summands) {
  summands_.emplace(summands);
  direct_loaded_ = false;
  linear_loaded_ = false;
  symmetric_loaded_ = false;
}

void Routes::release_grids() {
  if (linear_) linear_->release_grids();
}

DirectSums& Routes::direct() {
  if (!direct_) direct_.emplace(design_, bandwidth_);
  if (!std::exchange(direct_loaded_, true)) direct_->load(*summands_);
  return *direct_;
}

SymmetricSums* Routes::symmetric() {
  if (!is_symmetric_) return nullptr;
  if (!symmetric_) symmetric_.emplace(design_, bandwidth_);
  if (!std::exchange(symmetric_loaded_, true)) symmetric_->load(*summands_);
  return &*symmetric_;
}

LinearSums& Routes::linear() {
  if (!std::exchange(linear_loaded_, true)) linear_->load(*summands_);
  return *linear_;
}

}  // namespace semicausal::kernel
