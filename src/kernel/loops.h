#pragma once

// The innermost loops, compiled once for each instruction set.

#include <array>
#include <cstdint>
#include <vector>

#include "core/cpu.h"
#include "kernel/design.h"

namespace semicausal::kernel {

// Sources are stored in tiles of kTile rows, column after column.
constexpr size_t kTile = 256;
// The used part of a tile is padded to a multiple of this.
constexpr size_t kTileStep = 64;

// One target and the sources of one tile.
struct Pairs {
  const double* target;
  const double* tile;
  size_t length;
};

struct PairLoops {
  // Writes `offsets` plus the log of the exponential part of each weight, and
  // returns the largest.
  double (*log_weights)(const ProductKernel&, const Pairs&,
                        const double* offsets, double* out);
  // Turns those logs into weights, divided by exp(shift).
  void (*weights)(const ProductKernel&, const Pairs&, double shift,
                  double* logs);
  // Adds weights[r] . values[c] to sums[r][c], for tile-long rows and columns.
  void (*products)(const double* weights, size_t rows, const double* values,
                   size_t cols, size_t length, double* const* sums);
  // Adds the sums of two columns, and then their derivatives by the log of each
  // bandwidth. Each is kept in Buffer::kLine parts, to be added up at the end.
  void (*slopes)(const ProductKernel&, const Pairs&, const double* weights,
                 const double* values, double* parts);
};

// Symmetric sums take the sources in blocks of this many rows.
constexpr size_t kBlockRows = kTileStep;

// A block's points in both precisions. Only the one in use need be there.
struct BlockPoints {
  const double* exact;
  const float* rough;
};

// Two blocks, each laid out as [covariate][row] with the kinds in their order.
// Continuous covariates are in units whose squared distance is the fall in the
// log weight.
struct BlockPair {
  BlockPoints rows;
  BlockPoints others;
  const std::vector<Kind>& kinds;
  const Vector& rates;
};

// A block's two columns of summands, and the derivatives of the criterion by
// its two columns of sums.
struct BlockSide {
  const double* values;
  const double* losses;
};

// Weights are laid out as [row][other], in the loops' own precision, and values
// and sums as [2][row].
struct BlockLoops {
  // `leave_out` sets the diagonal to zero.
  void (*weights)(const BlockPair&, bool leave_out, void* out);
  // Adds the others' values to the rows' sums.
  void (*add_across)(const void* weights, const double* values, double* sums);
  // Sets the others' sums from the rows' values.
  void (*down)(const void* weights, const double* values, double* sums);
  // Adds each pair's part in the criterion, times its distance in each
  // covariate. Each total is kept in Buffer::kLine parts.
  void (*add_slopes)(const BlockPair&, const void* weights, BlockSide rows,
                     BlockSide others, double* parts);
};

constexpr size_t kMaxAxes = 3;
constexpr size_t kNarrowWindow = 24;
constexpr size_t kWideWindow = 40;

// A row's place on the grid: its first node, and on each axis its distance
// from that node in bandwidths.
struct Window {
  bool inside;
  size_t start;
  std::array<double, kMaxAxes> offset;
};

// A row weighs a node z bandwidths away by exp(-z^2) times a cubic in z^2.
struct Stencil {
  size_t axes;
  size_t width;  // nodes of a window on each axis
  double step;   // between nodes, in bandwidths
  std::array<size_t, kMaxAxes> strides;
  size_t nodes;  // of the whole grid
  Cubic target;
  Cubic slope;
};

// Consecutive rows of one cell, with `cols` values each, `stride` apart.
struct GridRows {
  const Window* windows;
  size_t count;
  const double* values;
  size_t cols;
  size_t stride;
};

struct GridLoops {
  // Adds the rows' values to the moments, which hold a grid for each column.
  void (*spread)(const Stencil&, const Cubic& weight, const GridRows&,
                 double* moments);
  // Writes each row's sums less the part that its own values gave; with
  // `slopes`, their derivatives by each log bandwidth follow.
  void (*gather)(const Stencil&, const GridRows&, const double* moments,
                 bool slopes, double* sums);
};

// One factor of a table that is laid out as [outer][levels][inner].
struct TableFactor {
  size_t outer;
  size_t levels;
  size_t inner;
  bool ordered;
  double lambda;
};

// A total of some cells of a table has two cache lines of numbers.
constexpr size_t kTotalWidth = 2 * Buffer::kLine;

// Sets one total to the sum of two, of which the first may be itself.
struct Addition {
  std::uint32_t to;
  std::uint32_t first;
  std::uint32_t second;
};

struct FactorLoops {
  // Multiplies by the factor's kernel matrix. `out` may be `in`.
  void (*smooth)(const TableFactor&, const double* in, double* out);
  // left' (the matrix's derivative by lambda) right.
  double (*slope)(const TableFactor&, const double* left, const double* right);
  void (*add_up)(const std::vector<Addition>&, double* totals);
  // Replaces each total by the weighted sum of those that it is a part of.
  void (*hand_down)(const std::vector<Addition>&, const Vector& weights,
                    double* totals);
  // Adds the product of each total's two lines to its place in `out`.
  void (*add_products)(const double* totals, size_t count, double* out);
};

struct Loops {
  PairLoops pairs;
  BlockLoops blocks;
  BlockLoops rough_blocks;  // in single precision
  GridLoops grid;
  FactorLoops factor;
};

Loops portable_loops();
Loops avx2_loops();
Loops avx512_loops();

inline Loops loops_for([[maybe_unused]] Instructions instructions) {
#if SEMICAUSAL_X86
  if (instructions == Instructions::kAvx512) return avx512_loops();
  if (instructions == Instructions::kAvx2) return avx2_loops();
#endif
  return portable_loops();
}

}  // namespace semicausal::kernel
