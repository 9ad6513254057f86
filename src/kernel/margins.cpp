#include "kernel/margins.h"

#include <algorithm>
#include <cstring>
#include <limits>

namespace semicausal::kernel {
namespace {

// The margins double with each factor.
constexpr size_t kMostFactors = 12;
constexpr std::uint32_t kAbsent = std::numeric_limits<std::uint32_t>::max();

bool keeps(size_t margin, size_t factor) {
  return (margin >> factor & 1U) != 0;
}

// A margin's weight in the kernel, without the term of the factor `skipped`.
double margin_weight(const Vector& lambdas, size_t margin, size_t skipped) {
  double weight = 1.0;
  for (size_t k = 0; k < lambdas.size(); ++k) {
    if (k != skipped) weight *= keeps(margin, k) ? 1 - lambdas[k] : lambdas[k];
  }
  return weight;
}

void copy_line(const double* from, double* to) {
  std::memcpy(to, from, Buffer::kLine * sizeof(double));
}

}  // namespace

// Makes each margin from the smallest one that has one more factor.
class Margins::Builder {
 public:
  Builder(const Rows& places, const Rows& levels, Margins& out)
      : levels_(levels),
        strides_(levels.size(), 1),
        out_(out),
        entries_(size_t{1} << levels.size()) {
    for (size_t k = levels.size() - 1; k > 0; --k)
      strides_[k - 1] = strides_[k] * levels[k];
    found_.assign(strides_[0] * levels[0], kAbsent);
    out.cells_ = out.totals_ = places.size();
    out.margins_.resize(entries_.size());
    for (std::uint32_t c = 0; c < places.size(); ++c) {
      entries_.back().push_back({static_cast<std::uint32_t>(places[c]), 1});
      out.margins_.back().push_back(c);
    }
  }

  void add_margin(size_t margin) {
    const size_t dropped = smallest_parent(margin);
    const Indices homes = project(margin, dropped);
    Indices& totals = out_.margins_[margin];
    totals.assign(entries_[margin].size(), kAbsent);
    for (size_t k = 0; k < levels_.size(); ++k) {
      if (!keeps(margin, k)) reuse_totals(margin, k);
    }
    for (const Entry& entry : entries_[margin]) found_[entry.place] = kAbsent;
    const auto fresh = static_cast<std::uint32_t>(out_.totals_);
    const Indices& parts = out_.margins_[margin | size_t{1} << dropped];
    Indices sums(totals.size(), kAbsent);
    for (size_t i = 0; i < parts.size(); ++i) {
      std::uint32_t& total = totals[homes[i]];
      if (total < fresh) continue;
      std::uint32_t& sum = sums[homes[i]];
      if (sum == kAbsent) {
        total = static_cast<std::uint32_t>(out_.totals_++);
        sum = parts[i];
      } else {
        out_.additions_.push_back({total, sum, parts[i]});
        sum = total;
      }
    }
  }

 private:
  // A cell of a margin. The factors that it drops are at level 0 in its place.
  struct Entry {
    std::uint32_t place;
    std::uint32_t cells;
  };

  size_t smallest_parent(size_t margin) const {
    const auto size = [&](size_t k) {
      return entries_[margin | size_t{1} << k].size();
    };
    size_t best = 0;
    for (size_t k = 1; k < levels_.size(); ++k) {
      if (!keeps(margin, k) && (keeps(margin, best) || size(k) < size(best)))
        best = k;
    }
    return best;
  }

  std::uint32_t without(std::uint32_t place, size_t factor) const {
    const auto stride = static_cast<std::uint32_t>(strides_[factor]);
    const auto levels = static_cast<std::uint32_t>(levels_[factor]);
    return place - place / stride % levels * stride;
  }

  // Lists the margin's entries, and returns the one of each of its parent's.
  Indices project(size_t margin, size_t dropped) {
    std::vector<Entry>& entries = entries_[margin];
    Indices homes;
    for (const Entry& part : entries_[margin | size_t{1} << dropped]) {
      const std::uint32_t place = without(part.place, dropped);
      if (found_[place] == kAbsent) {
        found_[place] = static_cast<std::uint32_t>(entries.size());
        entries.push_back({place, 0});
      }
      entries[found_[place]].cells += part.cells;
      homes.push_back(found_[place]);
    }
    return homes;
  }

