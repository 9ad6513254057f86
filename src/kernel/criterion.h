#pragma once

#include "kernel/routes.h"
#include "kernel/smoother.h"

namespace semicausal::kernel {

struct Evaluation {
  double value;     // not finite if a target has no neighbour
  Vector gradient;  // by the log of each bandwidth
  RouteReport route;
  bool is_rough = false;
};

// The mean squared leave-one-out error (Li, Racine and Wooldridge).
// The design's targets are the rows that its weight function keeps. Each
// squared error is divided by the row's scale.
class Criterion {
 public:
  Criterion(Design design, const Vector& y, const Vector& start, Route route);

  // With `rough`, sums that are quicker in single precision take it.
  Evaluation evaluate(const Vector& bandwidth, bool rough, Runtime& runtime);
  double seconds(const Vector& bandwidth) {
    return routes_.plan(bandwidth, 1, true).seconds;
  }

 private:
  Rows add_linear(const Grid& grid, const Vector& bandwidth, Evaluation& result,
                  Runtime& runtime);
  Rows add_symmetric(const Vector& bandwidth, bool rough, Evaluation& result,
                     Runtime& runtime);
  void add_direct(Rows targets, const Vector& bandwidth, Evaluation& result,
                  Runtime& runtime);

  Routes routes_;
  Response y_;
  Matrix ones_;
  // The value and scale of each of the linear route's targets.
  Matrix linear_y_;
  Matrix weights_;
};

}  // namespace semicausal::kernel
