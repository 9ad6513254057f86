#include "match/tree.h"

#include <numeric>
#include <utility>

namespace semicausal::match {
namespace {

// The most groups in a leaf. With more axes, a box rules out less.
constexpr size_t kLineLeaf = 4;
constexpr size_t kLeaf = 24;

bool repeats_row(MatrixView columns, size_t row) {
  for (size_t j = 0; j < columns.cols(); ++j) {
    if (columns(row, j) != columns(row - 1, j)) return false;
  }
  return true;
}

}  // namespace

Space::Space(MatrixView coordinates, MatrixView limited, Vector largest,
             Runtime& run)
    : points(coordinates),
      values(limited),
      widths(std::move(largest)),
      runtime(run) {
  if (is_score_alone()) return;
  profile.resize(values.rows());
  for (size_t i = 1; i < values.rows(); ++i) {
    const bool same = repeats_row(points, i) && repeats_row(values, i);
    profile[i] = same ? profile[i - 1] : i;
  }
}

MatchTree::MatchTree(const Groups& sources, const Space& space, bool limited)
    : sources_(sources),
      space_(space),
      metric_(std::max<size_t>(1, space.points.cols())),
      axes_(metric_ + (limited ? space.widths.size() : 0)),
      order_(sources.count()),
      places_(axes_, sources.count()),
      leaves_(sources.count()) {
  std::iota(order_.begin(), order_.end(), 0);
  Matrix places(axes_, sources.count());
  Vector place;
  for (size_t g = 0; g < sources.count(); ++g) {
    locate(sources, g, place);
    std::copy(place.begin(), place.end(), places.col(g));
  }
  build(places, {0, order_.size()}, 0, metric_);
  for (size_t k = 0; k < order_.size(); ++k)
    std::copy_n(places.col(order_[k]), axes_, places_.col(k));
  boxes_.resize(2 * axes_ * nodes_.size());
  for (size_t node = nodes_.size(); node-- > 0;) enclose(node);
}

void MatchTree::locate(const Groups& groups, size_t group,
                       Vector& place) const {
  const size_t row = groups.first_row(group);
  place.assign(axes_, groups.score(group));
  for (size_t j = 0; j < space_.points.cols(); ++j)
    place[j] = space_.points(row, j);
  for (size_t j = metric_; j < axes_; ++j)
    place[j] = space_.values(row, j - metric_);
}

// The covariates before `axis` are narrow enough already.
void MatchTree::build(const Matrix& places, Range part, size_t parent,
                      size_t axis) {
  const size_t node = nodes_.size();
  nodes_.push_back({parent, 0, kNone, part});
  if (part.size() <= (metric_ == 1 ? kLineLeaf : kLeaf)) {
    for (size_t k = part.first; k < part.last; ++k) leaves_[order_[k]] = node;
    return;
  }
  if (part.size() > 4096) space_.runtime.poll();
  size_t half = split_by_caliper(places, part, axis);
  if (half == kNone) half = split_by_distance(places, part);
  build(places, {part.first, half}, node, axis);
  nodes_[node].second = nodes_.size();
  build(places, {half, part.last}, node, axis);
}

// Moves `axis` on to the first covariate that is still wide. Gives kNone if
// there is none, and otherwise where the second child starts.
size_t MatchTree::split_by_caliper(const Matrix& places, Range part,
                                   size_t& axis) {
  size_t* first = order_.data() + part.first;
  size_t* last = order_.data() + part.last;
  for (; axis < axes_; ++axis) {
    double low = kInfinity;
    double high = -kInfinity;
    std::for_each(first, last, [&](size_t g) {
      low = std::min(low, places(axis, g));
      high = std::max(high, places(axis, g));
    });
    if (high - low <= 2 * space_.widths[axis - metric_]) continue;
    const double middle = low / 2 + high / 2;
    const auto is_low = [&](size_t g) {
      return places(axis, g) < middle || places(axis, g) == low;
    };
    return std::stable_partition(first, last, is_low) - order_.data();
  }
  return kNone;
}

// At the median of the axis on which a sample of the groups varies most.
size_t MatchTree::split_by_distance(const Matrix& places, Range part) {
  const size_t half = part.first + part.size() / 2;
  // The groups are in the order of their scores already.
  if (!space_.has_points()) return half;
  const size_t stride = 1 + part.size() / 64;
  std::pair<double, size_t> widest = {-1.0, 0};
  for (size_t j = 0; j < metric_; ++j) {
    double sum = 0.0;
    double squares = 0.0;
    for (size_t k = part.first; k < part.last; k += stride) {
      const double x = places(j, order_[k]) - places(j, order_[half]);
      sum += x;
      squares += x * x;
    }
    const double count = ceil_divide(part.size(), stride);
    widest = std::max(widest, {squares - sum * sum / count, j});
  }
  std::nth_element(order_.data() + part.first, order_.data() + half,
                   order_.data() + part.last,
                   [&places, j = widest.second](size_t a, size_t b) {
                     return Key{places(j, a), a} < Key{places(j, b), b};
                   });
  return half;
}

// From its children or its groups. An empty box is infinitely far from
// everything.
void MatchTree::enclose(size_t node) {
  Node& own = nodes_[node];
  double* box = boxes_.data() + 2 * axes_ * node;
  for (size_t j = 0; j < 2 * axes_; ++j)
    box[j] = j % 2 == 0 ? kInfinity : -kInfinity;
  own.group = kNone;
  const auto widen = [&](size_t group, const double* ends, size_t step) {
    own.group = std::min(own.group, group);
    for (size_t j = 0; j < axes_; ++j) {
      box[2 * j] = std::min(box[2 * j], ends[step * j]);
      box[2 * j + 1] = std::max(box[2 * j + 1], ends[step * j + step - 1]);
    }
  };
  if (own.second != 0) {
    for (const size_t child : {node + 1, own.second})
      widen(nodes_[child].group, boxes_.data() + 2 * axes_ * child, 2);
    return;
  }
  for (size_t k = own.part.first; k < own.part.last; ++k) {
    if (places_(0, k) != kInfinity) widen(order_[k], places_.col(k), 1);
  }
}

size_t MatchTree::nearest(const Vector& place, double limit) const {
  Key best = {std::min(limit, std::numeric_limits<double>::max()), kNone};
  descend(0, key(0, place.data()), place.data(), best,
          [](Key found) { return found; });
  return best.second;
}

void MatchTree::nearest(const Vector& place, size_t wanted, double limit,
                        std::vector<Key>& found) const {
  found.clear();
  size_t held = 0;
  search(place, limit, [&](size_t group, double distance) {
    const Key entry = {distance, group};
    found.insert(std::upper_bound(found.begin(), found.end(), entry), entry);
    held += sources_.size(group);
    if (held < wanted) return limit;
    // Few groups are spare, so the last that is needed is sought from the end.
    auto last = found.rbegin();
    for (size_t spare = held - wanted; spare >= sources_.size(last->second);
         ++last)
      spare -= sources_.size(last->second);
    const double reach = last->first + space_.slack();
    for (; found.back().first > reach; found.pop_back())
      held -= sources_.size(found.back().second);
    return reach;
  });
}

void MatchTree::remove(size_t group) {
  size_t node = leaves_[group];
  const Range part = nodes_[node].part;
  for (size_t k = part.first; k < part.last; ++k) {
    if (order_[k] == group) places_(0, k) = kInfinity;
  }
  for (; node > 0; node = nodes_[node].parent) enclose(node);
  enclose(0);
}

}  // namespace semicausal::match
