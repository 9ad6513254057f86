#pragma once

// A Gaussian is the integral of a product of two narrower ones,
//   exp(-(x - y)^2 / 2) = sqrt(2 / pi) * integral exp(-(x - g)^2 - (y - g)^2),
// and the trapezoid rule with step s gives it to a relative error of
// 2 exp(-pi^2 / (2 s^2)). This file places the rule's nodes g.

#include <vector>

#include "kernel/design.h"
#include "kernel/loops.h"

namespace semicausal::kernel {

// Evenly spaced nodes near the values of one covariate, with none in the gaps.
class Axis {
 public:
  // Serves all targets but the share `tail` at each end of the sorted values.
  Axis(const Vector& sorted, double bandwidth, double tail,
       const Stencil& stencil);

  // May be huge at a tiny bandwidth, hence no integer.
  double nodes() const { return nodes_; }
  bool serves(double x) const { return x >= low_ && x <= high_; }
  bool reaches(double x) const { return x >= first_ && x <= last_; }

  // The first node of the window of a value that the axis reaches.
  size_t locate(double x, double& offset) const;

 private:
  double step_;
  double per_node_;  // 1 / the distance between nodes
  double lead_;      // nodes before the centre of a window
  double low_;
  double high_;
  double first_;
  double last_;
  Vector anchors_;  // the lowest value of each run of nodes
  Vector starts_;   // the run's first node
  double nodes_ = 0.0;
};

// The nodes for all continuous covariates at given bandwidths.
class Grid {
 public:
  // `sorted` and `bandwidth` have an entry for each continuous covariate.
  Grid(const std::vector<Vector>& sorted, const Vector& bandwidth,
       const Shape& shape, double tail);

  double nodes() const { return nodes_; }
  // Valid only if the nodes fit in memory.
  const Stencil& stencil() const { return stencil_; }
  // A bound on the absolute error in the weight of one pair, beyond the
  // relative error that cancels from a mean.
  double pair_error() const { return pair_error_; }

  bool serves(const double* point) const;
  Window window(const double* point, bool is_target) const;

 private:
  Stencil stencil_;
  std::vector<Axis> axes_;
  double nodes_ = 1.0;
  double pair_error_;
};

}  // namespace semicausal::kernel
