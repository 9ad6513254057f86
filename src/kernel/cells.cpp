#include "kernel/cells.h"

#include <algorithm>

namespace semicausal::kernel {
namespace {

size_t count_levels(const Matrix& points, size_t s) {
  const double* codes = points.col(s);
  return 1 +
         static_cast<size_t>(*std::max_element(codes, codes + points.rows()));
}

}  // namespace

bool Cells::fit_in_memory(const Design& design) {
  // The slopes keep a table for each factor: 128 MB a thread at this limit.
  constexpr double kMaxLines = 0x1p21;
  double size = 1.0;
  double tables = 1.0;
  for (size_t s = 0; s < design.kinds.size(); ++s) {
    if (design.kinds[s] == Kind::kContinuous) continue;
    size *= count_levels(design.points, s);
    tables += 1.0;
  }
  return size * tables <= kMaxLines;
}

Cells::Cells(const Design& design)
    : design_(design), cell_(design.points.rows()) {
  for (size_t s = 0; s < design.kinds.size(); ++s) {
    if (design.kinds[s] == Kind::kContinuous) continue;
    const size_t levels = count_levels(design.points, s);
    columns_.push_back(s);
    levels_.push_back(levels);
    table_size_ *= levels;
    for (size_t i = 0; i < cell_.size(); ++i) {
      cell_[i] = cell_[i] * levels + static_cast<size_t>(design.points(i, s));
    }
  }
  Rows index(table_size_);
  for (const size_t place : cell_) index[place] = 1;
  for (size_t place = 0; place < table_size_; ++place) {
    if (index[place] == 0) continue;
    index[place] = places_.size();
    places_.push_back(place);
  }
  for (size_t& cell : cell_) cell = index[cell];
  const bool unordered = std::find(design.kinds.begin(), design.kinds.end(),
                                   Kind::kOrdered) == design.kinds.end();
  if (unordered && 2 * count() < table_size_)
    margins_ = Margins::of(places_, levels_, work());
}

Vector Cells::lambdas(const Vector& bandwidth) const {
  Vector found;
  for (const size_t s : columns_) found.push_back(bandwidth[s]);
  return found;
}

// Numbers of each cell that are worked on together: about 128 KB of table.
size_t Cells::chunk_width(size_t width) const {
  constexpr size_t kLines = 2048;
  return std::min(width,
                  Buffer::kLine * std::max<size_t>(1, kLines / table_size_));
}

TableFactor Cells::factor(size_t k, const Vector& bandwidth,
                          size_t chunk) const {
  size_t outer = 1;
  for (size_t before = 0; before < k; ++before) outer *= levels_[before];
  return {outer, levels_[k], table_size_ / outer / levels_[k] * chunk,
          design_.kinds[columns_[k]] == Kind::kOrdered, bandwidth[columns_[k]]};
}

void Cells::fill_table(const double* in, size_t width, size_t chunk,
                       double* table) const {
  if (count() < table_size_) std::fill_n(table, table_size_ * chunk, 0.0);
  for (size_t c = 0; c < count(); ++c) {
    std::copy_n(in + c * width, chunk, table + places_[c] * chunk);
  }
}

void Cells::smooth(const Vector& bandwidth, const double* in, double* out,
                   size_t width, Runtime& runtime) {
  if (margins_)
    return margins_->smooth(lambdas(bandwidth), in, out, width, runtime);
  const FactorLoops loops = loops_for(runtime.instructions()).factor;
  const size_t most = chunk_width(width);
  scratch_.resize(runtime.threads());
  runtime.parallel_for(ceil_divide(width, most), [&](size_t task, size_t slot) {
    const size_t first = task * most;
    const size_t chunk = std::min(most, width - first);
    double* table = scratch_[slot].reserve(table_size_ * chunk);
    fill_table(in + first, width, chunk, table);
    for (size_t k = 0; k < columns_.size(); ++k) {
      loops.smooth(factor(k, bandwidth, chunk), table, table);
    }
    for (size_t c = 0; c < count(); ++c) {
      std::copy_n(table + places_[c] * chunk, chunk, out + c * width + first);
    }
  });
}

// The factors' matrices are symmetric and commute. So factor k's slope lies
// between `right` smoothed by the earlier factors and `left` by the later.
void Cells::add_slopes(const Vector& bandwidth, const double* left,
                       const double* right, size_t width, Vector& gradient,
                       Runtime& runtime) {
  const size_t factors = columns_.size();
  if (margins_) {
    const Vector slopes =
        margins_->slopes(lambdas(bandwidth), left, right, width, runtime);
    for (size_t k = 0; k < factors; ++k)
      gradient[columns_[k]] += bandwidth[columns_[k]] * slopes[k];
    return;
  }
  const FactorLoops loops = loops_for(runtime.instructions()).factor;
  const size_t most = chunk_width(width);
  Matrix parts(factors, ceil_divide(width, most));
  scratch_.resize(runtime.threads());
  runtime.parallel_for(parts.cols(), [&](size_t task, size_t slot) {
    const size_t first = task * most;
    const size_t chunk = std::min(most, width - first);
    const size_t size = table_size_ * chunk;
    double* earlier = scratch_[slot].reserve((factors + 1) * size);
    double* later = earlier + factors * size;
    fill_table(right + first, width, chunk, earlier);
    for (size_t k = 0; k + 1 < factors; ++k) {
      loops.smooth(factor(k, bandwidth, chunk), earlier + k * size,
                   earlier + (k + 1) * size);
    }
    fill_table(left + first, width, chunk, later);
    for (size_t k = factors; k-- > 0;) {
      const TableFactor current = factor(k, bandwidth, chunk);
      parts(k, task) = loops.slope(current, later, earlier + k * size);
      if (k > 0) loops.smooth(current, later, later);
    }
  });
  for (size_t task = 0; task < parts.cols(); ++task) {
    for (size_t k = 0; k < factors; ++k) {
      gradient[columns_[k]] += bandwidth[columns_[k]] * parts(k, task);
    }
  }
}

}  // namespace semicausal::kernel