  // An entry with no more cells than one of a finer margin has the same total.
  void reuse_totals(size_t margin, size_t factor) {
    const size_t parent = margin | size_t{1} << factor;
    for (size_t i = 0; i < entries_[parent].size(); ++i) {
      const Entry& part = entries_[parent][i];
      const size_t home = found_[without(part.place, factor)];
      if (entries_[margin][home].cells == part.cells)
        out_.margins_[margin][home] = out_.margins_[parent][i];
    }
  }

  const Rows& levels_;
  Rows strides_;
  Margins& out_;
  std::vector<std::vector<Entry>> entries_;
  Indices found_;  // the entry of the current margin at each place
};

std::optional<Margins> Margins::of(const Rows& places, const Rows& levels,
                                   double most_work) {
  if (levels.empty() || levels.size() > kMostFactors) return std::nullopt;
  Margins out;
  Builder builder(places, levels, out);
  double entries = 0.0;
  for (size_t margin = out.margins_.size() - 1; margin-- > 0;) {
    builder.add_margin(margin);
    entries += out.margins_[margin].size();
    if (std::max(out.work(), entries) > most_work) return std::nullopt;
  }
  return out;
}

void Margins::smooth(const Vector& lambdas, const double* in, double* out,
                     size_t width, Runtime& runtime) {
  Vector weights(totals_);
  for (size_t margin = 0; margin < margins_.size(); ++margin) {
    const double weight = margin_weight(lambdas, margin, kNone);
    for (const size_t total : margins_[margin]) weights[total] += weight;
  }
  const FactorLoops loops = loops_for(runtime.instructions()).factor;
  scratch_.resize(runtime.threads());
  const auto smooth_lines = [&](size_t task, size_t slot) {
    const size_t first = task * kTotalWidth;
    // An odd line at the end is done twice.
    const size_t second = std::min(first + kTotalWidth, width) - Buffer::kLine;
    double* totals = scratch_[slot].reserve(totals_ * kTotalWidth);
    for (size_t c = 0; c < cells_; ++c) {
      double* total = totals + c * kTotalWidth;
      copy_line(in + c * width + first, total);
      copy_line(in + c * width + second, total + Buffer::kLine);
    }
    loops.add_up(additions_, totals);
    loops.hand_down(additions_, weights, totals);
    for (size_t c = 0; c < cells_; ++c) {
      const double* total = totals + c * kTotalWidth;
      copy_line(total, out + c * width + first);
      copy_line(total + Buffer::kLine, out + c * width + second);
    }
  };
  runtime.parallel_for(ceil_divide(width, kTotalWidth), smooth_lines);
}

Vector Margins::slopes(const Vector& lambdas, const double* left,
                       const double* right, size_t width, Runtime& runtime) {
  // A fixed number of parts keeps the order of the sums the same on any
  // threads.
  constexpr size_t kParts = 4;
  const FactorLoops loops = loops_for(runtime.instructions()).factor;
  const size_t lines = width / Buffer::kLine;
  const size_t share = std::min<size_t>(ceil_divide(lines, kParts), 16);
  Matrix products(totals_, ceil_divide(lines, share));
  scratch_.resize(runtime.threads());
  runtime.parallel_for(products.cols(), [&](size_t task, size_t slot) {
    double* totals = scratch_[slot].reserve(totals_ * kTotalWidth);
    const size_t last = std::min(lines, (task + 1) * share);
    for (size_t line = task * share; line < last; ++line) {
      for (size_t c = 0; c < cells_; ++c) {
        const size_t at = c * width + line * Buffer::kLine;
        copy_line(left + at, totals + c * kTotalWidth);
        copy_line(right + at, totals + c * kTotalWidth + Buffer::kLine);
      }
      loops.add_up(additions_, totals);
      loops.add_products(totals, totals_, products.col(task));
    }
  });
  for (size_t task = 1; task < products.cols(); ++task) {
    for (size_t t = 0; t < totals_; ++t) products(t, 0) += products(t, task);
  }
  Vector slopes(lambdas.size());
  for (size_t margin = 0; margin < margins_.size(); ++margin) {
    double product = 0.0;
    for (const size_t total : margins_[margin]) product += products(total, 0);
    for (size_t k = 0; k < slopes.size(); ++k) {
      slopes[k] += (keeps(margin, k) ? -product : product) *
                   margin_weight(lambdas, margin, k);
    }
  }
  return slopes;
}

}  // namespace semicausal::kernel
