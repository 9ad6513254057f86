#include "learn/basis.h"

#include <algorithm>
#include <array>
#include <map>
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

void find_places(const Feature& feature, const size_t* rows, size_t count,
                 Places& places) {
  places.between = feature.fractions != nullptr;
  const Byte* bins = feature.bins;
  const Byte* fractions = feature.fractions;
  if (fractions == nullptr) {
#pragma GCC unroll 8
    for (size_t i = 0; i < count; ++i) places.bins[i] = bins[rows[i]];
  } else {
#pragma GCC unroll 4
    for (size_t i = 0; i < count; ++i) {
      const size_t row = rows[i];
      places.bins[i] = bins[row];
      places.fractions[i] = fractions[row];
    }
  }
  std::fill(places.bins.begin() + count, places.bins.end(), 0);
  std::fill(places.fractions.begin() + count, places.fractions.end(), 0);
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
                         Instructions instructions, size_t spare)
    : basis_(basis),
      loops_(loops_for(instructions)),
      used_(blocks_of(terms)),
      factors_(total_columns(basis, used_)),
      columns_(basis.width(terms) + spare) {
  Rows places = {0};
  for (const size_t b : used_)
    places.push_back(places.back() + basis.blocks[b].table.cols());
  for (const Term& term : terms) {
    for (size_t c = 0; c < basis.width(term); ++c) {
      size_t digits = c;
      for (const size_t b : term) {
        const size_t cols = basis.blocks[b].table.cols();
        const auto used = std::lower_bound(used_.begin(), used_.end(), b);
        recipes_.push_back(places[used - used_.begin()] + digits % cols);
        digits /= cols;
      }
      recipes_.push_back(kNone);
    }
  }
}

void TermColumns::look_up(const Features& features, const size_t* rows,
                          size_t count) {
  Places places;
  size_t feature = kNone;
  size_t column = 0;
  for (const size_t b : used_) {
    const Block& block = basis_.blocks[b];
    if (block.feature != feature)
      find_places(features.columns[block.feature], rows, count, places);
    feature = block.feature;
    for (size_t c = 0; c < block.table.cols(); ++c)
      loops_.look_up(block.table.col(c), places, factors_.col(column++));
  }
}

Chunk& TermColumns::at(const Features& features, const size_t* rows,
                       size_t count, const double* scale) {
  look_up(features, rows, count);
  const double* so_far = scale;
  double* out = columns_.col(0);
  for (const size_t factor : recipes_) {
    if (factor != kNone) {
      loops_.multiply(so_far, factors_.col(factor), out);
      so_far = out;
      continue;
    }
    if (so_far == scale) std::copy_n(scale, kChunk, out);
    so_far = scale;
    out += kChunk;
  }
  return columns_;
}

Matrix weighted_gram(const GramProblem& problem, Runtime& runtime) {
  const size_t size = problem.basis.width(problem.terms) + 1;
  const size_t known = problem.known;
  const auto add = [&](Range part, Matrix& sums) {
    TermColumns columns(problem.basis, problem.terms, runtime.instructions(),
                        1);
    for (size_t first = part.first; first < part.last; first += kChunk) {
      const size_t count = std::min(kChunk, part.last - first);
      GramRows own{};
      problem.describe({first, first + count}, own);
      Chunk& chunk = columns.at(problem.basis.features, &problem.rows[first],
                                count, own.scales.data());
      std::copy(own.responses.begin(), own.responses.end(),
                chunk.col(size - 1));
      const double* fresh = chunk.col(known);
      add_cross({fresh, size - known, chunk.col(0), known, false,
                 &sums(known, 0), size},
                runtime.instructions());
      add_cross({fresh, size - known, fresh, size - known, true,
                 &sums(known, known), size},
                runtime.instructions());
    }
  };
  return sum_over_parts(problem.rows.size(), Matrix(size, size), runtime, add);
}

