#include "match/calipers.h"

#include <numeric>
#include <utility>

namespace semicausal::match {

Calipers::Calipers(Matrix covariates, Vector largest)
    : values(std::move(covariates)), widths(std::move(largest)) {
  if (empty()) return;
  profile.resize(values.rows());
  for (size_t i = 1; i < values.rows(); ++i) {
    bool same = true;
    for (size_t j = 0; j < values.cols(); ++j)
      same = same && values(i, j) == values(i - 1, j);
    profile[i] = same ? profile[i - 1] : i;
  }
}

CaliperTree::CaliperTree(const Groups& sources, const Calipers& calipers)
    : sources_(sources),
      calipers_(calipers),
      leaves_(sources.count()),
      lowest_(calipers.widths.size() + 1, 2 * sources.count() - 1),
      highest_(lowest_) {
  Rows groups(sources.count());
  std::iota(groups.begin(), groups.end(), 0);
  nodes_.reserve(lowest_.cols());
  build(groups, {0, groups.size()}, 0, 1);
}

double CaliperTree::coordinate(size_t group, size_t axis) const {
  return axis == 0 ? sources_.score(group)
                   : calipers_.values(sources_.first_row(group), axis - 1);
}

// The covariates before `axis` are narrow enough already.
void CaliperTree::build(Rows& groups, Range part, size_t parent, size_t axis) {
  const size_t node = nodes_.size();
  nodes_.push_back({parent, 0, groups[part.first]});
  if (part.size() == 1) {
    leaves_[groups[part.first]] = node;
    for (size_t j = 0; j < lowest_.rows(); ++j)
      lowest_(j, node) = highest_(j, node) = coordinate(groups[part.first], j);
    return;
  }
  size_t* first = groups.data() + part.first;
  size_t* last = groups.data() + part.last;
  size_t half = part.first + part.size() / 2;
  for (; axis < lowest_.rows(); ++axis) {
    double low = kInfinity;
    double high = -kInfinity;
    std::for_each(first, last, [&](size_t g) {
      low = std::min(low, coordinate(g, axis));
      high = std::max(high, coordinate(g, axis));
    });
    if (high - low <= 2 * calipers_.widths[axis - 1]) continue;
    const double middle = low / 2 + high / 2;
    const auto is_low = [&](size_t g) {
      return coordinate(g, axis) < middle || coordinate(g, axis) == low;
    };
    half = std::stable_partition(first, last, is_low) - groups.data();
    break;
  }
  build(groups, {part.first, half}, node, axis);
  nodes_[node].second = nodes_.size();
  build(groups, {half, part.last}, node, axis);
  enclose_children(node);
}

void CaliperTree::enclose_children(size_t node) {
  const size_t second = nodes_[node].second;
  nodes_[node].group = std::min(nodes_[node + 1].group, nodes_[second].group);
  for (size_t j = 0; j < lowest_.rows(); ++j) {
    lowest_(j, node) = std::min(lowest_(j, node + 1), lowest_(j, second));
    highest_(j, node) = std::max(highest_(j, node + 1), highest_(j, second));
  }
}

size_t CaliperTree::nearest(size_t row, double score, double limit) const {
  calipers_.before_search();
  Key best = {limit, kNone};
  descend(0, {row, score}, best, [](Key found) { return found; });
  return best.second;
}

void CaliperTree::remove(size_t group) {
  size_t node = leaves_[group];
  nodes_[node].group = kNone;
  std::fill_n(lowest_.col(node), lowest_.rows(), kInfinity);
  std::fill_n(highest_.col(node), highest_.rows(), -kInfinity);
  while (node > 0) {
    node = nodes_[node].parent;
    enclose_children(node);
  }
}

}  // namespace semicausal::match
