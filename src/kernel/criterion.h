#pragma once

#include "kernel/routes.h"
#include "kernel/smoother.h"

namespace semicausal::kernel {

struct Score {
  double value;     // not finite if a target has no neighbour
  Vector gradient;  // by the log of each bandwidth
  RouteReport route;
};

// The leave-one-out least-squares criterion (13) of Li, Racine and Wooldridge.
// The design's targets are the rows that its weight function keeps. Each
// squared error is divided by the row's scale.
class Criterion {
 public:
  Criterion(Design design, const Vector& y, const Vector& start, Route route);

  Score evaluate(const Vector& bandwidth, Runtime& runtime);
  double seconds(const Vector& bandwidth) {
    return routes_.plan(bandwidth, 1, true).seconds;
  }

 private:
  Rows add_linear(const Grid& grid, const Vector& bandwidth, Score& score,
                  Runtime& runtime);
  Rows add_symmetric(const Vector& bandwidth, Score& score, Runtime& runtime);
  void add_direct(Rows targets, const Vector& bandwidth, Score& score,
                  Runtime& runtime);

  Routes routes_;
  Response y_;
  Matrix ones_;
  Matrix
      linear_y_;  // the value and scale of each of the linear route's targets
  Matrix weights_;
};

}  // namespace semicausal::kernel
