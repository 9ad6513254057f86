#pragma once

// The GridLoops of loops.h. See core/vector_math.h for how it is compiled.

#include "core/vector_math.h"
#include "kernel/loops.h"

namespace semicausal::kernel {
namespace {

// A window is a stack of planes of lines; lines run along the last axis.
template <size_t kAxes, size_t kWidth>
struct WindowLoops {
  static constexpr size_t kLinePacks = kWidth / kLanes;
  static constexpr size_t kPlanes = kAxes == 3 ? kWidth : 1;
  static constexpr size_t kLines = kAxes >= 2 ? kWidth : 1;
  static constexpr size_t kLast = kAxes - 1;
  using Weights = double[kAxes][kWidth];

  // The product of the leading axes' weights. Axis `other` takes its weight
  // from `others`.
  SEMICAUSAL_INLINE static double line_weight(const Weights& weights,
                                              const Weights& others,
                                              size_t other, size_t plane,
                                              size_t line) {
    double product = 1.0;
    if constexpr (kAxes == 3)
      product = (other == 0 ? others : weights)[0][plane];
    if constexpr (kAxes >= 2) {
      product *= (other == kAxes - 2 ? others : weights)[kAxes - 2][line];
    }
    return product;
  }

  SEMICAUSAL_INLINE static size_t line_start(const Stencil& stencil,
                                             size_t plane, size_t line) {
    if constexpr (kAxes == 1) return 0;
    return plane * stencil.strides[0] + line * stencil.strides[kAxes == 3];
  }

  // The squared distances from a row to one pack of nodes.
  SEMICAUSAL_INLINE static Pack squares(const Stencil& stencil, double offset,
                                        size_t node) {
    const Pack z =
        offset - (lane_numbers() + static_cast<double>(node)) * stencil.step;
    return z * z;
  }

  SEMICAUSAL_INLINE static void add_window(const Stencil& stencil,
                                           const Weights& weights, double value,
                                           double* first) {
    Pack last[kLinePacks];
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kLinePacks; ++k) {
      last[k] = value * load(weights[kLast] + k * kLanes);
    }
    for (size_t plane = 0; plane < kPlanes; ++plane) {
      for (size_t line = 0; line < kLines; ++line) {
        const double w = line_weight(weights, weights, kAxes, plane, line);
        double* nodes = first + line_start(stencil, plane, line);
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < kLinePacks; ++k) {
          store(nodes + k * kLanes, load(nodes + k * kLanes) + w * last[k]);
        }
      }
    }
  }

