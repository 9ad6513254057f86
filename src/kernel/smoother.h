#pragma once

#include "kernel/nearest.h"
#include "kernel/routes.h"

namespace semicausal::kernel {

// How the last sums were computed.
struct RouteReport {
  bool linear = false;
  size_t direct_rows = 0;
  bool nearest = false;
};

// Local-constant regression at fixed bandwidths.
class Smoother {
 public:
  Smoother(Design design, const Vector& bandwidth, Route route);

  // The kernel means of y, with a row for each point and a column for each
  // column of frequency weights; the columns share the kernel work. A row that
  // is left out is left out with all its copies. The mean is NaN for a target
  // with no neighbour, and for a point that is no target.
  Matrix means(const Vector& y, const Matrix& weights, Runtime& runtime);

  double seconds(size_t draws, bool slopes = false) {
    return routes_.plan(bandwidth_, draws, slopes).seconds;
  }
  void release_grids() { routes_.release_grids(); }
  const RouteReport& report() const { return report_; }

 private:
  Rows add_linear(const Grid& grid, const Summands& summands, Matrix& means,
                  Runtime& runtime);
  Rows add_symmetric(Matrix& means, Runtime& runtime);
  void add_direct(Rows targets, const Summands& summands, Matrix& means,
                  Runtime& runtime);

  Routes routes_;
  Vector bandwidth_;
  RouteReport report_;
  std::optional<NearestSums> nearest_;
};

}  // namespace semicausal::kernel
