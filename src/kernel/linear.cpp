#include "kernel/linear.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace semicausal::kernel {
namespace {

// Rows that one task spreads or gathers, which keeps it short.
constexpr size_t kSpreadRows = 32768;
constexpr size_t kGatherRows = 1024;

// Calls visit(first, windows, count) on short runs of the rows first to last.
template <typename Visit>
void for_windows(const Grid& grid, const Matrix& points, bool are_targets,
                 size_t first, size_t last, const Visit& visit) {
  std::array<Window, 128> windows;
  for (; first < last; first += windows.size()) {
    const size_t count = std::min(windows.size(), last - first);
    for (size_t i = 0; i < count; ++i) {
      windows[i] = grid.window(points.col(first + i), are_targets);
    }
    visit(first, windows.data(), count);
  }
}

// Calls visit(cell, first, last) on each cell's part of the rows first to last.
template <typename Visit>
void for_cells(const Rows& starts, size_t first, size_t last,
               const Visit& visit) {
  size_t cell = std::upper_bound(starts.begin(), starts.end(), first) -
                starts.begin() - 1;
  for (; first < last; ++cell) {
    const size_t end = std::min(last, starts[cell + 1]);
    visit(cell, first, end);
    first = end;
  }
}

}  // namespace

LinearSums::LinearSums(const Design& design, const Vector& bandwidth)
    : design_(design),
      cells_(design),
      sources_(arrange(design.sources, bandwidth)),
      targets_(design.targets == design.sources
                   ? sources_
                   : arrange(design.targets, bandwidth)),
      left_out_(design.points.rows()) {
  for (const size_t row : design.sources) left_out_[row] = design.leave_out;
}

LinearSums::Side LinearSums::arrange(const Rows& rows,
                                     const Vector& bandwidth) const {
  const Rows columns = design_.continuous();
  Side side{Rows(rows.size()), Rows(cells_.count() + 1),
            Matrix(columns.size(), rows.size())};
  for (const size_t row : rows) ++side.starts[cells_.of(row) + 1];
  std::partial_sum(side.starts.begin(), side.starts.end(), side.starts.begin());

  // Strips two bandwidths wide along the leading axes, sorted on the last.
  using Key = std::pair<std::array<float, kMaxAxes>, size_t>;
  std::vector<Key> keys(rows.size());
  Rows next = side.starts;
  for (const size_t row : rows) {
    Key& key = keys[next[cells_.of(row)]++];
    key.second = row;
    for (size_t a = 0; a < columns.size(); ++a) {
      const double* x = design_.points.col(columns[a]);
      const double strip = std::clamp(
          (x[row] - x[0]) / (2 * bandwidth[columns[a]]), -1e30, 1e30);
      key.first[a] = static_cast<float>(
          a + 1 < columns.size() ? std::floor(strip) : strip);
    }
  }
  // With one axis a cell's whole grid is in the cache, and order is no help.
  for (size_t c = 0; columns.size() > 1 && c < cells_.count(); ++c) {
    std::sort(keys.data() + side.starts[c], keys.data() + side.starts[c + 1]);
  }
  for (size_t i = 0; i < keys.size(); ++i) {
    side.rows[i] = keys[i].second;
    for (size_t a = 0; a < columns.size(); ++a) {
      side.points(a, i) = design_.points(side.rows[i], columns[a]);
    }
  }
  return side;
}

void LinearSums::load(const Summands& summands) {
  const size_t cols = summands.cols();
  values_.reshape(cols, sources_.rows.size());
  heaviest_.assign(cols, 0.0);
  for (size_t j = 0; j < values_.cols(); ++j) {
    for (size_t col = 0; col < cols; ++col) {
      values_(col, j) = summands(sources_.rows[j], col);
      heaviest_[col] = std::max(heaviest_[col], std::abs(values_(col, j)));
    }
  }
  own_.reshape(cols, targets_.rows.size());
  for (size_t i = 0; i < own_.cols(); ++i) {
    const size_t row = targets_.rows[i];
    for (size_t col = 0; col < cols; ++col) {
      own_(col, i) = left_out_[row] ? summands(row, col) : 0.0;
    }
  }
}

size_t LinearSums::width(const Grid& grid) const {
  return ceil_divide(values_.rows() * grid.stencil().nodes, Buffer::kLine) *
         Buffer::kLine;
}

