#include "learn/basis.h"

#include <algorithm>
#include <array>
#include <utility>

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
    for (size_t i = 0; i < count; ++i) bins[i] = feature.bins[rows[i]];
    for (size_t i = 0; between && i < count; ++i)
      shares[i] = feature.fractions[rows[i]] / kFractions;
  }

  void look_up(const double* table, double* __restrict out) const {
    if (!between) {
      for (size_t i = 0; i < kChunk; ++i) out[i] = table[bins[i]];
      return;
    }
    for (size_t i = 0; i < kChunk; ++i) {
      const double* at = table + bins[i];
      out[i] = at[0] + shares[i] * (at[1] - at[0]);
    }
  }

  bool between = false;
  std::array<Byte, kChunk> bins{};
  std::array<double, kChunk> shares{};
};

void multiply_into(const double* __restrict left,
                   const double* __restrict right, double* __restrict out) {
  for (size_t i = 0; i < kChunk; ++i) out[i] = left[i] * right[i];
}

void multiply_by(const double* __restrict factor, double* __restrict out) {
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

TermColumns::TermColumns(const Basis& basis, std::vector<Term> terms,
                         size_t spare)
    : basis_(basis),
      terms_(std::move(terms)),
      used_(blocks_of(terms_)),
      places_(basis.blocks.size()),
      factors_(total_columns(basis, used_)),
      columns_(basis.width(terms_) + spare) {
  size_t place = 0;
  for (const size_t b : used_) {
    places_[b] = place;
    place += basis.blocks[b].table.cols();
  }
}

Chunk& TermColumns::at(const size_t* rows, size_t count, const double* scale) {
  Places places;
  size_t feature = basis_.features.columns.size();
  for (const size_t b : used_) {
    const Block& block = basis_.blocks[b];
    if (block.feature != feature)
      places.read(basis_.features.columns[block.feature], rows, count);
    feature = block.feature;
    for (size_t c = 0; c < block.table.cols(); ++c)
      places.look_up(block.table.col(c), factors_.col(places_[b] + c));
  }
  size_t column = 0;
  for (const Term& term : terms_) {
    for (size_t c = 0, width = basis_.width(term); c < width; ++c) {
      double* out = columns_.col(column++);
      if (term.empty()) std::copy_n(scale, kChunk, out);
      size_t digits = c;
      for (const size_t b : term) {
        const size_t cols = basis_.blocks[b].table.cols();
        const double* factor = factors_.col(places_[b] + digits % cols);
        digits /= cols;
        if (b == term.front()) {
          multiply_into(scale, factor, out);
        } else {
          multiply_by(factor, out);
        }
      }
    }
  }
  return columns_;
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
