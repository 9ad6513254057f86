#pragma once

#include "kernel/loops.h"

namespace semicausal::kernel {

// The smallest box around some rows of `points`.
void bounding_box(const Matrix& points, const size_t* rows, size_t count,
                  double* low, double* high);

// The covariate over which the kernel falls most, on average, between some
// rows.
size_t widest_column(const Matrix& points, const ProductKernel& kernel,
                     const size_t* rows, size_t count);

// The rows in the order of the leaves of a k-d tree, split where the kernel
// falls fastest. Each run of kTile rows, and of kTileStep within it, is a node.
Rows neighbour_order(const Matrix& points, const ProductKernel& kernel,
                     Rows rows);

}  // namespace semicausal::kernel
