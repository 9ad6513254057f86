#pragma once

#include <functional>

#include "core/cpu.h"
#include "core/design.h"

namespace semicausal {

enum class Link { kLogit, kProbit };

// A model of a binary outcome, with the probability link(z theta).
struct BinaryModel {
  Vector probabilities(const Vector& theta) const;

  Design z;
  Link link;
};

// How often each row is observed with each outcome.
struct BinaryCounts {
  Vector zeros;
  Vector ones;
};

struct BinaryFit {
  bool converged;
  Vector theta;
  Vector step;       // the last; under separation, the direction that diverges
  Matrix curvature;  // minus the Hessian, in the lower triangle
  Border border{};   // and its part for the widest factor
};

struct NewtonOptions {
  Vector start;
  // The search ends when no row's index would move by more than this.
  double tolerance;
  // If not empty, the curvature of a quadratic penalty on leaving the start.
  Matrix anchor;
  std::function<void()> between_steps;
  Instructions instructions = Instructions::kPortable;
  Border anchor_border{};
};

// Adds the weighted cross products that involve a factor of `z` to the lower
// triangle of the `corner`, and to the `border`.
void add_level_products(const Design& z, const Vector& weights, Matrix& corner,
                        Border& border);

// For refits to resamples and folds. A faint pull towards the `whole` sample's
// coefficients keeps one defined when it loses a rare category, or finds that
// category in one arm only.
NewtonOptions refit_options(const BinaryFit& whole);

// Maximum likelihood by Newton's method.
BinaryFit fit_binary(const BinaryModel& model, const BinaryCounts& counts,
                     const NewtonOptions& options);

// Whether each row is separated: its index would go on growing if the penalty
// of this converged `fit` were weakened.
std::vector<bool> separated_rows(const BinaryModel& model, const BinaryFit& fit,
                                 const NewtonOptions& options);

}  // namespace semicausal
