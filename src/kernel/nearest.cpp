#include "kernel/nearest.h"

#include <algorithm>
#include <array>
#include <utility>

#include "kernel/neighbour_order.h"

namespace semicausal::kernel {
namespace {

// Smaller leaves would fit a target's surroundings better, and take longer to
// find.
constexpr size_t kLeaf = 32;
constexpr size_t kLeavesInTile = kTile / kLeaf;
// Targets whose weights stay in the cache together.
constexpr size_t kGroup = 8;
constexpr size_t kLeavesInTask = 16;

}  // namespace

// The work space of one thread: a tile of sources, and its weights.
class NearestSums::Panel {
 public:
  Panel(const NearestSums& owner, const Matrix& values, const PairLoops& loops)
      : owner_(owner),
        leaf_values_(values),
        loops_(loops),
        width_(owner.design_.kinds.size()),
        cols_(values.rows() / kLeaf),
        target_(width_) {
    points_.reserve(width_ * kTile);
    values_.reserve(cols_ * kTile);
    weights_.reserve(kGroup * kTile);
  }

  // Adds some leaves to the sums, which have a column for each target.
  void add(const size_t* leaves, size_t count, const Rows& targets,
           Matrix& sums) {
    const size_t length = fill(leaves, count);
    for (size_t first = 0; first < targets.size(); first += kGroup) {
      const size_t taken = std::min(kGroup, targets.size() - first);
      std::array<double*, kGroup> outputs{};
      for (size_t i = 0; i < taken; ++i) {
        double* weights = weights_.data() + i * kTile;
        weigh(targets[first + i], length, weights);
        leave_out(targets[first + i], leaves, count, weights);
        outputs[i] = sums.col(first + i);
      }
      loops_.products(weights_.data(), taken, values_.data(), cols_, length,
                      outputs.data());
    }
  }

 private:
  size_t fill(const size_t* leaves, size_t count) {
    const size_t length = ceil_divide(count * kLeaf, kTileStep) * kTileStep;
    const auto copy = [&](const Matrix& from, size_t cols, double* to) {
      for (size_t col = 0; col < cols; ++col, to += kTile) {
        for (size_t k = 0; k < count; ++k)
          std::copy_n(from.col(leaves[k]) + col * kLeaf, kLeaf, to + k * kLeaf);
        std::fill(to + count * kLeaf, to + length, 0.0);
      }
    };
    copy(owner_.points_, width_, points_.data());
    copy(leaf_values_, cols_, values_.data());
    return length;
  }

  void weigh(size_t row, size_t length, double* weights) {
    for (size_t s = 0; s < width_; ++s)
      target_[s] = owner_.design_.points(row, s);
    const Pairs pairs{target_.data(), points_.data(), length};
    loops_.log_weights(owner_.kernel_, pairs, zeros_.data(), weights);
    loops_.weights(owner_.kernel_, pairs, 0.0, weights);
  }

  void leave_out(size_t row, const size_t* leaves, size_t count,
                 double* weights) const {
    const size_t place = owner_.place_[row];
    if (!owner_.design_.leave_out || place == kNone) return;
    const size_t k = std::find(leaves, leaves + count, place / kLeaf) - leaves;
    if (k < count) weights[k * kLeaf + place % kLeaf] = 0.0;
  }

