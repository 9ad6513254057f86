#include "match/assignment.h"

#include <functional>
#include <numeric>

namespace semicausal::match {
namespace {

// No arc is longer than this.
double longest(const std::vector<Arc>& arcs) {
  double most = 1.0;
  for (const Arc& arc : arcs) most = std::max(most, arc.distance);
  return most;
}

// A flow of least cost, by successive shortest paths. The nodes are the groups
// of targets, then those of sources, then a sink. A target reaches the sink
// through a source, or directly by going without a match. That costs more than
// all distances together, and more again for each match that it lacks already.
class Flow {
 public:
  Flow(const Groups& targets, const Groups& sources,
       const std::vector<Arc>& arcs, size_t matches)
      : targets_(targets),
        sources_(sources),
        arcs_(arcs),
        sink_(targets.count() + sources.count()),
        penalty_(static_cast<double>(matches * targets.units() + 1) *
                 longest(arcs)),
        starts_(targets.count() + 1),
        flows_(arcs.size()),
        ended_(sink_),
        in_use_(sources.count()),
        potentials_(sink_ + 1),
        labels_(sink_ + 1) {
    for (const Arc& arc : arcs) ++starts_[arc.target + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  // Sends one unit from a group of targets to the sink.
  void send(size_t target) {
    find_path(target);
    size_t node = labels_[sink_].from;
    ++ended_[node];
    for (; node != target; node = labels_[node].from) {
      const size_t arc = labels_[node].arc;
      Rows& used = in_use_[arcs_[arc].source];
      if (node >= targets_.count()) {
        if (flows_[arc]++ == 0) used.push_back(arc);
      } else if (--flows_[arc] == 0) {
        used.erase(std::find(used.begin(), used.end(), arc));
      }
    }
    const double length = labels_[sink_].distance;
    for (const size_t seen : reached_) {
      potentials_[seen] += std::min(0.0, labels_[seen].distance - length);
      labels_[seen] = {};
    }
  }

  // The source groups that a group of targets has, once for each unit.
  Rows matches_of(size_t target) const {
    Rows found;
    for (size_t arc = starts_[target]; arc < starts_[target + 1]; ++arc)
      found.insert(found.end(), flows_[arc], arcs_[arc].source);
    return found;
  }

 private:
  struct Label {
    double distance = kInfinity;
    size_t from = 0;
    size_t arc = 0;
  };

  // Dijkstra's search, on costs that the potentials keep from being negative.
  void find_path(size_t start) {
    labels_[start].distance = 0.0;
    reached_ = {start};
    queue_ = {{0.0, start}};
    // Of equally short paths, the one that has reached the sink wins.
    while (!queue_.empty() && queue_[0].first < labels_[sink_].distance) {
      std::pop_heap(queue_.begin(), queue_.end(), std::greater<>());
      const auto [distance, node] = queue_.back();
      queue_.pop_back();
      if (distance == labels_[node].distance) leave(node);
    }
  }

  void leave(size_t node) {
    const size_t count = targets_.count();
    if (node < count) {
      const size_t lacking = 1 + ended_[node] / targets_.size(node);
      relax(node, sink_, 0, penalty_ * lacking);
      for (size_t arc = starts_[node]; arc < starts_[node + 1]; ++arc)
        relax(node, count + arcs_[arc].source, arc, arcs_[arc].distance);
      return;
    }
    if (ended_[node] < sources_.size(node - count)) relax(node, sink_, 0, 0.0);
    for (const size_t arc : in_use_[node - count])
      relax(node, arcs_[arc].target, arc, -arcs_[arc].distance);
  }

  void relax(size_t from, size_t to, size_t arc, double cost) {
    const double distance =
        labels_[from].distance +
        std::max(0.0, cost + (potentials_[from] - potentials_[to]));
    if (distance >= std::min(labels_[to].distance, labels_[sink_].distance))
      return;
    if (labels_[to].distance == kInfinity) reached_.push_back(to);
    labels_[to] = {distance, from, arc};
    queue_.emplace_back(distance, to);
    std::push_heap(queue_.begin(), queue_.end(), std::greater<>());
  }

  const Groups& targets_;
  const Groups& sources_;
  const std::vector<Arc>& arcs_;
  size_t sink_;
  double penalty_;
  Rows starts_;               // of each target's arcs
  Rows flows_;                // along each arc
  Rows ended_;                // the flow from each node to the sink
  std::vector<Rows> in_use_;  // each source's arcs that have a flow
  Vector potentials_;
  std::vector<Label> labels_;
  Rows reached_;
  Ranked queue_;
};

}  // namespace

Choices assign(const Groups& targets, const Groups& sources,
               const std::vector<Arc>& arcs, size_t matches,
               const std::function<void()>& before_search) {
  Flow flow(targets, sources, arcs, matches);
  for (size_t t = 0; t < targets.count(); ++t) {
    for (size_t k = 0; k < matches * targets.size(t); ++k) {
      before_search();
      flow.send(t);
    }
  }
  Choices choices;
  for (size_t t = 0, unit = 0; t < targets.count(); ++t) {
    const Rows found = flow.matches_of(t);
    const size_t size = targets.size(t);
    for (size_t k = 0; k < found.size(); ++k)
      choices.push_back({unit + k % size, found[k]});
    unit += size;
  }
  return choices;
}

}  // namespace semicausal::match
