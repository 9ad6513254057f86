#include "kernel/partition.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/random.h"
#include "kernel/neighbour_order.h"

namespace semicausal::kernel {
namespace {

// A stable sort by codes that count from zero.
template <typename Code>
void sort_by_code(const Code* codes, Rows& rows) {
  Rows starts(2);
  for (const size_t row : rows) {
    const auto code = static_cast<size_t>(codes[row]);
    if (code + 2 > starts.size()) starts.resize(code + 2);
    ++starts[code + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Rows sorted(rows.size());
  for (const size_t row : rows)
    sorted[starts[static_cast<size_t>(codes[row])]++] = row;
  rows = std::move(sorted);
}

// The value of a given rank, and how many are below it and equal to it.
struct Pivot {
  double value;
  size_t below;
  size_t equal;
};

// Each pass keeps the values on one side of a guess, without a branch that
// depends on them. `work` has room for `count` numbers.
Pivot select(const double* values, size_t count, size_t rank, double* work) {
  size_t passed = 0;
  while (true) {
    const double a = values[count / 6];
    const double b = values[count / 2];
    const double c = values[5 * count / 6];
    const double guess = std::max(std::min(a, b), std::min(std::max(a, b), c));
    size_t below = 0;
    size_t above = 0;
    for (size_t i = 0; i < count; ++i) {
      below += values[i] < guess ? 1 : 0;
      above += values[i] > guess ? 1 : 0;
    }
    if (rank >= below && rank < count - above)
      return {guess, passed + below, count - above - below};
    const double side = rank < below ? -1.0 : 1.0;
    if (rank >= below) {
      passed += count - above;
      rank -= count - above;
    }
    size_t kept = 0;
    for (size_t i = 0; i < count; ++i) {
      const double value = values[i];
      work[kept] = value;
      kept += side * value > side * guess ? 1 : 0;
    }
    values = work;
    count = kept;
  }
}

// Work space as long as all the rows. A node uses its own range of it.
struct Scratch {
  Vector values;
  Vector work;
  Rows rows;
};

// Moves about `wanted` rows with the least values to the front, and returns
// their number. Both sides keep their order.
size_t split(const double* x, size_t wanted, bool keeps_ties, size_t* rows,
             Scratch& scratch, Partition::Node& node) {
  const size_t count = node.range.size();
  double* values = scratch.values.data() + node.range.first;
  for (size_t i = 0; i < count; ++i) values[i] = x[rows[i]];
  const Pivot pivot =
      select(values, count, wanted - 1, scratch.work.data() + node.range.first);
  const size_t through = pivot.below + pivot.equal;
  size_t left = wanted;
  node.cut = pivot.value;
  if (keeps_ties && pivot.equal < count) {
    const bool ties_go_left =
        pivot.below == 0 ||
        (through < count && through - wanted <= wanted - pivot.below);
    left = ties_go_left ? through : pivot.below;
    if (!ties_go_left) node.cut = std::nextafter(pivot.value, -kInfinity);
  }
  size_t* moved = scratch.rows.data() + node.range.first;
  size_t ties = left - pivot.below;
  size_t front = 0;
  for (size_t i = 0; i < count; ++i) {
    const size_t row = rows[i];
    const auto tie = static_cast<size_t>(values[i] == pivot.value) &
                     static_cast<size_t>(ties > 0);
    rows[front] = moved[i - front] = row;
    front += static_cast<size_t>(values[i] < pivot.value) + tie;
    ties -= tie;
  }
  std::copy_n(moved, count - left, rows + left);
  return left;
}

}  // namespace

Partition::Partition(const Design& design) : rows_(design.sources) {
  RandomStream stream(0, 0);
  for (size_t i = rows_.size(); i > 1; --i)
    std::swap(rows_[i - 1], rows_[stream.below(i)]);
}

Partition Partition::whole(const Design& design, const ProductKernel& kernel,
                           size_t size, Runtime& runtime) {
  Partition tree(design);
  tree.nodes_.push_back({{0, tree.rows_.size()}});
  tree.grow(design.points, kernel, {}, size, runtime);
  return tree;
}

Partition Partition::by_cell(const Design& design, const ProductKernel& kernel,
                             const Rows& strata, double size, size_t least,
                             Runtime& runtime) {
  Partition forest(design);
  Rows& rows = forest.rows_;
  std::vector<const double*> factors;
  for (size_t s = 0; s < design.kinds.size(); ++s) {
    if (design.kinds[s] != Kind::kContinuous)
      factors.push_back(design.points.col(s));
  }
  for (const double* codes : factors) sort_by_code(codes, rows);
  sort_by_code(strata.data(), rows);
  const auto share_cell = [&](size_t a, size_t b) {
    return strata[a] == strata[b] &&
           std::all_of(factors.begin(), factors.end(),
                       [&](const double* x) { return x[a] == x[b]; });
  };
  Rows parts;
  for (size_t first = 0, last = 1; first < rows.size(); ++last) {
    if (last < rows.size() && share_cell(rows[first], rows[last])) continue;
    const size_t count = last - first;
    const auto even = static_cast<size_t>(std::lround(count / size));
    parts.push_back(std::min(count, std::max(least, even)));
    forest.nodes_.push_back({{first, last}});
    first = last;
  }
  forest.grow(design.points, kernel, std::move(parts), 0, runtime);
  return forest;
}

void Partition::grow(const Matrix& points, const ProductKernel& kernel,
                     Rows parts, size_t size, Runtime& runtime) {
  // Enough to make a task of small nodes worth its start.
  constexpr size_t kTaskRows = 4096;
  const bool by_size = size > 0;
  if (by_size) parts = {ceil_divide(rows_.size(), size)};
  Scratch scratch{Vector(rows_.size()), Vector(rows_.size()),
                  Rows(rows_.size())};
  for (size_t done = 0; done < nodes_.size();) {
    const size_t count = nodes_.size() - done;
    Rows lefts(count);
    const auto divide = [&](size_t first, size_t last) {
      for (size_t k = first; k < last; ++k) {
        Node& node = nodes_[done + k];
        const size_t own = parts[done + k];
        if (own < 2) continue;
        size_t* rows = rows_.data() + node.range.first;
        const size_t wanted =
            by_size ? own / 2 * size : node.range.size() * (own / 2) / own;
        node.column = widest_column(points, kernel, rows, node.range.size());
        lefts[k] = split(points.col(node.column), wanted, by_size, rows,
                         scratch, node);
      }
    };
    runtime.parallel_ranges(count, ceil_divide(count * kTaskRows, rows_.size()),
                            divide);
    for (size_t k = 0; k < count; ++k, ++done) {
      if (lefts[k] == 0) continue;
      const Range range = nodes_[done].range;
      const size_t own = parts[done];
      nodes_[done].left = nodes_.size();
      nodes_.push_back({{range.first, range.first + lefts[k]}});
      nodes_.push_back({{range.first + lefts[k], range.last}});
      parts.push_back(by_size ? ceil_divide(lefts[k], size) : own / 2);
      parts.push_back(by_size ? ceil_divide(range.size() - lefts[k], size)
                              : own - own / 2);
    }
  }
}

Merged merge_sources(const Design& design, const Vector& bandwidth,
                     const Response& response, const Rows& strata, double size,
                     Runtime& runtime) {
  // A group that is left out must leave most of its cell behind.
  const size_t least = design.continuous().empty() ? 4 : 8;
  const Partition forest = Partition::by_cell(design, {design, bandwidth},
                                              strata, size, least, runtime);
  std::vector<Range> groups;
  for (const Partition::Node& node : forest.nodes()) {
    if (node.is_leaf()) groups.push_back(node.range);
  }
  const size_t count = groups.size();
  Merged merged{Matrix(count, design.kinds.size()), Vector(count),
                Vector(count), Rows(count), Rows(design.points.rows())};
  const auto merge = [&](size_t g) {
    const size_t* rows = forest.rows().data() + groups[g].first;
    merged.first[g] = rows[0];
    for (size_t j = 0; j < groups[g].size(); ++j) {
      merged.of_row[rows[j]] = g;
      merged.values[g] += response.value(rows[j]);
      merged.scales[g] += response.scale(rows[j]);
    }
    // Offsets from one row keep the codes of the factors exact.
    for (size_t s = 0; s < design.kinds.size(); ++s) {
      const double* x = design.points.col(s);
      double offset = 0.0;
      for (size_t j = 0; j < groups[g].size(); ++j)
        offset += response.scale(rows[j]) * (x[rows[j]] - x[rows[0]]);
      merged.points(g, s) = x[rows[0]] + offset / merged.scales[g];
    }
  };
  runtime.parallel_ranges(count, 64, [&](size_t first, size_t last) {
    for (size_t g = first; g < last; ++g) merge(g);
  });
  return merged;
}

}  // namespace semicausal::kernel
