#include "learn/basis.h"

#include <algorithm>
#include <array>

#include "core/algebra.h"

namespace semicausal::learn {
namespace {

Rows blocks_of(const std::vector<Term>& terms) {
  Rows used;
  for (const Term& term : terms)
    used.insert(used.end(), term.begin(), term.end());
  std::sort(used.begin(), used.end());
  used.erase(std::unique(used.begin(), used.end()), used.end());
  return used;
}

size_t total_columns(const Basis& basis, const Rows& blocks) {
  size_t total = 0;
  for (const size_t b : blocks) total += basis.blocks[b].table.cols();
  return total;
}

// Where some rows lie on one feature's grid.
struct Places {
  void read(const Feature& feature, const size_t* rows, size_t count) {
    between = feature.fractions != nullptr;
    const Byte* __restrict all = feature.bins;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; ++i) bins[i] = all[rows[i]];
    for (size_t i = 0; between && i < count; ++i)
      shares[i] = feature.fractions[rows[i]] / kFractions;
  }

  void look_up(const double* table, double* __restrict out) const {
    if (!between) {
#pragma GCC unroll 8
      for (size_t i = 0; i < kChunk; ++i) out[i] = table[bins[i]];
      return;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < kChunk; ++i) {
      const double* at = table + bins[i];
      out[i] = at[0] + shares[i] * (at[1] - at[0]);
    }
  }

  bool between = false;
  std::array<std::uint32_t, kChunk> bins{};
  std::array<double, kChunk> shares{};
};

void multiply_into(const double* __restrict left,
                   const double* __restrict right, double* __restrict out) {
#pragma GCC unroll 4
  for (size_t i = 0; i < kChunk; ++i) out[i] = left[i] * right[i];
}

void multiply_by(const double* __restrict factor, double* __restrict out) {
#pragma GCC unroll 4
  for (size_t i = 0; i < kChunk; ++i) out[i] *= factor[i];
}

}  // namespace

size_t Basis::width(const Term& term) const {
  size_t product = 1;
  for (const size_t b : term) product *= blocks[b].table.cols();
  return product;
}

size_t Basis::width(const std::vector<Term>& terms) const {
  size_t total = 0;
  for (const Term& term : terms) total += width(term);
  return total;
}

bool Basis::uses(const Term& term, size_t feature) const {
  return std::any_of(term.begin(), term.end(),
                     [&](size_t b) { return blocks[b].feature == feature; });
}

TermColumns::TermColumns(const Basis& basis, const std::vector<Term>& terms,
                         size_t spare)
    : basis_(basis),
      used_(blocks_of(terms)),
      factors_(total_columns(basis, used_)),
      columns_(basis.width(terms) + spare) {
  Rows places = {0};
  for (const size_t b : used_)
    places.push_back(places.back() + basis.blocks[b].table.cols());
  for (const Term& term : terms) {
    for (size_t c = 0; c < basis.width(term); ++c) {
      Rows& recipe = recipes_.emplace_back();
      size_t digits = c;
      for (const size_t b : term) {
        const size_t cols = basis.blocks[b].table.cols();
        const auto used = std::lower_bound(used_.begin(), used_.end(), b);
        recipe.push_back(places[used - used_.begin()] + digits % cols);
        digits /= cols;
      }
    }
  }
}

Chunk& TermColumns::factors_at(const size_t* rows, size_t count) {
  Places places;
  size_t feature = basis_.features.columns.size();
  size_t column = 0;
  for (const size_t b : used_) {
    const Block& block = basis_.blocks[b];
    if (block.feature != feature)
      places.read(basis_.features.columns[block.feature], rows, count);
    feature = block.feature;
    for (size_t c = 0; c < block.table.cols(); ++c)
      places.look_up(block.table.col(c), factors_.col(column++));
  }
  return factors_;
}

Chunk& TermColumns::at(const size_t* rows, size_t count, const double* scale) {
  factors_at(rows, count);
  for (size_t c = 0; c < recipes_.size(); ++c) {
    const Rows& recipe = recipes_[c];
    if (recipe.empty()) {
      std::copy_n(scale, kChunk, columns_.col(c));
      continue;
    }
    multiply_into(scale, factors_.col(recipe[0]), columns_.col(c));
    for (size_t k = 1; k < recipe.size(); ++k)
      multiply_by(factors_.col(recipe[k]), columns_.col(c));
  }
  return columns_;
}

Matrix weighted_gram(const Basis& basis, const std::vector<Term>& terms,
                     const Rows& rows, Runtime& runtime,
                     const std::function<GramRow(size_t)>& row) {
  const size_t size = basis.width(terms) + 1;
  const auto add = [&](Range part, Matrix& sums) {
    TermColumns columns(basis, terms, 1);
    for (size_t first = part.first; first < part.last; first += kChunk) {
      const size_t count = std::min(kChunk, part.last - first);
      std::array<double, kChunk> scale{};
      std::array<double, kChunk> response{};
      for (size_t k = 0; k < count; ++k) {
        const GramRow own = row(first + k);
        scale[k] = own.scale;
        response[k] = own.response;
      }
      Chunk& chunk = columns.at(&rows[first], count, scale.data());
      std::copy(response.begin(), response.end(), chunk.col(size - 1));
      add_cross(
          {chunk.col(0), size, chunk.col(0), size, true, sums.col(0), size},
          runtime.instructions());
    }
  };
  return sum_over_parts(rows.size(), Matrix(size, size), runtime, add);
}

void TermModel::predict(const Basis& basis, const Rows& rows, double* out,
                        Runtime& runtime) const {
  const Vector ones(kChunk, 1.0);
  runtime.parallel_ranges(
      rows.size(), 64 * kChunk, [&](size_t first, size_t last) {
        TermColumns columns(basis, terms);
        for (size_t i = first; i < last; i += kChunk) {
          const size_t count = std::min(kChunk, last - i);
          const Chunk& chunk = columns.at(&rows[i], count, ones.data());
          std::array<double, kChunk> index{};
          for (size_t c = 0; c < chunk.cols(); ++c)
            add_multiple(coefficients[c], chunk.col(c), index.data(), kChunk);
          std::copy_n(index.data(), count, out + i);
        }
        for (size_t f = 0; f < group_effects.size(); ++f) {
          const int* groups = basis.features.columns[f].groups;
          for (size_t i = first; groups != nullptr && i < last; ++i)
            out[i] += group_effects[f][groups[rows[i]] - 1];
        }
      });
}

}  // namespace semicausal::learn
