#include "learn/tree.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

namespace semicausal::learn {
namespace {

using Sums = TreeGrower::Sums;
using Bytes = Byte __attribute__((vector_size(16)));

// Moves the rows of the split's leaf that it selects to leaf `added`.
void move_rows(const Split& split, Byte added, const Byte* bins, size_t count,
               Byte* leaves) {
  size_t i = 0;
  if (!split.categorical) {
    const auto span = static_cast<Byte>(split.high - split.low);
    const Byte low = split.low;
    const Byte leaf = split.leaf;
    for (; i + sizeof(Bytes) <= count; i += sizeof(Bytes)) {
      Bytes bin;
      Bytes at;
      std::memcpy(&bin, bins + i, sizeof bin);
      std::memcpy(&at, leaves + i, sizeof at);
      // Below `low` the difference wraps round, and so exceeds the span.
      const auto moves = (Bytes)((bin - low <= span) & (at == leaf));
      at = (at & ~moves) | (moves & added);
      std::memcpy(leaves + i, &at, sizeof at);
    }
  }
  for (; i < count; ++i) {
    const int moves = static_cast<int>(leaves[i] == split.leaf) &
                      static_cast<int>(split.moves(bins[i]));
    leaves[i] += moves * (added - split.leaf);
  }
}

// The best of a run of ways to divide a leaf in two.
class Contest {
 public:
  Contest(Sums total, const TreeOptions& options, double to_beat)
      : total_(total),
        ridge_(options.ridge),
        least_(options.least_curvature),
        best_(to_beat + unsplit()) {}

  bool wins(Sums moved) {
    const Sums kept = total_ - moved;
    const double a = moved[1] + ridge_;
    const double b = kept[1] + ridge_;
    const double above = moved[0] * moved[0] * b + kept[0] * kept[0] * a;
    if (above <= best_ * a * b || moved[1] < least_ || kept[1] < least_)
      return false;
    best_ = above / (a * b);
    return true;
  }

  double gain() const { return best_ - unsplit(); }

 private:
  double unsplit() const {
    return total_[0] * total_[0] / (total_[1] + ridge_);
  }