  SEMICAUSAL_TARGET static void spread(const Stencil stencil,
                                       const Cubic weight, const GridRows rows,
                                       double* moments) {
    alignas(Pack) Weights weights;
    for (size_t i = 0; i < rows.count; ++i) {
      const Window& window = rows.windows[i];
      if (!window.inside) continue;
      for (size_t axis = 0; axis < kAxes; ++axis) {
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < kWidth; k += kLanes) {
          const Pack v = squares(stencil, window.offset[axis], k);
          store(weights[axis] + k, exp_negative(-v) * cubic(weight, v));
        }
      }
      for (size_t col = 0; col < rows.cols; ++col) {
        const double value = rows.values[i * rows.stride + col];
        if (value == 0.0) continue;
        add_window(stencil, weights, value,
                   moments + col * stencil.nodes + window.start);
      }
    }
  }

  // Output 0 is the sum, and output 1 + a its slope on axis a.
  template <size_t kOutputs>
  SEMICAUSAL_INLINE static void read_window(const Stencil& stencil,
                                            const Weights& weights,
                                            const Weights& slopes,
                                            const double* first, double* out) {
    // The slope on the last axis shares the folded line of the sum.
    constexpr size_t kFolds = kOutputs == 1 ? 1 : kAxes;
    Pack folded[kFolds][kLinePacks] = {};
    for (size_t plane = 0; plane < kPlanes; ++plane) {
      for (size_t line = 0; line < kLines; ++line) {
        const double* nodes = first + line_start(stencil, plane, line);
        SEMICAUSAL_UNROLL
        for (size_t f = 0; f < kFolds; ++f) {
          const double w =
              line_weight(weights, slopes, f == 0 ? kAxes : f - 1, plane, line);
          SEMICAUSAL_UNROLL
          for (size_t k = 0; k < kLinePacks; ++k) {
            folded[f][k] += w * load(nodes + k * kLanes);
          }
        }
      }
    }
    SEMICAUSAL_UNROLL
    for (size_t o = 0; o < kOutputs; ++o) {
      const double* last = (o == kAxes ? slopes : weights)[kLast];
      Pack dot = {};
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < kLinePacks; ++k) {
        dot += folded[o % kAxes][k] * load(last + k * kLanes);
      }
      out[o] = total(dot);
    }
  }

  template <size_t kOutputs>
  SEMICAUSAL_TARGET static void gather(const Stencil stencil,
                                       const GridRows rows,
                                       const double* moments, double* sums) {
    alignas(Pack) Weights weights;
    alignas(Pack) Weights slopes;
    for (size_t i = 0; i < rows.count; ++i, sums += kOutputs * rows.cols) {
      const Window& window = rows.windows[i];
      if (!window.inside) continue;
      // The row's weight on itself as the grid has it, so that it cancels to
      // rounding error and not just to the error of the expansion.
      double own[kOutputs];
      for (double& factor : own) factor = 1.0;
      for (size_t axis = 0; axis < kAxes; ++axis) {
        Pack own_weight = {};
        Pack own_slope = {};
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < kWidth; k += kLanes) {
          const Pack v = squares(stencil, window.offset[axis], k);
          const Pack bell = exp_negative(-v);
          const Pack weight = bell * cubic(stencil.target, v);
          store(weights[axis] + k, weight);
          own_weight += bell * weight;
          if constexpr (kOutputs > 1) {
            const Pack slope = bell * cubic(stencil.slope, v);
            store(slopes[axis] + k, slope);
            own_slope += bell * slope;
          }
        }
        SEMICAUSAL_UNROLL
        for (size_t o = 0; o < kOutputs; ++o) {
          own[o] *= total(o == axis + 1 ? own_slope : own_weight);
        }
      }
      for (size_t col = 0; col < rows.cols; ++col) {
        double out[kOutputs];
        read_window<kOutputs>(stencil, weights, slopes,
                              moments + col * stencil.nodes + window.start,
                              out);
        const double value = rows.values[i * rows.stride + col];
        SEMICAUSAL_UNROLL
        for (size_t o = 0; o < kOutputs; ++o) {
          sums[o * rows.cols + col] = out[o] - own[o] * value;
        }
      }
    }
  }
};

// Calls `call` with the WindowLoops of a stencil that has at least one axis.
template <size_t kAxes = kMaxAxes, typename Call>
void with_window(const Stencil& stencil, const Call& call) {
  if constexpr (kAxes > 1) {
    if (stencil.axes < kAxes) return with_window<kAxes - 1>(stencil, call);
  }
  if (stencil.width == kNarrowWindow) {
    call(WindowLoops<kAxes, kNarrowWindow>());
  } else {
    call(WindowLoops<kAxes, kWideWindow>());
  }
}

inline void grid_spread(const Stencil& stencil, const Cubic& weight,
                        const GridRows& rows, double* moments) {
  if (stencil.axes > 0) {
    return with_window(stencil, [&](auto loops) {
      decltype(loops)::spread(stencil, weight, rows, moments);
    });
  }
  for (size_t i = 0; i < rows.count; ++i) {
    for (size_t col = 0; col < rows.cols; ++col) {
      moments[col] += rows.values[i * rows.stride + col];
    }
  }
}

inline void grid_gather(const Stencil& stencil, const GridRows& rows,
                        const double* moments, bool slopes, double* sums) {
  if (stencil.axes > 0) {
    return with_window(stencil, [&](auto loops) {
      using Chosen = decltype(loops);
      if (slopes) {
        Chosen::template gather<Chosen::kLast + 2>(stencil, rows, moments,
                                                   sums);
      } else {
        Chosen::template gather<1>(stencil, rows, moments, sums);
      }
    });
  }
  for (size_t i = 0; i < rows.count; ++i) {
    for (size_t col = 0; col < rows.cols; ++col) {
      *sums++ = moments[col] - rows.values[i * rows.stride + col];
    }
  }
}

constexpr GridLoops kGridLoops = {grid_spread, grid_gather};

}  // namespace
}  // namespace semicausal::kernel
