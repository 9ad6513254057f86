#include "learn/tallies.h"

#include <algorithm>
#include <utility>

#include "core/algebra.h"

namespace semicausal::learn {
namespace {

// The rows whose numbers are laid out at once.
constexpr size_t kRun = 4 * kChunk;
static_assert(kPartRows % kRun == 0);

size_t nearest_point(const Feature& feature, size_t row) {
  const size_t bin = feature.bins[row];
  return feature.fractions == nullptr ? bin
                                      : bin + (feature.fractions[row] >> 7U);
}

// Single precision is enough to choose terms by, and twice as fast.
void lay_out(const Chunk& parents, const double* slopes,
             const double* variances, size_t count, size_t half, float* out) {
  for (size_t c = 0; c < parents.cols(); ++c) {
    const double* column = parents.col(c);
    for (size_t i = 0; i < count; ++i) {
      float* own = out + 2 * half * i + c;
      own[0] = static_cast<float>(column[i] * slopes[i]);
      own[half] = static_cast<float>(column[i] * column[i] * variances[i]);
    }
  }
}

}  // namespace

Binning::Binning(const Features& features, const Rows& rows, Runtime& runtime)
    : rows_(rows), listed_(features.columns.size() + 1), places_{0} {
  runtime.parallel_for(features.columns.size(), [&](size_t f, size_t) {
    list(features.columns[f], listed_[f]);
  });
  for (const Feature& feature : features.columns)
    places_.push_back(places_.back() + feature.size);
  // After the features comes one point that has all the rows.
  places_.push_back(places_.back() + 1);
  Listed& all = listed_.back();
  for (size_t k = 0; k < rows.size(); ++k) {
    if (k % kRun == 0) all.starts.push_back(k);
    all.entries.push_back({static_cast<std::uint16_t>(k % kRun), 0});
  }
  all.starts.push_back(rows.size());
}

void Binning::list(const Feature& feature, Listed& out) const {
  constexpr size_t kProbes = 200;
  Rows counts(feature.size);
  for (const size_t row : thinned(rows_, kProbes))
    ++counts[nearest_point(feature, row)];
  const size_t common = out.common =
      std::max_element(counts.begin(), counts.end()) - counts.begin();
  std::array<Entry, kRun> run;
  for (size_t first = 0; first < rows_.size(); first += kRun) {
    size_t count = 0;
    for (size_t k = 0; k < std::min(kRun, rows_.size() - first); ++k) {
      const size_t point = nearest_point(feature, rows_[first + k]);
      run[count] = {static_cast<std::uint16_t>(k),
                    static_cast<std::uint16_t>(point)};
      count += point != common ? 1 : 0;
    }
    out.starts.push_back(out.entries.size());
    out.entries.insert(out.entries.end(), run.data(), run.data() + count);
  }
  out.starts.push_back(out.entries.size());
}

Tallies Binning::tally(const Basis& basis, std::vector<Term> parents,
                       const Residuals& residuals, Runtime& runtime) const {
  const size_t width =
      ceil_divide(2 * basis.width(parents), kScatterStep) * kScatterStep;
  const Loops loops = loops_for(runtime.instructions());
  const Vector ones(kChunk, 1.0);
  const auto add = [&](Range part, Matrix& sums) {
    TermColumns columns(basis, parents, runtime.instructions());
    Buffer room;
    auto* rows = reinterpret_cast<float*>(
        room.reserve((kRun + places_.back()) * width / 2));
    float* points = rows + kRun * width;
    for (size_t first = part.first; first < part.last; first += kRun) {
      for (size_t i = first; i < std::min(part.last, first + kRun);
           i += kChunk) {
        const size_t count = std::min(kChunk, part.last - i);
        lay_out(columns.at(basis.features, &rows_[i], count, ones.data()),
                &residuals.slopes[i], &residuals.variances[i], count, width / 2,
                rows + (i - first) * width);
      }
      for (size_t f = 0; f < listed_.size(); ++f) {
        const size_t* ends = &listed_[f].starts[first / kRun];
        loops.scatter({listed_[f].entries.data() + ends[0], ends[1] - ends[0],
                       rows, width},
                      points + places_[f] * width);
      }
    }
    std::copy_n(points, places_.back() * width, sums.col(0));
  };
  Matrix all =
      sum_over_parts(rows_.size(), Matrix(width, places_.back()), runtime, add);

  for (size_t f = 0; f + 1 < listed_.size(); ++f) {
    Vector rest(all.col(all.cols() - 1), all.col(all.cols()));
    for (size_t point = places_[f]; point < places_[f + 1]; ++point)
      add_multiple(-1.0, all.col(point), rest.data(), width);
    // Rounding must not leave a variance below zero.
    double* common = all.col(places_[f] + listed_[f].common);
    for (size_t k = 0; k < width; ++k)
      common[k] = k < width / 2 ? rest[k] : std::abs(rest[k]);
  }
  return {std::move(parents), std::move(all), places_};
}

}  // namespace semicausal::learn
