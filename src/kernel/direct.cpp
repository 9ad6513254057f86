#include "kernel/direct.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernel/neighbour_order.h"

namespace semicausal::kernel {
namespace {

// Targets that visit a tile while it is in the cache.
constexpr size_t kBlock = 32;
// Far above log(0), and far below the log of any weight that is not zero.
constexpr double kFirstShift = -1e150;

// An upper bound on the log weight between any two points of two boxes.
double log_weight_bound(const ProductKernel& kernel, const double* low_a,
                        const double* high_a, const double* low_b,
                        const double* high_b) {
  double bound = 0.0;
  for (size_t s = 0; s < kernel.rates.size(); ++s) {
    const double gap = std::max(low_a[s] - high_b[s], low_b[s] - high_a[s]);
    bound -= kernel.decay(s, std::max(gap, 0.0));
  }
  return bound;
}

}  // namespace

struct DirectSums::Job {
  ProductKernel kernel;
  const Vector& offsets;
  size_t first_col;
  size_t cols;
  bool slopes;
};

// The work space of one thread, which sums for kBlock targets at a time.
class DirectSums::Block {
 public:
  Block(const DirectSums& sources, const Job& job, const PairLoops& loops)
      : sources_(sources),
        job_(job),
        loops_(loops),
        points_(job.kernel.rates.size(), kBlock),
        box_(job.kernel.rates.size(), 2),
        // All that is skipped weighs under exp(-36) of the nearest source. The
        // margin covers the polynomial part of the other kernels.
        reach_(36.0 + std::log1p(sources.sources_.size()) +
               (job.kernel.shape.plain() ? 0.0 : 30.0)) {
    weights_.reserve(kBlock * kTile);
  }

  void sum(const size_t* targets, size_t count, double* sums, size_t stride) {
    const Matrix& points = sources_.design_.points;
    for (size_t i = 0; i < count; ++i) {
      for (size_t s = 0; s < points.cols(); ++s) {
        points_(s, i) = points(targets[i], s);
      }
    }
    const double prior = sources_.design_.prior();
    shifts_.assign(count, prior > 0.0 ? 0.0 : kFirstShift);
    const size_t lanes = job_.slopes ? Buffer::kLine : 1;
    double* parts = parts_.reserve(count * stride * lanes);
    std::fill_n(parts, count * stride * lanes, 0.0);
    bounding_box(points, targets, count, box_.col(0), box_.col(1));
    queue_.clear();
    for (size_t tile = 0; tile < sources_.tiles_; ++tile) {
      queue_.emplace_back(bound(box_.col(0), box_.col(1), tile), tile);
    }
    // Nearest tiles first, so that the far ones can be skipped.
    std::make_heap(queue_.begin(), queue_.end());
    for (auto end = queue_.end(); end != queue_.begin(); --end) {
      const auto [top, tile] = queue_.front();
      if (top < *std::min_element(shifts_.begin(), shifts_.end()) - reach_) {
        break;
      }
      add_tile(tile, targets, parts, stride * lanes);
      std::pop_heap(queue_.begin(), end);
    }
    for (size_t k = 0; k < count * stride; ++k, parts += lanes) {
      sums[k] = std::accumulate(parts, parts + lanes, 0.0);
      if (k % stride < job_.cols && k % 2 == 0) sums[k] += prior;
    }
  }

 private:
  double bound(const double* low, const double* high, size_t tile) const {
    return log_weight_bound(job_.kernel, low, high, sources_.low_.col(tile),
                            sources_.high_.col(tile));
  }

  // The tile's offsets, with the target masked if it must be left out.
  const double* offsets(size_t tile, size_t target) {
    const double* shared = job_.offsets.data() + tile * kTile;
    const size_t own = sources_.position_[target];
    if (!sources_.design_.leave_out || own / kTile != tile) return shared;
    std::copy_n(shared, kTile, masked_.begin());
    masked_[own % kTile] = kLogZero;
    return masked_.data();
  }

  void add_tile(size_t tile, const size_t* targets, double* sums,
                size_t stride) {
    const size_t used =
        std::min(kTile, sources_.sources_.size() - tile * kTile);
    const size_t length = ceil_divide(used, kTileStep) * kTileStep;
    const double* x = sources_.points_.data() + tile * points_.rows() * kTile;
    const double* values = sources_.values_.data() +
                           (tile * sources_.cols_ + job_.first_col) * kTile;
    std::array<double*, kBlock> outputs{};
    size_t active = 0;
    // With the boxes' corners swapped, the bound is on the smallest weight.
    const bool prune = log_weight_bound(job_.kernel, box_.col(1), box_.col(0),
                                        sources_.high_.col(tile),
                                        sources_.low_.col(tile)) < -2 * reach_;
    for (size_t i = 0; i < shifts_.size(); ++i, sums += stride) {
      const Pairs pairs{points_.col(i), x, length};
      if (prune &&
          bound(pairs.target, pairs.target, tile) < shifts_[i] - reach_) {
        continue;
      }
      double* weights = weights_.data() + active * kTile;
      const double top = loops_.log_weights(job_.kernel, pairs,
                                            offsets(tile, targets[i]), weights);
      if (top < shifts_[i] - reach_) continue;
      if (top > shifts_[i]) {
        if (shifts_[i] > kFirstShift) {
          const double scale = std::exp(shifts_[i] - top);
          for (size_t k = 0; k < stride; ++k) sums[k] *= scale;
        }
        shifts_[i] = top;
      }
      loops_.weights(job_.kernel, pairs, shifts_[i], weights);
      if (job_.slopes) {
        loops_.slopes(job_.kernel, pairs, weights, values, sums);
      } else {
        outputs[active++] = sums;
      }
    }
    loops_.products(weights_.data(), active, values, job_.cols, length,
                    outputs.data());
  }

