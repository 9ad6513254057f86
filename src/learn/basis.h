#pragma once

// The columns of a regression on splines, levels and their products.

#include <functional>

#include "core/chunk.h"
#include "learn/data.h"

namespace semicausal::learn {

enum class BlockKind {
  kLine,    // a slope, or the indicator of a two-valued or missing covariate
  kLevels,  // all the levels of a factor
  kLevel,   // one of them
  kCurve,   // the broadest bends of a spline
  kBend,    // its finer ones
  kDetail,  // its finest
  kJump     // a step at one point of the grid
};

// Some functions of one feature: a column each, and a row for each bin and one
// more. They are scaled so that their coefficients can share a variance.
struct Block {
  size_t feature;
  BlockKind kind;
  Matrix table;
};

// The products of the columns of some blocks, in increasing order. With no
// blocks it is the intercept.
using Term = Rows;

struct Basis {
  size_t width(const Term& term) const;
  size_t width(const std::vector<Term>& terms) const;
  bool uses(const Term& term, size_t feature) const;

  Features features;
  std::vector<Block> blocks;
};

// Evaluates some terms on one chunk of rows after another.
class TermColumns {
 public:
  // `spare` further columns are the caller's to fill.
  TermColumns(const Basis& basis, const std::vector<Term>& terms,
              size_t spare = 0);

  // Each row is multiplied by its `scale`, which has kChunk entries and is zero
  // beyond the `count` rows.
  Chunk& at(const size_t* rows, size_t count, const double* scale);

  // The columns of the terms' blocks, in the blocks' order.
  Chunk& factors_at(const size_t* rows, size_t count);

 private:
  const Basis& basis_;
  Rows used_;                  // the blocks
  std::vector<Rows> recipes_;  // the factors of each column
  Chunk factors_;
  Chunk columns_;
};

// A row's root weight, and its response times that.
struct GramRow {
  double scale;
  double response;
};

// The lower triangle of the weighted cross products of the terms' columns and
// then the response. `row(k)` describes the kth of the `rows`.
Matrix weighted_gram(const Basis& basis, const std::vector<Term>& terms,
                     const Rows& rows, Runtime& runtime,
                     const std::function<GramRow(size_t)>& row);

// A fitted regression.
struct TermModel {
  // Writes the index of each of the `rows`.
  void predict(const Basis& basis, const Rows& rows, double* out,
               Runtime& runtime) const;

  std::vector<Term> terms;
  Vector coefficients;
  std::vector<Vector> group_effects;  // by feature; empty without groups
  // Blocks of its own, which the basis must have after the shared ones.
  std::vector<Block> jumps;
};

}  // namespace semicausal::learn
