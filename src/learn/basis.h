#pragma once

// The columns of a regression on splines, levels and their products.

#include <functional>

#include "learn/loops.h"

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
              Instructions instructions, size_t spare = 0);

  // Each row is multiplied by its `scale`, which has kChunk entries and is zero
  // beyond the `count` rows.
  Chunk& at(const Features& features, const size_t* rows, size_t count,
            const double* scale);

 private:
  void look_up(const Features& features, const size_t* rows, size_t count);

  const Basis& basis_;
  Loops loops_;
  Rows used_;     // the blocks
  Rows recipes_;  // the factors of each column, and kNone after them
  Chunk factors_;
  Chunk columns_;
};

// For a chunk of rows, their root weights and their responses times those.
struct GramRows {
  std::array<double, kChunk> scales;
  std::array<double, kChunk> responses;
};

struct GramProblem {
  const Basis& basis;
  const std::vector<Term>& terms;
  const Rows& rows;
  // Receives the places of a chunk among the `rows`.
  std::function<void(Range, GramRows&)> describe;
  // The products among this many first columns are not needed.
  size_t known = 0;
};

// The lower triangle of the weighted cross products of the terms' columns and
// then the response.
Matrix weighted_gram(const GramProblem& problem, Runtime& runtime);

// A fitted regression.
struct TermModel {
  // Writes the index of each of the `rows`.
  void predict(const Basis& basis, const Rows& rows, double* out,
               Runtime& runtime) const;

  std::vector<Term> terms;
  Vector coefficients;
  std::vector<Vector> group_effects;  // by feature; empty without groups
  // Blocks of its own, which count on from the last of the basis.
  std::vector<Block> jumps;
};

// A model with its coefficients multiplied into as few tables as possible.
class Predictor {
 public:
  Predictor(const std::vector<Block>& blocks, const TermModel& model);

  void predict(const Features& features, const size_t* rows, size_t count,
               Instructions instructions, double* out) const;

 private:
  Basis basis_;  // without features, and of blocks with one column
  std::vector<Term> terms_;
  double constant_ = 0.0;
  std::vector<Vector> group_effects_;
};

}  // namespace semicausal::learn