  const NearestSums& owner_;
  const Matrix& leaf_values_;
  PairLoops loops_;
  size_t width_;
  size_t cols_;
  Vector target_;
  Buffer points_;
  Buffer values_;
  Buffer weights_;
  std::array<double, kTile> zeros_{};
};

NearestSums::NearestSums(const Design& design, const Vector& bandwidth,
                         Runtime& runtime)
    : design_(design),
      kernel_(design, bandwidth),
      tree_(Partition::whole(design, kernel_, kLeaf, runtime)),
      slot_(tree_.nodes().size(), kNone),
      place_(design.points.rows(), kNone) {
  for (size_t k = 0; k < slot_.size(); ++k) {
    if (!tree_.nodes()[k].is_leaf()) continue;
    slot_[k] = leaves_.size();
    leaves_.push_back(k);
  }
  describe_nodes(runtime);
  place_targets(runtime);
  neighbours_.resize(leaves_.size());
  runtime.parallel_ranges(
      leaves_.size(), kLeavesInTask, [&](size_t first, size_t last) {
        for (size_t leaf = first; leaf < last; ++leaf) {
          if (!targets_[leaf].empty())
            neighbours_[leaf] = nearest_leaves(leaves_[leaf]);
        }
      });
}

void NearestSums::describe_leaf(size_t leaf) {
  const size_t node = leaves_[leaf];
  const Range range = tree_.nodes()[node].range;
  const size_t* rows = tree_.rows().data() + range.first;
  for (size_t j = 0; j < range.size(); ++j) place_[rows[j]] = leaf * kLeaf + j;
  bounding_box(design_.points, rows, range.size(), low_.col(node),
               high_.col(node));
  for (size_t s = 0; s < low_.rows(); ++s) {
    double* x = points_.col(leaf) + s * kLeaf;
    double mean = 0.0;
    for (size_t j = 0; j < range.size(); ++j) {
      x[j] = design_.points(rows[j], s);
      mean += x[j] / range.size();
    }
    if (design_.kinds[s] == Kind::kContinuous)
      low_(s, node) = high_(s, node) = mean;
  }
}

void NearestSums::describe_nodes(Runtime& runtime) {
  const size_t width = design_.kinds.size();
  low_ = high_ = Matrix(width, slot_.size());
  points_ = Matrix(width * kLeaf, leaves_.size());
  runtime.parallel_ranges(leaves_.size(), kLeavesInTask,
                          [&](size_t first, size_t last) {
                            for (size_t leaf = first; leaf < last; ++leaf)
                              describe_leaf(leaf);
                          });
  for (size_t k = slot_.size(); k-- > 0;) {
    const size_t left = tree_.nodes()[k].left;
    for (size_t s = 0; left != kNone && s < width; ++s) {
      low_(s, k) = std::min(low_(s, left), low_(s, left + 1));
      high_(s, k) = std::max(high_(s, left), high_(s, left + 1));
    }
  }
}

void NearestSums::place_targets(Runtime& runtime) {
  const Rows& rows = design_.targets;
  const std::vector<Partition::Node>& nodes = tree_.nodes();
  Rows homes(rows.size());
  const auto descend = [&](size_t first, size_t last) {
    for (size_t i = first; i < last; ++i) {
      size_t k = 0;
      while (!nodes[k].is_leaf()) {
        const double x = design_.points(rows[i], nodes[k].column);
        k = nodes[k].left + (x > nodes[k].cut ? 1 : 0);
      }
      homes[i] = slot_[k];
    }
  };
  runtime.parallel_ranges(rows.size(), kLeavesInTask * kTile, descend);
  targets_.resize(leaves_.size());
  for (size_t i = 0; i < rows.size(); ++i)
    targets_[homes[i]].push_back(rows[i]);
}

double NearestSums::decay_between(size_t a, size_t b) const {
  double decay = 0.0;
  for (size_t s = 0; s < low_.rows(); ++s) {
    const double gap =
        std::max(low_(s, a) - high_(s, b), low_(s, b) - high_(s, a));
    const double distance = std::max(gap, 0.0);
    const double u = distance * kernel_.rates[s];
    // A compact kernel would not tell the leaves within its reach apart.
    decay += kernel_.kinds[s] == Kind::kContinuous ? u * u / 2
                                                   : kernel_.decay(s, distance);
  }
  return decay;
}

// Depth first and the nearer child first, so that most nodes need no visit.
Rows NearestSums::nearest_leaves(size_t home) const {
  using Ranked = std::pair<double, size_t>;
  const size_t wanted = ceil_divide(design_.neighbours, kLeaf);
  std::vector<Ranked> found = {{-1.0, home}};
  std::vector<Ranked> waiting = {{0.0, 0}};
  while (!waiting.empty()) {
    const auto [decay, node] = waiting.back();
    waiting.pop_back();
    if (node == home || (found.size() == wanted && decay >= found.back().first))
      continue;
    const size_t left = tree_.nodes()[node].left;
    if (left == kNone) {
      if (found.size() < wanted) found.emplace_back();
      size_t at = found.size() - 1;
      for (; found[at - 1].first > decay; --at) found[at] = found[at - 1];
      found[at] = {decay, node};
      continue;
    }
    const Ranked a{decay_between(home, left), left};
    const Ranked b{decay_between(home, left + 1), left + 1};
    waiting.push_back(std::max(a, b));
    waiting.push_back(std::min(a, b));
  }
  Rows leaves;
  for (const Ranked& leaf : found) leaves.push_back(slot_[leaf.second]);
  return leaves;
}

void NearestSums::write_ratios(const Summands& summands, Matrix& ratios,
                               Runtime& runtime) const {
  // The empty places of a leaf have no values, and so add nothing.
  Matrix values(summands.cols() * kLeaf, leaves_.size());
  runtime.parallel_for(summands.cols(), [&](size_t col, size_t) {
    for (const size_t row : design_.sources) {
      values(col * kLeaf + place_[row] % kLeaf, place_[row] / kLeaf) =
          summands(row, col);
    }
  });
  const PairLoops loops = loops_for(runtime.instructions()).pairs;
  const auto sum = [&](size_t first, size_t last) {
    Panel panel(*this, values, loops);
    for (size_t leaf = first; leaf < last; ++leaf) {
      const Rows& near = neighbours_[leaf];
      const Rows& targets = targets_[leaf];
      Matrix sums(summands.cols(), targets.size());
      for (size_t k = 0; k < near.size(); k += kLeavesInTile) {
        panel.add(near.data() + k, std::min(kLeavesInTile, near.size() - k),
                  targets, sums);
      }
      for (size_t i = 0; i < targets.size(); ++i) {
        for (size_t b = 0; b < summands.draws; ++b) {
          ratios(targets[i], summands.first_draw + b) =
              sums(2 * b + 1, i) / (sums(2 * b, i) + design_.prior());
        }
      }
    }
  };
  runtime.parallel_ranges(leaves_.size(), kLeavesInTask, sum);
}

}  // namespace semicausal::kernel