  const DirectSums& sources_;
  const Job& job_;
  PairLoops loops_;
  Matrix points_;
  Matrix box_;
  double reach_;
  Vector shifts_;  // each target's largest log weight so far
  std::vector<std::pair<double, size_t>> queue_;
  Buffer weights_;
  Buffer parts_;
  std::array<double, kTile> masked_{};
};

DirectSums::DirectSums(const Design& design, const Vector& bandwidth)
    : design_(design),
      position_(design.points.rows(), kNone),
      tiles_(ceil_divide(design.sources.size(), kTile)),
      offsets_(tiles_ * kTile, kLogZero),
      low_(design.points.cols(), tiles_),
      high_(design.points.cols(), tiles_) {
  const Matrix& points = design.points;
  const ProductKernel kernel(design, bandwidth);
  sources_ = neighbour_order(points, kernel, design.sources);
  for (size_t j = 0; j < sources_.size(); ++j) position_[sources_[j]] = j;
  rank_ = position_;
  if (design.targets != design.sources) {
    const Rows targets = neighbour_order(points, kernel, design.targets);
    for (size_t i = 0; i < targets.size(); ++i) rank_[targets[i]] = i;
  }
  std::fill_n(offsets_.begin(), sources_.size(), 0.0);
  double* out = points_.reserve(tiles_ * points.cols() * kTile);
  for (size_t tile = 0; tile < tiles_; ++tile) {
    const size_t* rows = sources_.data() + tile * kTile;
    const size_t used = std::min(kTile, sources_.size() - tile * kTile);
    bounding_box(points, rows, used, low_.col(tile), high_.col(tile));
    for (size_t s = 0; s < points.cols(); ++s) {
      for (size_t j = 0; j < kTile; ++j) *out++ = points(rows[j % used], s);
    }
  }
}

void DirectSums::load(const Summands& summands) {
  cols_ = summands.cols();
  double* values = values_.reserve(tiles_ * cols_ * kTile);
  for (size_t col = 0; col < cols_; ++col) {
    for (size_t j = 0; j < tiles_ * kTile; ++j) {
      values[(j / kTile * cols_ + col) * kTile + j % kTile] =
          j < sources_.size() ? summands(sources_[j], col) : 0.0;
    }
  }
}

void DirectSums::sort(Rows& rows) const {
  std::sort(rows.begin(), rows.end(),
            [&](size_t a, size_t b) { return rank_[a] < rank_[b]; });
}

Matrix DirectSums::sums(const Vector& bandwidth, const Rows& targets,
                        Runtime& runtime) const {
  return run({{design_, bandwidth}, offsets_, 0, cols_, false}, targets,
             runtime);
}

Matrix DirectSums::sums_and_slopes(const Vector& bandwidth, const Rows& targets,
                                   Runtime& runtime) const {
  return run({{design_, bandwidth}, offsets_, 0, 2, true}, targets, runtime);
}

Matrix DirectSums::sums_of_draw(size_t draw, const Vector& bandwidth,
                                const Rows& targets, Runtime& runtime) const {
  Vector offsets(offsets_.size());
  for (size_t j = 0; j < offsets.size(); ++j) {
    const size_t at = (j / kTile * cols_ + 2 * draw) * kTile + j % kTile;
    offsets[j] = values_.data()[at] > 0.0 ? 0.0 : kLogZero;
  }
  return run({{design_, bandwidth}, offsets, 2 * draw, 2, false}, targets,
             runtime);
}

Matrix DirectSums::run(const Job& job, const Rows& targets,
                       Runtime& runtime) const {
  const size_t outputs = job.slopes ? 1 + design_.kinds.size() : 1;
  Matrix sums(outputs * job.cols, targets.size());
  const size_t tasks = ceil_divide(targets.size(), kBlock);
  std::vector<Block> blocks(
      std::min(tasks, runtime.threads()),
      Block(*this, job, loops_for(runtime.instructions()).pairs));
  runtime.parallel_for(tasks, [&](size_t task, size_t slot) {
    const size_t first = task * kBlock;
    blocks[slot].sum(targets.data() + first,
                     std::min(kBlock, targets.size() - first), sums.col(first),
                     sums.rows());
  });
  return sums;
}

}  // namespace semicausal::kernel
