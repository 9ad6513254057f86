#include "learn/deck.h"

#include <numeric>

#include "learn/tree.h"

namespace semicausal::learn {
namespace {

// Steps of the golden ratio visit every row, and spread each run of them evenly
// over the data, which come sorted.
void shuffle_into(const Rows& rows, size_t* out) {
  const size_t count = rows.size();
  auto step = static_cast<size_t>(0.6180339887498949 * count);
  while (count > 1 && std::gcd(step, count) != 1) ++step;
  for (size_t k = 0, at = 0; k < count; ++k) {
    out[k] = rows[at];
    at += step;
    if (at >= count) at -= count;
  }
}

template <typename Value>
void copy_rows(const Value* from, const Rows& rows, std::vector<Value>& to) {
  if (from == nullptr) return;
  to.resize(rows.size());
  Value* out = to.data();
  for (const size_t row : rows) *out++ = from[row];
}

}  // namespace

Deck::Deck(const Features& features, const Target& whole, const Folds& folds,
           size_t split, Runtime& runtime)
    : origins(folds.rows),
      columns(features.columns.size()),
      binary(whole.binary) {
  Rows starts(folds.count + 1);
  const int* fold = folds.of_row + split * folds.rows;
  for (size_t i = 0; i < folds.rows; ++i) ++starts[fold[i]];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (size_t k = 0; k < folds.count; ++k) {
    for (size_t i = starts[k]; i < starts[k + 1]; i += kRunRows)
      runs.push_back({{i, std::min(starts[k + 1], i + kRunRows)}, k});
  }
  runtime.parallel_for(folds.count, [&](size_t k, size_t) {
    shuffle_into(folds.rows_of(split * folds.count + k, false),
                 origins.data() + starts[k]);
  });
  runtime.parallel_for(columns.size() + 2, [&](size_t task, size_t) {
    if (task == 0) return copy_rows(whole.y, origins, y);
    if (task == 1) return copy_rows(whole.weights, origins, weights);
    copy_rows(features.columns[task - 2].bins, origins, columns[task - 2]);
  });
  for (const auto& column : columns) bins.push_back(column.data());
}

}  // namespace semicausal::learn
