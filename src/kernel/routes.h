#pragma once

#include <optional>
#include <string>

#include "kernel/direct.h"
#include "kernel/linear.h"
#include "kernel/symmetric.h"

namespace semicausal::kernel {

enum class Route { kAuto, kDirect, kLinear };

struct Plan {
  std::optional<Grid> grid;  // empty on the direct route
  size_t draws;              // the most that the route can sum at once
  double seconds;            // a rough cost on one thread
};

// Why the linear route cannot serve a design, or nothing.
std::string linear_obstacle(const Design& design);

// Chooses between the two routes by their estimated cost. The costs are fixed
// numbers and not timings, so the choice is the same on every machine.
class Routes {
 public:
  Routes(Design design, Vector bandwidth, Route route);
  Routes(const Routes&) = delete;
  Routes& operator=(const Routes&) = delete;

  const Design& design() const { return design_; }
  Plan plan(const Vector& bandwidth, size_t draws, bool slopes);

  // The summands must outlive their use by either route.
  void load(const Summands& summands);
  DirectSums& direct();
  LinearSums& linear();
  // Null if the direct route cannot use the symmetry of this design.
  SymmetricSums* symmetric();
  void release_grids();

 private:
  double direct_seconds(const Vector& bandwidth, size_t draws,
                        bool slopes) const;
  double linear_seconds(const Grid& grid, size_t draws, bool slopes) const;

  Design design_;
  Vector bandwidth_;
  Route route_;
  bool is_symmetric_;
  std::vector<Vector> sorted_;  // each continuous covariate
  std::optional<Summands> summands_;
  std::optional<DirectSums> direct_;
  std::optional<LinearSums> linear_;
  std::optional<SymmetricSums> symmetric_;
  bool symmetric_loaded_ = false;
  bool direct_loaded_ = false;
  bool linear_loaded_ = false;
};

}  // namespace semicausal::kernel
