#include "learn/tree.h"

#include <algorithm>
#include <array>
#include <utility>

namespace semicausal::learn {
namespace {

// Neighbouring levels move together, while they form few such ranges.
void move_levels(const Split& split, Move move, size_t count,
                 const Loops& loops, Byte* leaves) {
  constexpr size_t kMostRanges = 12;
  const Levels& levels = split.levels;
  size_t ranges = (levels & ~(levels << 1U)).count();
  if (ranges > kMostRanges) {
    for (size_t i = 0; i < count; ++i) {
      const int moves = static_cast<int>(leaves[i] == move.leaf) &
                        static_cast<int>(levels[move.bins[i]]);
      leaves[i] += moves * (move.to - move.leaf);
    }
    return;
  }
  for (size_t b = 0; ranges > 0; ++b) {
    if (!levels[b]) continue;
    move.low = static_cast<Byte>(b);
    while (b + 1 < kMostBins && levels[b + 1]) ++b;
    move.high = static_cast<Byte>(b);
    loops.move_rows(move, count, leaves);
    --ranges;
  }
}

}  // namespace

void Tree::add_to(const Byte* const* bins, Range rows, const Loops& loops,
                  double* out) const {
  const size_t count = rows.size();
  std::array<Byte, kRunRows> leaves;
  std::fill_n(leaves.data(), count, 0);
  for (size_t k = 0; k < splits.size(); ++k) {
    const Split& split = splits[k];
    const Move move{bins[split.feature] + rows.first, split.leaf,
                    static_cast<Byte>(k + 1), split.low, split.high};
    if (split.categorical) {
      move_levels(split, move, count, loops, leaves.data());
    } else {
      loops.move_rows(move, count, leaves.data());
    }
  }
  const double* value = values.data();
#pragma GCC unroll 8
  for (size_t i = 0; i < count; ++i) out[i] += value[leaves[i]];
}

// The magnitudes of either half sum to about 2^30, so no tally overflows, and
// the mean row keeps some 14 binary digits. Returns the tally of all rows.
Tally TreeGrower::round_slopes() {
  constexpr double kWhole = 0x1p30;
  Slope sizes{1e-100, 1e-100};
  double squares = 0.0;
  for (const Slope slope : slopes_) {
    sizes.pull += std::abs(slope.pull);
    sizes.curvature += slope.curvature;
    squares += slope.pull * slope.pull;
  }
  const Slope unit{kWhole / sizes.pull, kWhole / sizes.curvature};
  Tally total = 0;
  for (size_t k = 0; k < slopes_.size(); ++k) {
    const auto pull = static_cast<std::int64_t>(slopes_[k].pull * unit.pull);
    const auto curvature =
        static_cast<std::int64_t>(slopes_[k].curvature * unit.curvature) + 1;
    total += tallies_[members_[k]] =
        (static_cast<Tally>(pull) << 32U) + static_cast<Tally>(curvature);
  }
  options_.rate *= unit.curvature / unit.pull;
  options_.least_curvature *= unit.curvature;
  options_.ridge *= unit.curvature;
  noise_ = squares * unit.pull * unit.pull / (kWhole + options_.ridge);
  return total;
}

// Several offers at once, so that sums into one common bin do not wait in line.
template <size_t kWidth>
void TreeGrower::tally_offers(Leaf& leaf, size_t first) {
  std::array<const Byte*, kWidth> bins{};
  for (size_t c = 0; c < kWidth; ++c) bins[c] = offers_[first + c].bins;
  Tally* counted = counted_.data();
  const Tally* tallies = tallies_.data();
  const std::uint32_t* end = members_.data() + leaf.members.last;
  for (const auto* next = members_.data() + leaf.members.first; next != end;
       ++next) {
    const size_t row = *next;
    const Tally own = tallies[row];
#pragma GCC unroll 8
    for (size_t c = 0; c < kWidth; ++c)
      (counted + c * kStride)[bins[c][row]] += own;
  }
  for (size_t c = 0; c < kWidth; ++c) {
    Tally* sums = leaf.histogram.data() + places_[first + c];
    Tally later = 0;
    for (size_t b = places_[first + c + 1] - places_[first + c]; b-- > 0;)
      sums[b] = later += std::exchange(counted[c * kStride + b], 0);
  }
}

void TreeGrower::tally(Leaf& leaf) {
  leaf.histogram.resize(places_.back());
  for (size_t first = 0; first < offers_.size();) {
    const size_t left = offers_.size() - first;
    const size_t width = left >= kWidest ? kWidest
                         : left >= 4     ? 4
                                         : std::min<size_t>(left, 2);
    if (width == kWidest) tally_offers<kWidest>(leaf, first);
    if (width == 4) tally_offers<4>(leaf, first);
    if (width == 2) tally_offers<2>(leaf, first);
    if (width == 1) tally_offers<1>(leaf, first);
    first += width;
  }
}

inline double TreeGrower::worth(Tally part) const {
  const Slope slope = slope_of(part);
  return slope.pull * slope.pull / (slope.curvature + options_.ridge);
}

// What moving a part of a leaf gains, or less than nothing if it is not
// allowed.
inline double TreeGrower::worth(const Leaf& leaf, Tally moved) const {
  const double least = std::min(slope_of(moved).curvature,
                                slope_of(leaf.total - moved).curvature);
  if (least < options_.least_curvature) return -1.0;
  return worth(moved) + worth(leaf.total - moved) - worth(leaf.total);
}

// The high bins move, with the missing values or without them.
void TreeGrower::take_cut(Leaf& leaf, size_t offer, bool with_missing) const {
  const Tally* sums = leaf.histogram.data() + places_[offer];
  const size_t feature = offers_[offer].feature;
  const size_t missing = features_.columns[feature].size - 1;
  const size_t high = with_missing ? missing : missing - 1;
  for (size_t low = high; low > 0; --low) {
    const Tally moved = sums[low] - (with_missing ? 0 : sums[missing]);
    const double gain = worth(leaf, moved);
    if (gain <= leaf.gain) continue;
    leaf.best = {
        feature, false, 0, static_cast<Byte>(low), static_cast<Byte>(high), {}};
    leaf.offer = offer;
    leaf.moved = moved;
    leaf.gain = gain;
  }
}

// Levels are ordered by their shrunken means. So much choice finds a gain in
// pure noise, of about 2 / pi for each level, and that is taken off.
void TreeGrower::try_levels(Leaf& leaf, size_t offer) const {
  const Tally* sums = leaf.histogram.data() + places_[offer];
  const size_t size = places_[offer + 1] - places_[offer];
  const auto own = [&](size_t b) {
    return sums[b] - (b + 1 < size ? sums[b + 1] : 0);
  };
  const Slope total = slope_of(leaf.total);
  const double mean = total.pull / (total.curvature + options_.ridge);
  struct Level {
    double mean;
    size_t bin;
  };
  std::array<Level, kMostBins> order;
  size_t count = 0;
  for (size_t b = 0; b < size; ++b) {
    if (own(b) == 0) continue;
    const Slope slope = slope_of(own(b));
    order[count++] = {(slope.pull - mean * slope.curvature) /
                          (slope.curvature + options_.least_curvature),
                      b};
  }
  std::sort(order.begin(), order.begin() + count, [](Level a, Level b) {
    return a.mean < b.mean || (a.mean == b.mean && a.bin < b.bin);
  });
  const double chance = count > 2 ? 0.64 * (count - 2) * noise_ : 0.0;
  Tally moved = 0;
  size_t taken = 0;
  for (size_t k = 0; k + 1 < count; ++k) {
    moved += own(order[k].bin);
    const double gain = worth(leaf, moved) - chance;
    if (gain <= leaf.gain) continue;
    taken = k + 1;
    leaf.moved = moved;
    leaf.gain = gain;
  }
  if (taken == 0) return;
  // Levels that this leaf has not seen stay with the larger part.
  const bool smaller = 2 * slope_of(leaf.moved).curvature <= total.curvature;
  if (!smaller) leaf.moved = leaf.total - leaf.moved;
  leaf.offer = offer;
  leaf.best = {offers_[offer].feature, true, 0, 0, 0, {}};
  for (size_t k = 0; k < count; ++k)
    leaf.best.levels[order[k].bin] = (k < taken) == smaller;
}

void TreeGrower::find_split(Leaf& leaf) const {
  leaf.gain = 0.0;
  const Slope total = slope_of(leaf.total);
  if (total.curvature < 2 * options_.least_curvature) return;
  double best = 0.0;
  std::pair<size_t, bool> winner;
  for (size_t offer = 0; offer < offers_.size(); ++offer) {
    const Feature& feature = features_.columns[offers_[offer].feature];
    if (feature.categorical) {
      try_levels(leaf, offer);
      continue;
    }
    const Tally* sums = leaf.histogram.data() + places_[offer];
    const Tally missing = sums[feature.size - 1];
    for (const bool with_missing : {true, false}) {
      const double own =
          loops_.best_cut({sums, places_[offer + 1] - places_[offer],
                           with_missing ? 0 : missing, total, options_.ridge,
                           options_.least_curvature});
      if (own > best) winner = {offer, with_missing};
      best = std::max(best, own);
      if (missing == 0) break;
    }
  }
  if (best > 0.0) take_cut(leaf, winner.first, winner.second);
}

void TreeGrower::divide(Leaf& leaf, Leaf& added, bool last) {
  added.total = leaf.moved;
  leaf.total -= leaf.moved;
  if (last) return;

  const Split& split = leaf.best;
  std::array<Byte, kMostBins> moves;
  for (size_t b = 0; b < features_.columns[split.feature].size; ++b) {
    moves[b] = static_cast<Byte>(split.categorical
                                     ? split.levels[b]
                                     : b >= split.low && b <= split.high);
  }
  const Byte* bins = offers_[leaf.offer].bins;
  std::uint32_t* rows = members_.data() + leaf.members.first;
  std::uint32_t* moved = moved_.data();
  const size_t count = leaf.members.size();
  size_t gone = 0;
  // A block is read before it is overwritten, so that no read waits to learn
  // where the writes before it go.
  std::array<std::uint32_t, kChunk> block;
  std::array<Byte, kChunk> goes;
  for (size_t first = 0; first < count; first += kChunk) {
    const size_t size = std::min(kChunk, count - first);
    std::copy_n(rows + first, size, block.data());
    for (size_t k = 0; k < size; ++k) goes[k] = moves[bins[block[k]]];
    for (size_t k = 0; k < size; ++k) {
      rows[first + k - gone] = moved[gone] = block[k];
      gone += goes[k];
    }
  }
  std::copy_n(moved, gone, rows + count - gone);
  added.members = {leaf.members.last - gone, leaf.members.last};
  leaf.members.last = added.members.first;

  // Only the smaller part is counted; the other is what remains.
  const bool few_moved = added.members.size() < leaf.members.size();
  if (!few_moved) std::swap(leaf.histogram, added.histogram);
  Leaf& smaller = few_moved ? added : leaf;
  tally(smaller);
  const Tally* part = smaller.histogram.data();
  for (Tally& sum : (few_moved ? leaf : added).histogram) sum -= *part++;
  find_split(leaf);
  find_split(added);
}

Tree TreeGrower::grow(const std::vector<Offer>& offers,
                      const TreeOptions& options, Vector& gains) {
  options_ = options;
  offers_ = offers;
  places_.assign(1, 0);
  for (const Offer& offer : offers) {
    const size_t size = features_.columns[offer.feature].size;
    places_.push_back(places_.back() + ceil_divide(size, kCutStep) * kCutStep);
  }
  leaves_.resize(options.leaves);
  moved_.resize(members_.size() + 1);

  Leaf& root = leaves_[0];
  root.members = {0, members_.size()};
  root.total = round_slopes();
  tally(root);
  find_split(root);

  Tree tree;
  for (size_t size = 1; size < options.leaves; ++size) {
    const auto best = std::max_element(
        leaves_.begin(), leaves_.begin() + size,
        [](const Leaf& a, const Leaf& b) { return a.gain < b.gain; });
    if (!(best->gain > 1e-6 * noise_)) break;
    best->best.leaf = static_cast<Byte>(best - leaves_.begin());
    tree.splits.push_back(best->best);
    gains[best->best.feature] += best->gain / noise_;
    divide(*best, leaves_[size], size + 1 == options.leaves);
  }
  for (size_t k = 0; k <= tree.splits.size(); ++k) {
    const Slope total = slope_of(leaves_[k].total);
    tree.values.push_back(options_.rate * total.pull /
                          (total.curvature + options_.ridge));
  }
  return tree;
}

}  // namespace semicausal::learn