// The widest block of each term takes its coefficients. Then all terms that
// differ only in their block of that feature share one table.
Predictor::Predictor(const std::vector<Block>& blocks, const TermModel& model)
    : group_effects_(model.group_effects) {
  // A block, and one of its columns.
  using Factor = std::pair<size_t, size_t>;
  const size_t shared = blocks.size();
  const auto block_of = [&](size_t b) -> const Block& {
    return b < shared ? blocks[b] : model.jumps[b - shared];
  };
  const auto is_narrower = [&](size_t a, size_t b) {
    return block_of(a).table.cols() < block_of(b).table.cols();
  };
  std::map<std::pair<size_t, std::vector<Factor>>, Matrix> tables;
  const double* coefficient = model.coefficients.data();
  for (const Term& term : model.terms) {
    if (term.empty()) {
      constant_ += *coefficient++;
      continue;
    }
    const size_t lead =
        *std::max_element(term.begin(), term.end(), is_narrower);
    const Block& widest = block_of(lead);
    size_t width = 1;
    for (const size_t b : term) width *= block_of(b).table.cols();
    for (size_t c = 0; c < width; ++c) {
      std::vector<Factor> others;
      size_t own = 0;
      size_t digits = c;
      for (const size_t b : term) {
        const size_t cols = block_of(b).table.cols();
        if (b == lead) own = digits % cols;
        if (b != lead) others.emplace_back(b, digits % cols);
        digits /= cols;
      }
      Matrix& table = tables[{widest.feature, others}];
      table.reshape(widest.table.rows(), 1);
      add_multiple(*coefficient++, widest.table.col(own), table.col(0),
                   table.rows());
    }
  }
  for (const auto& [key, table] : tables) {
    terms_.push_back({basis_.blocks.size()});
    basis_.blocks.push_back({key.first, BlockKind::kLine, table});
  }
  std::map<Factor, size_t> places;
  size_t t = 0;
  for (const auto& entry : tables) {
    for (const auto& [b, column] : entry.first.second) {
      const auto [place, is_new] =
          places.emplace(Factor{b, column}, basis_.blocks.size());
      const Block& block = block_of(b);
      if (is_new) {
        basis_.blocks.push_back(
            {block.feature, BlockKind::kLine,
             Matrix(block.table.rows(), 1, block.table.col(column))});
      }
      terms_[t].push_back(place->second);
    }
    ++t;
  }
}

void Predictor::predict(const Features& features, const size_t* rows,
                        size_t count, Instructions instructions,
                        double* out) const {
  const Vector ones(kChunk, 1.0);
  const Vector weights(terms_.size(), 1.0);
  const DenseLoops dense = dense_loops(instructions);
  TermColumns columns(basis_, terms_, instructions);
  for (size_t i = 0; i < count; i += kChunk) {
    const size_t size = std::min(kChunk, count - i);
    const Chunk& chunk = columns.at(features, rows + i, size, ones.data());
    std::array<double, kChunk> index;
    index.fill(constant_);
    dense.add_product({chunk.col(0), weights.data(), index.data(), kChunk,
                       terms_.size(), 1, kChunk, 1, 0});
    std::copy_n(index.data(), size, out + i);
  }
  for (size_t f = 0; f < group_effects_.size(); ++f) {
    const int* groups = features.columns[f].groups;
    for (size_t i = 0; groups != nullptr && i < count; ++i)
      out[i] += group_effects_[f][groups[rows[i]] - 1];
  }
}

void TermModel::predict(const Basis& basis, const Rows& rows, double* out,
                        Runtime& runtime) const {
  const Predictor predictor(basis.blocks, *this);
  runtime.parallel_ranges(
      rows.size(), kPartRows, [&](size_t first, size_t last) {
        predictor.predict(basis.features, &rows[first], last - first,
                          runtime.instructions(), out + first);
      });
}

}  // namespace semicausal::learn