// A task owns the grids of one cell and some columns, so each node adds its
// terms in a fixed order whatever the threads.
void LinearSums::spread(const Grid& grid, bool from_targets,
                        const Matrix& values, double* moments,
                        Runtime& runtime) const {
  const Side& side = from_targets ? targets_ : sources_;
  const Stencil& stencil = grid.stencil();
  const Cubic weight = from_targets ? stencil.target : Cubic{1.0};
  const GridLoops loops = loops_for(runtime.instructions()).grid;
  const size_t cols = values.rows();
  const size_t share = stencil.axes > 1 && cells_.count() < 8 ? 1 : 32;
  const size_t groups = ceil_divide(cols, share);
  Rows busy(cells_.count());
  std::iota(busy.begin(), busy.end(), 0);
  for (size_t done = 0; !busy.empty(); done += kSpreadRows) {
    runtime.parallel_for(busy.size() * groups, [&](size_t task, size_t) {
      const size_t cell = busy[task / groups];
      const size_t col = task % groups * share;
      const size_t taken = std::min(share, cols - col);
      double* grids = moments + cell * width(grid) + col * stencil.nodes;
      if (done == 0) {
        const bool with_padding = col + taken == cols;
        std::fill_n(grids,
                    with_padding ? width(grid) - col * stencil.nodes
                                 : taken * stencil.nodes,
                    0.0);
      }
      const size_t first = side.starts[cell] + done;
      for_windows(grid, side.points, from_targets, first,
                  std::min(side.starts[cell + 1], first + kSpreadRows),
                  [&](size_t i, const Window* windows, size_t count) {
                    loops.spread(
                        stencil, weight,
                        {windows, count, values.col(i) + col, taken, cols},
                        grids);
                  });
    });
    const auto finished = [&](size_t cell) {
      return side.starts[cell + 1] - side.starts[cell] <= done + kSpreadRows;
    };
    busy.erase(std::remove_if(busy.begin(), busy.end(), finished), busy.end());
  }
}

const Matrix& LinearSums::sums(const Grid& grid, const Vector& bandwidth,
                               bool slopes, Runtime& runtime) {
  const Stencil& stencil = grid.stencil();
  const size_t size = cells_.count() * width(grid);
  spread(grid, false, values_, moments_.reserve(size), runtime);
  cells_.smooth(bandwidth, moments_.data(), mixed_.reserve(size), width(grid),
                runtime);
  const GridLoops loops = loops_for(runtime.instructions()).grid;
  const size_t cols = own_.rows();
  sums_.reshape(cols * (slopes ? 1 + stencil.axes : 1), own_.cols());
  const auto gather = [&](size_t cell, size_t first, size_t last) {
    for_windows(grid, targets_.points, true, first, last,
                [&](size_t i, const Window* windows, size_t count) {
                  loops.gather(
                      stencil, {windows, count, own_.col(i), cols, cols},
                      mixed_.data() + cell * width(grid), slopes, sums_.col(i));
                });
    for (size_t i = first; design_.prior() > 0.0 && i < last; ++i) {
      for (size_t col = 0; col < cols; col += 2)
        sums_(col, i) += design_.prior();
    }
  };
  runtime.parallel_ranges(own_.cols(), kGatherRows,
                          [&](size_t first, size_t last) {
                            for_cells(targets_.starts, first, last, gather);
                          });
  bound_errors(grid, bandwidth, runtime);
  return sums_;
}

void LinearSums::release_grids() {
  constexpr size_t kKept = size_t{1} << 20U;
  if (moments_.size() <= kKept) return;
  moments_ = {};
  mixed_ = {};
}

// Every source may add the pair error, times the factors' weight on it.
void LinearSums::bound_errors(const Grid& grid, const Vector& bandwidth,
                              Runtime& runtime) {
  Buffer buffer;
  double* mass = buffer.reserve(cells_.count() * Buffer::kLine);
  for (size_t c = 0; c < cells_.count(); ++c) {
    mass[c * Buffer::kLine] = sources_.starts[c + 1] - sources_.starts[c];
  }
  cells_.smooth(bandwidth, mass, mass, Buffer::kLine, runtime);
  errors_.resize(own_.cols());
  const auto bound = [&](size_t cell, size_t first, size_t last) {
    const double error = grid.pair_error() * mass[cell * Buffer::kLine];
    for (size_t i = first; i < last; ++i) {
      errors_[i] = grid.serves(targets_.points.col(i)) ? error : kInfinity;
    }
  };
  runtime.parallel_ranges(errors_.size(), kSpreadRows,
                          [&](size_t first, size_t last) {
                            for_cells(targets_.starts, first, last, bound);
                          });
}

bool LinearSums::reliable(size_t target, size_t col) const {
  constexpr double kRounding = 2e-15;  // left by subtracting the own weight
  constexpr double kTolerance = 4e-9;
  const double error =
      errors_[target] * heaviest_[col] + kRounding * own_(col, target);
  const double weight = std::abs(sums_(col, target));
  // The mean's error is error * (max |y| + |mean|) / weight.
  const double scale = heaviest_[col + 1] * weight;
  return weight > 1e-100 &&
         error * (scale + std::abs(sums_(col + 1, target))) <=
             kTolerance * scale * weight;
}

void LinearSums::add_factor_slopes(const Grid& grid, const Vector& bandwidth,
                                   const Matrix& weights, Vector& gradient,
                                   Runtime& runtime) {
  if (grid.stencil().axes == design_.kinds.size()) return;
  spread(grid, true, weights, mixed_.data(), runtime);
  cells_.add_slopes(bandwidth, mixed_.data(), moments_.data(), width(grid),
                    gradient, runtime);
}

}  // namespace semicausal::kernel
