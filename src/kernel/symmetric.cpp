#include "kernel/symmetric.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernel/neighbour_order.h"

namespace semicausal::kernel {
namespace {

constexpr size_t kArea = kBlockRows * kBlockRows;
// Pairs of blocks are skipped if they cannot matter to a row of this weight.
constexpr double kLeastTotal = 1e-9;
// Weights that are kept for the slopes must fit in a cache: 16 MB.
constexpr size_t kMostKept = 512;

double median(const Matrix& points, size_t column, const Rows& rows) {
  Vector values(rows.size());
  for (size_t j = 0; j < rows.size(); ++j) values[j] = points(rows[j], column);
  double* middle = values.data() + rows.size() / 2;
  std::nth_element(values.data(), middle, values.data() + rows.size());
  return *middle;
}

// The place of row j in an array laid out as [block][width][row].
size_t place(size_t j, size_t width, size_t column) {
  return (j / kBlockRows * width + column) * kBlockRows + j % kBlockRows;
}

}  // namespace

bool SymmetricSums::serves(const Design& design) {
  std::vector<bool> is_source(design.points.rows());
  for (const size_t row : design.sources) is_source[row] = true;
  size_t shared = 0;
  for (const size_t row : design.targets) shared += is_source[row] ? 1 : 0;
  return design.shape.plain() && 3 * shared > 2 * design.sources.size();
}

SymmetricSums::SymmetricSums(const Design& design, const Vector& bandwidth)
    : design_(design),
      sources_(
          neighbour_order(design.points, {design, bandwidth}, design.sources)),
      position_(design.points.rows(), kNone),
      blocks_(ceil_divide(sources_.size(), kBlockRows)),
      columns_(design.kinds.size()),
      rates_(columns_.size()),
      low_(columns_.size(), blocks_),
      high_(columns_.size(), blocks_) {
  for (size_t j = 0; j < sources_.size(); ++j) position_[sources_[j]] = j;
  std::iota(columns_.begin(), columns_.end(), 0);
  std::stable_sort(columns_.begin(), columns_.end(), [&](size_t a, size_t b) {
    return design.kinds[a] < design.kinds[b];
  });
  const size_t width = columns_.size();
  double* centred = centred_.reserve(blocks_ * width * kBlockRows);
  points_.reserve(blocks_ * width * kBlockRows);
  for (size_t s = 0; s < width; ++s) {
    kinds_.push_back(design.kinds[columns_[s]]);
    const double centre = median(design.points, columns_[s], sources_);
    // The last row pads the last block, with no weight.
    for (size_t j = 0; j < blocks_ * kBlockRows; ++j) {
      const size_t row = sources_[std::min(j, sources_.size() - 1)];
      centred[place(j, width, s)] = design.points(row, columns_[s]) - centre;
    }
  }
}

void SymmetricSums::load(const Summands& summands) {
  double* values = values_.reserve(2 * blocks_ * kBlockRows);
  std::fill_n(values, 2 * blocks_ * kBlockRows, 0.0);
  for (size_t j = 0; j < sources_.size(); ++j) {
    for (const size_t col : {0, 1})
      values[place(j, 2, col)] = summands(sources_[j], col);
  }
  constexpr double kLeast = 1e-4;
  constexpr double kMost = 1e6;
  can_be_rough_ = true;
  for (const size_t col : {0, 1}) {
    double top = 0.0;
    for (size_t j = 0; j < sources_.size(); ++j)
      top = std::max(top, std::abs(values[place(j, 2, col)]));
    if (!(top > kLeast && top < kMost)) can_be_rough_ = false;
  }
}

void SymmetricSums::scale_points(const ProductKernel& kernel) {
  const double farthest = is_rough_ ? 100.0 : 1e4;
  // Its square is finite.
  const double huge = is_rough_ ? 1e15 : 1e100;
  const size_t width = columns_.size();
  remote_.assign(blocks_ * kBlockRows, 0);
  for (size_t s = 0; s < width; ++s) {
    const bool continuous = kinds_[s] == Kind::kContinuous;
    rates_[s] = kernel.rates[columns_[s]];
    const double unit = continuous ? rates_[s] * std::sqrt(0.5) : 1.0;
    rates_[s] = std::min(rates_[s], huge);
    for (size_t block = 0; block < blocks_; ++block) {
      const size_t first = (block * width + s) * kBlockRows;
      double* out = points_.data() + first;
      double low = kInfinity;
      double high = -kInfinity;
      for (size_t i = 0; i < kBlockRows; ++i) {
        out[i] = centred_.data()[first + i] * unit;
        low = std::min(low, out[i]);
        high = std::max(high, out[i]);
      }
      low_(s, block) = low;
      high_(s, block) = high;
      if (!continuous || std::max(-low, high) < farthest) continue;
      for (size_t i = 0; i < kBlockRows; ++i) {
        if (std::abs(out[i]) >= farthest) remote_[block * kBlockRows + i] = 1;
        // The slopes multiply a squared distance by a weight of zero.
        out[i] = std::clamp(out[i], -huge, huge);
      }
    }
  }
  if (is_rough_)
    rough_points_.assign(points_.data(),
                         points_.data() + blocks_ * width * kBlockRows);
}

BlockLoops SymmetricSums::block_loops(const Runtime& runtime) const {
  const Loops loops = loops_for(runtime.instructions());
  return is_rough_ ? loops.rough_blocks : loops.blocks;
}

BlockPair SymmetricSums::block_pair(size_t a, size_t b) const {
  const size_t size = columns_.size() * kBlockRows;
  const auto points = [&](size_t block) {
    return BlockPoints{
        points_.data() + block * size,
        is_rough_ ? rough_points_.data() + block * size : nullptr};
  };
  return {points(a), points(b), kinds_, rates_};
}

bool SymmetricSums::in_reach(size_t a, size_t b) const {
  double fall = 0.0;
  for (size_t s = 0; s < columns_.size(); ++s) {
    const double gap =
        std::max(low_(s, a) - high_(s, b), low_(s, b) - high_(s, a));
    if (!(gap > 0.0)) continue;
    fall += kinds_[s] == Kind::kContinuous ? gap * gap
            : kinds_[s] == Kind::kOrdered  ? gap * rates_[s]
                                           : rates_[s];
  }
  return fall < 36.0 || fall < 36.0 + std::log(sources_.size() / kLeastTotal);
}

double* SymmetricSums::weight_space(size_t a, size_t b, size_t slot) {
  return weights_.data() + (keeps_weights_ ? b * (b + 1) / 2 + a : slot) *
                               (is_rough_ ? kArea / 2 : kArea);
}

void SymmetricSums::sum_strip(size_t a, const BlockLoops& loops, size_t slot,
                              Strip& strip) {
  constexpr size_t kSize = 2 * kBlockRows;
  strip.partners.assign(1, a);
  for (size_t b = a + 1; b < blocks_; ++b) {
    if (in_reach(a, b)) strip.partners.push_back(b);
  }
  double* own = strip.sums.reserve(strip.partners.size() * kSize);
  std::fill_n(own, kSize, 0.0);
  for (size_t k = 0; k < strip.partners.size(); ++k) {
    const size_t b = strip.partners[k];
    double* weights = weight_space(a, b, slot);
    loops.weights(block_pair(a, b), a == b && design_.leave_out, weights);
    loops.add_across(weights, values_.data() + b * kSize, own);
    if (a != b)
      loops.down(weights, values_.data() + a * kSize, own + k * kSize);
  }
}

void SymmetricSums::add_strip(const Strip& strip) {
  constexpr size_t kSize = 2 * kBlockRows;
  const double* part = strip.sums.data();
  for (const size_t b : strip.partners) {
    double* sums = sums_.data() + b * kSize;
    for (size_t i = 0; i < kSize; ++i) sums[i] += *part++;
    met_[b] += b == strip.partners[0] ? strip.partners.size() - 1 : 1;
  }
}

// Strips are added up in their own order, whatever the threads.
void SymmetricSums::sum(const Vector& bandwidth, bool for_slopes, bool rough,
                        Runtime& runtime) {
  is_rough_ = rough;
  scale_points({design_, bandwidth});
  const size_t pairs = blocks_ * (blocks_ + 1) / 2;
  keeps_weights_ = for_slopes && pairs <= kMostKept;
  weights_.reserve((keeps_weights_ ? pairs : runtime.threads()) * kArea);
  const size_t size = 2 * blocks_ * kBlockRows;
  std::fill_n(sums_.reserve(size), size, 0.0);
  met_.assign(blocks_, 0);
  const BlockLoops loops = block_loops(runtime);
  constexpr size_t kRoom = size_t{1} << 20U;
  strips_.resize(std::min(blocks_, std::max(runtime.threads(), kRoom / size)));
  for (size_t first = 0; first < blocks_; first += strips_.size()) {
    const size_t count = std::min(strips_.size(), blocks_ - first);
    runtime.parallel_for(count, [&](size_t k, size_t slot) {
      sum_strip(first + k, loops, slot, strips_[k]);
    });
    for (size_t k = 0; k < count; ++k) add_strip(strips_[k]);
  }
}

bool SymmetricSums::reliable(size_t row) const {
  const size_t j = position_[row];
  if (j == kNone || remote_[j] != 0) return false;
  const bool complete = !is_rough_ && met_[j / kBlockRows] == blocks_ - 1;
  return sums(row)[0] > (complete ? 1e-100 : kLeastTotal);
}

std::array<double, 2> SymmetricSums::sums(size_t row) const {
  const size_t j = position_[row];
  return {sums_.data()[place(j, 2, 0)] + design_.prior(),
          sums_.data()[place(j, 2, 1)]};
}

void SymmetricSums::add_slopes(const Matrix& weights, Vector& gradient,
                               Runtime& runtime) {
  constexpr size_t kSize = 2 * kBlockRows;
  Buffer losses;
  std::fill_n(losses.reserve(blocks_ * kSize), blocks_ * kSize, 0.0);
  for (size_t i = 0; i < design_.targets.size(); ++i) {
    const size_t j = position_[design_.targets[i]];
    for (size_t col = 0; j != kNone && col < 2; ++col)
      losses.data()[place(j, 2, col)] += weights(col, i);
  }
  const BlockLoops loops = block_loops(runtime);
  const auto side = [&](size_t block) {
    return BlockSide{values_.data() + block * kSize,
                     losses.data() + block * kSize};
  };
  Matrix parts(columns_.size(), blocks_);
  runtime.parallel_for(blocks_, [&](size_t a, size_t slot) {
    Buffer lanes;
    lanes.reserve(columns_.size() * Buffer::kLine);
    for (size_t b = a; b < blocks_; ++b) {
      if (a != b && !in_reach(a, b)) continue;
      double* pair = weight_space(a, b, slot);
      if (!keeps_weights_) loops.weights(block_pair(a, b), a == b, pair);
      loops.add_slopes(block_pair(a, b), pair, side(a), side(b), lanes.data());
      // A block meets each of its own pairs twice.
      for (size_t k = 0; a == b && k < lanes.size(); ++k) lanes.data()[k] /= 2;
    }
    for (size_t s = 0; s < columns_.size(); ++s) {
      const double* own = lanes.data() + s * Buffer::kLine;
      parts(s, a) = std::accumulate(own, own + Buffer::kLine, 0.0);
    }
  });
  for (size_t s = 0; s < columns_.size(); ++s) {
    const double factor = kinds_[s] == Kind::kContinuous ? 2.0 : 1.0;
    for (size_t a = 0; a < blocks_; ++a)
      gradient[columns_[s]] += factor * parts(s, a);
  }
}

}  // namespace semicausal::kernel
