#include "survival/risks.h"

#include <cmath>

// The martingale sums are taken in their equivalent form as a flow of mass. A
// row under observation carries the weight 1 / G, where G is its chance of
// being uncensored. What that weight gains is borrowed from the model, and when
// the row is censored the whole weight goes to the model, where it meets the
// predicted hazards. So one pass gives all times, and nothing is divided by a
// chance of survival.

namespace semicausal::survival {
namespace {

constexpr size_t kRowsInTask = 512;

// The mass of one row that follows the predicted hazards of one arm.
class ModelMass {
 public:
  ModelMass(const Causes& causes, const Timeline& timeline, size_t row,
            size_t arm, double mass)
      : causes_(causes),
        timeline_(timeline),
        row_(row),
        arm_(arm),
        free_(mass) {}

  // Passes the open interval of a cell, halfway through which `joining` mass
  // arrives, and then the events at its cut.
  void pass(size_t cell, double joining) {
    const double own = causes_[0].inner(row_, arm_, cell);
    const double all =
        own + (competes() ? causes_[1].inner(row_, arm_, cell) : 0.0);
    const double before = risk_;
    if (all > 0.0) {
      const double half = std::exp(-all / 2);
      const double left = (free_ * half + joining) * half;
      risk_ += own / all * (free_ + joining - left);
      free_ = left;
    } else {
      free_ += joining;
    }
    const Vector& cuts = timeline_.cuts;
    if (cell > 0) lost_ += (cuts[cell] - cuts[cell - 1]) * (before + risk_) / 2;

    const double event = causes_[0].atom(row_, arm_, cell);
    const double any =
        event + (competes() ? causes_[1].atom(row_, arm_, cell) : 0.0);
    risk_ += free_ * event / std::max(any, 1.0);
    free_ *= 1.0 - std::min(any, 1.0);
  }

  void join(double mass) { free_ += mass; }

  // The result at a cut, with a `weight` seen to have the event `since` before.
  double value(size_t cell, double weight, double since) const {
    if (!timeline_.is_mean_time) return risk_ + weight;
    return timeline_.cuts[cell] - lost_ - weight * since;
  }

 private:
  bool competes() const { return causes_.size() > 1; }

  const Causes& causes_;
  const Timeline& timeline_;
  size_t row_;
  size_t arm_;
  double free_;  // of any event
  double risk_ = 0.0;
  double lost_ = 0.0;  // the area under the risk
};

// The weight of a row while it is under observation.
class ObservedMass {
 public:
  ObservedMass(const FollowUp& follow_up, const Hazard& censoring, size_t row,
               double cap)
      : censoring_(censoring),
        row_(row),
        arm_(follow_up.arm_of(row)),
        time_(follow_up.time[row]),
        end_(follow_up.end[row]),
        cap_(cap) {}

  // These two return the mass that goes to the model.
  double pass_interval(size_t cell, double cut) {
    if (weight_ == 0.0) return 0.0;
    const double base = time_ < cut ? censoring_.baseline.partial[row_]
                                    : censoring_.baseline.inner(cell, arm_);
    const double ratio = censoring_.ratio(row_, arm_, cell);
    const double given = base > 0.0 ? stay(std::exp(-base * ratio)) : 0.0;
    const bool leaves = time_ < cut || (time_ == cut && end_ < kCensored);
    return leaves ? given + leave() : given;
  }

  double pass_cut(size_t cell, double cut) {
    if (weight_ == 0.0) return 0.0;
    return time_ == cut ? leave()
                        : stay(1.0 - censoring_.atom(row_, arm_, cell));
  }

  double event_weight() const { return event_weight_; }

 private:
  double stay(double chance) {
    const double before = weight_;
    weight_ = weight_ < cap_ * chance ? weight_ / chance : cap_;
    return before - weight_;
  }

  double leave() {
    const double weight = weight_;
    weight_ = 0.0;
    if (end_ == kEvent) event_weight_ = weight;
    return end_ < kCensored ? 0.0 : weight;
  }

  const Hazard& censoring_;
  size_t row_;
  size_t arm_;
  double time_;
  int end_;
  double cap_;
  double weight_ = 1.0;
  double event_weight_ = 0.0;
};

}  // namespace

void predict_risks(const Causes& causes, const Timeline& timeline, size_t rows,
                   double* out, Runtime& runtime) {
  const size_t arms = causes[0].baseline.inner.cols();
  const Rows& points = timeline.points;
  runtime.parallel_ranges(rows, kRowsInTask, [&](size_t first, size_t last) {
    for (size_t arm = 0; arm < arms; ++arm) {
      for (size_t i = first; i < last; ++i) {
        ModelMass model(causes, timeline, i, arm, 1.0);
        for (size_t cell = 0, k = 0; k < points.size(); ++cell) {
          model.pass(cell, 0.0);
          if (cell == points[k])
            out[(k++ * arms + arm) * rows + i] = model.value(cell, 0.0, 0.0);
        }
      }
    }
  });
}

void correct_risks(const FollowUp& follow_up, const Causes& causes,
                   const Hazard& censoring, const Vector& caps,
                   const Timeline& timeline, double* out, Runtime& runtime) {
  const size_t rows = follow_up.rows;
  const Rows& points = timeline.points;
  const auto correct = [&](size_t i) {
    const size_t arm = follow_up.arm_of(i);
    ModelMass model(causes, timeline, i, arm, 0.0);
    ObservedMass observed(follow_up, censoring, i, caps[arm]);
    for (size_t cell = 0, k = 0; k < points.size(); ++cell) {
      const double cut = timeline.cuts[cell];
      model.pass(cell, observed.pass_interval(cell, cut));
      if (cell == points[k]) {
        out[k++ * rows + i] =
            model.value(cell, observed.event_weight(), cut - follow_up.time[i]);
      }
      model.join(observed.pass_cut(cell, cut));
    }
  };
  runtime.parallel_ranges(rows, kRowsInTask, [&](size_t first, size_t last) {
    for (size_t i = first; i < last; ++i) correct(i);
  });
}

}  // namespace semicausal::survival
