#pragma once

#include <array>
#include <cstdint>

#include "core/random.h"
#include "core/runtime.h"

namespace semicausal {

// How often each of n rows appears in a resample of n rows.
inline void draw_counts(RandomStream stream, size_t n, double* counts) {
  // Bytes stay in the cache. A count of 256 has a chance below 1e-500.
  std::vector<std::uint8_t> tally(n);
  std::array<size_t, 64> rows{};
  for (size_t first = 0; first < n; first += rows.size()) {
    // Drawn ahead, so that the cache misses overlap.
    const size_t size = std::min(rows.size(), n - first);
    for (size_t k = 0; k < size; ++k) rows[k] = stream.below(n);
    for (size_t k = 0; k < size; ++k) ++tally[rows[k]];
  }
  std::copy(tally.begin(), tally.end(), counts);
}

// The units that are resampled: clusters of rows, or else the rows themselves.
struct Clusters {
  explicit Clusters(size_t row_count, Rows numbers = {})
      : rows(row_count),
        of_row(std::move(numbers)),
        count(of_row.empty()
                  ? rows
                  : 1 + *std::max_element(of_row.begin(), of_row.end())) {}

  void draw(RandomStream stream, double* counts) const {
    if (of_row.empty()) return draw_counts(stream, rows, counts);
    Vector drawn(count);
    draw_counts(stream, count, drawn.data());
    for (size_t i = 0; i < rows; ++i) counts[i] = drawn[of_row[i]];
  }

  size_t rows;
  Rows of_row;
  size_t count;
};

// Draws that are held at once, and so can share work. It is a power of two, so
// that draws split between processes at multiples of 32 keep their batches.
inline size_t draws_per_batch(size_t rows) {
  size_t draws = 32;
  while (draws > 1 && draws * rows > (size_t{1} << 21U)) draws /= 2;
  return draws;
}

// Calls visit(counts, first) on batches of bootstrap resamples: a column of
// counts for each draw, of which the first is number `first` among `draws`.
template <typename Visit>
void for_resamples(const Clusters& units, Range draws, std::uint32_t seed,
                   Runtime& runtime, const Visit& visit) {
  Matrix counts;
  for (size_t first = 0; first < draws.size(); first += counts.cols()) {
    counts.reshape(units.rows,
                   std::min(draws_per_batch(units.rows), draws.size() - first));
    runtime.parallel_for(counts.cols(), [&](size_t b, size_t) {
      units.draw(RandomStream(seed, draws.first + first + b), counts.col(b));
    });
    visit(counts, first);
    runtime.advance(counts.cols());
  }
}

}  // namespace semicausal