  Sums total_;
  double ridge_;
  double least_;
  double best_;
};

}  // namespace

void Tree::add_to(const Byte* const* bins, size_t count, double* out) const {
  constexpr size_t kRun = 2048;
  std::array<Byte, kRun> leaves;
  for (size_t done = 0; done < count; done += kRun) {
    const size_t run = std::min(kRun, count - done);
    std::fill_n(leaves.data(), run, 0);
    for (size_t k = 0; k < splits.size(); ++k) {
      move_rows(splits[k], static_cast<Byte>(k + 1),
                bins[splits[k].feature] + done, run, leaves.data());
    }
    const double* value = values.data();
    for (size_t i = 0; i < run; ++i) out[done + i] += value[leaves[i]];
  }
}

// Several columns at once, so that sums into one common bin do not wait in
// line.
void TreeGrower::tally(Leaf& leaf) const {
  constexpr size_t kWidth = 4;
  leaf.histogram.assign(places_.back() + kMostBins, Sums{});
  for (size_t first = 0; first < columns_.size(); first += kWidth) {
    std::array<const Byte*, kWidth> bins{};
    std::array<Sums*, kWidth> sums{};
    for (size_t c = 0; c < kWidth; ++c) {
      // Beyond the last column, the sums go to the spare bins at the end.
      const size_t column = std::min(first + c, columns_.size());
      bins[c] = features_.columns[columns_[column % columns_.size()]].bins;
      sums[c] = leaf.histogram.data() + places_[column];
    }
    const Member* end = sample_.data() + leaf.members.last;
    for (const Member* member = sample_.data() + leaf.members.first;
         member != end; ++member) {
      const size_t row = member->row;
      const Sums slope = {member->slope[0], member->slope[1]};
      sums[0][bins[0][row]] += slope;
      sums[1][bins[1][row]] += slope;
      sums[2][bins[2][row]] += slope;
      sums[3][bins[3][row]] += slope;
    }
  }
}

// The high bins move, with the missing values or without them.
void TreeGrower::try_cuts(Leaf& leaf, size_t column) const {
  const Sums* sums = leaf.histogram.data() + places_[column];
  const size_t missing = places_[column + 1] - places_[column] - 1;
  Contest contest(leaf.total, options_, leaf.gain);
  for (const size_t high : {missing, missing - 1}) {
    Sums moved{};
    for (size_t low = high; low > 0; --low) {
      moved += sums[low];
      if (!contest.wins(moved)) continue;
      leaf.best.feature = columns_[column];
      leaf.best.categorical = false;
      leaf.best.low = static_cast<Byte>(low);
      leaf.best.high = static_cast<Byte>(high);
      leaf.moved = moved;
      leaf.gain = contest.gain();
    }
    if (sums[missing][1] < 1e-9) break;
  }
}

// Levels are ordered by their shrunken means. So much choice finds a gain in
// pure noise, of about 2 / pi for each level, and that is taken off.
void TreeGrower::try_levels(Leaf& leaf, size_t column) const {
  const Sums* sums = leaf.histogram.data() + places_[column];
  const double mean = leaf.total[0] / (leaf.total[1] + options_.ridge);
  std::array<std::pair<double, size_t>, kMostBins> order;
  size_t count = 0;
  for (size_t b = 0; b < places_[column + 1] - places_[column]; ++b) {
    if (sums[b][1] < 1e-9) continue;
    order[count++] = {(sums[b][0] - mean * sums[b][1]) /
                          (sums[b][1] + options_.least_curvature),
                      b};
  }
  std::sort(order.begin(), order.begin() + count);
  const double chance = count > 2 ? 0.64 * (count - 2) * noise_ : 0.0;
  Contest contest(leaf.total, options_, leaf.gain + chance);
  Sums moved{};
  Levels levels;
  for (size_t k = 0; k + 1 < count; ++k) {
    moved += sums[order[k].second];
    levels.set(order[k].second);
    if (!contest.wins(moved)) continue;
    // Levels that this leaf has not seen stay with the larger part.
    const bool smaller = 2 * moved[1] <= leaf.total[1];
    leaf.best = {columns_[column], true, 0, 0, 0, levels};
    for (size_t l = 0; !smaller && l < count; ++l)
      leaf.best.levels.flip(order[l].second);
    leaf.moved = smaller ? moved : leaf.total - moved;
    leaf.gain = contest.gain() - chance;
  }
}

void TreeGrower::find_split(Leaf& leaf) const {
  leaf.gain = 0.0;
  if (leaf.total[1] < 2 * options_.least_curvature) return;
  for (size_t column = 0; column < columns_.size(); ++column) {
    if (features_.columns[columns_[column]].categorical) {
      try_levels(leaf, column);
    } else {
      try_cuts(leaf, column);
    }
  }
}

void TreeGrower::divide(Leaf& leaf, Leaf& added, bool last) {
  added.total = leaf.moved;
  leaf.total -= leaf.moved;
  if (last) return;

  const Feature& feature = features_.columns[leaf.best.feature];
  std::array<Byte, kMostBins> moves{};
  for (size_t b = 0; b < feature.size; ++b)
    moves[b] = leaf.best.moves(static_cast<Byte>(b)) ? 1 : 0;
  Member* kept = sample_.data() + leaf.members.first;
  Member* gone = moved_.data();
  const Member* end = sample_.data() + leaf.members.last;
  for (const Member* next = kept; next != end; ++next) {
    const Member member = *next;
    const size_t goes = moves[feature.bins[member.row]];
    *kept = *gone = member;
    gone += goes;
    kept += 1 - goes;
  }
  std::copy(moved_.data(), gone, kept);
  added.members = {static_cast<size_t>(kept - sample_.data()),
                   leaf.members.last};
  leaf.members.last = added.members.first;

  // Only the smaller part is counted; the other is what remains.
  const bool few_moved = added.members.size() < leaf.members.size();
  if (!few_moved) std::swap(leaf.histogram, added.histogram);
  Leaf& smaller = few_moved ? added : leaf;
  Leaf& larger = few_moved ? leaf : added;
  tally(smaller);
  for (size_t b = 0; b < places_.back(); ++b)
    larger.histogram[b] -= smaller.histogram[b];
  find_split(leaf);
  find_split(added);
}

Tree TreeGrower::grow(const Rows& columns, const TreeOptions& options,
                      Vector& gains) {
  options_ = options;
  columns_ = columns;
  places_.assign(1, 0);
  for (const size_t feature : columns)
    places_.push_back(places_.back() + features_.columns[feature].size);
  leaves_.resize(options.leaves);
  moved_.resize(sample_.size() + 1);

  Leaf& root = leaves_[0];
  root.members = {0, sample_.size()};
  root.total = Sums{};
  double squares = 0.0;
  for (const Member& member : sample_) {
    const Sums slope = {member.slope[0], member.slope[1]};
    root.total += slope;
    squares += slope[0] * slope[0];
  }
  noise_ = squares / (root.total[1] + options.ridge);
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
    const Sums total = leaves_[k].total;
    tree.values.push_back(options.rate * total[0] / (total[1] + options.ridge));
  }
  return tree;
}

}  // namespace semicausal::learn
