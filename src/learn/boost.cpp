#include "learn/boost.h"

#include <algorithm>
#include <numeric>

#include "core/random.h"

namespace semicausal::learn {
namespace {

constexpr size_t kWord = 64;
// A tree sees half the rows, halved again until they are at most this many.
constexpr size_t kTreeRows = 60000;
constexpr size_t kLossRows = 40000;
// A tree is offered about this many columns at random, and this many by their
// recent gains. No column is in every tree, so that the trees differ.
constexpr double kEvenColumns = 8.0;
constexpr double kEarnedColumns = 12.0;
constexpr double kLeastEvenChance = 0.1;
constexpr double kMostEvenChance = 0.6;
constexpr double kMostChance = 0.8;
// A gain fades over about a hundred trees.
constexpr double kGainMemory = 0.99;
// Trees that take less than this share off the loss are not worth their time.
constexpr double kLeastGain = 1.5e-3;

// The forest of one fold while it grows.
class Booster {
 public:
  Booster(const Features& features, const Target& target, const Folds& folds,
          size_t model, const double* start, const BoostOptions& options)
      : features_(features),
        target_(target),
        random_(options.seed,
                kFirstStream + options.first_split * folds.count + model),
        training_(ceil_divide(folds.rows, kWord)),
        held_out_(thinned(folds.rows_of(model, false), kLossRows)),
        gains_(features.columns.size(), 0.0) {
    const Rows rows = folds.rows_of(model, true);
    for (const size_t i : rows)
      training_[i / kWord] |= std::uint64_t{1} << (i % kWord);
    while ((rows.size() >> halvings_) > kTreeRows) ++halvings_;
    for (const Feature& feature : features.columns)
      bins_.push_back(feature.bins);
    if (start != nullptr) {
      start += model * folds.rows;
      index_.assign(start, start + folds.rows);
    } else {
      forest.constant = target.constant(rows);
      index_.assign(folds.rows, forest.constant);
    }
    record_loss();
  }

  void grow(TreeGrower& grower, const TreeOptions& options) {
    grower.clear();
    for (size_t word = 0; word < training_.size(); ++word) {
      std::uint64_t chosen = training_[word];
      for (size_t k = 0; k < halvings_; ++k) chosen &= random_.bits();
      for (; chosen != 0; chosen &= chosen - 1) {
        const size_t i = word * kWord + __builtin_ctzll(chosen);
        grower.add(i, target_.slope(i, index_[i]));
      }
    }
    forest.trees.push_back(grower.grow(draw_columns(), options, gains_));
    forest.trees.back().add_to(bins_.data(), index_.size(), index_.data());
    record_loss();
  }

  Forest forest;
  Vector losses;  // out of fold, before each tree and after the last

 private:
  // The folds themselves are drawn from the streams below this.
  static constexpr std::uint32_t kFirstStream = 1U << 20U;

  void record_loss() {
    double loss = 0.0;
    for (const size_t i : held_out_) loss += target_.loss(i, index_[i]);
    losses.push_back(loss);
  }

  // Columns that have lately gained much are offered more often, so that a few
  // relevant ones are not lost among many.
  Rows draw_columns() {
    const double count = gains_.size();
    const double total = std::accumulate(gains_.begin(), gains_.end(), 0.0);
    const double least =
        std::clamp(kEvenColumns / count, kLeastEvenChance, kMostEvenChance);
    Rows columns;
    for (size_t f = 0; f < gains_.size(); ++f) {
      const double earned = kEarnedColumns * gains_[f] / total;
      const double chance =
          total > 0.0 ? std::min(kMostChance, least + earned) : 1.0;
      if (random_.uniform() < chance || features_.is_arm(f))
        columns.push_back(f);
      gains_[f] *= kGainMemory;
    }
    return columns;
  }

  const Features& features_;
  const Target& target_;
  RandomStream random_;
  std::vector<std::uint64_t> training_;  // a bit for each row
  size_t halvings_ = 1;
  Rows held_out_;
  std::vector<const Byte*> bins_;
  Vector index_;
  Vector gains_;
};

struct Progress {
  size_t best;  // number of trees
  bool finished;
};

// Growth ends when the last fifth of the trees has gained next to nothing.
Progress review(const Booster* boosters, size_t folds, size_t most_trees) {
  Vector pooled(boosters[0].losses.size());
  for (size_t k = 0; k < folds; ++k) {
    for (size_t t = 0; t < pooled.size(); ++t)
      pooled[t] += boosters[k].losses[t];
  }
  const auto best = std::min_element(pooled.begin(), pooled.end());
  const size_t trees = pooled.size() - 1;
  const size_t recent = std::max<size_t>(10, trees / 5);
  const bool stalled =
      trees >= recent &&
      *best > (1 - kLeastGain) *
                  *std::min_element(pooled.begin(), pooled.end() - recent);
  return {static_cast<size_t>(best - pooled.begin()),
          stalled || trees >= most_trees};
}

}  // namespace

void Forest::add_to(const Features& features, const Rows& rows, double* out,
                    Runtime& runtime) const {
  constexpr size_t kRun = 2048;
  runtime.parallel_ranges(rows.size(), kRun, [&](size_t first, size_t last) {
    std::vector<std::vector<Byte>> gathered(features.columns.size());
    std::vector<const Byte*> bins(features.columns.size());
    for (size_t i = first; i < last; ++i) out[i] += constant;
    for (const Tree& tree : trees) {
      for (const Split& split : tree.splits) {
        std::vector<Byte>& column = gathered[split.feature];
        if (!column.empty()) continue;
        const Byte* all = features.columns[split.feature].bins;
        column.resize(last - first);
        for (size_t i = first; i < last; ++i) column[i - first] = all[rows[i]];
        bins[split.feature] = column.data();
      }
      tree.add_to(bins.data(), last - first, out + first);
    }
  });
}

std::vector<Forest> boost(const Features& features, const Target& target,
                          const Folds& folds, const double* start,
                          const BoostOptions& options, Runtime& runtime) {
  std::vector<Booster> boosters;
  boosters.reserve(folds.models());
  for (size_t model = 0; model < folds.models(); ++model)
    boosters.emplace_back(features, target, folds, model, start, options);
  std::vector<TreeGrower> growers(runtime.threads(), TreeGrower(features));
  std::vector<Forest> forests(folds.models());
  Rows growing(folds.splits);
  std::iota(growing.begin(), growing.end(), 0);
  while (!growing.empty()) {
    runtime.parallel_for(growing.size() * folds.count, [&](size_t k,
                                                           size_t slot) {
      constexpr size_t kTreesBetweenReviews = 10;
      Booster& booster =
          boosters[growing[k / folds.count] * folds.count + k % folds.count];
      const size_t count =
          std::min(kTreesBetweenReviews,
                   options.most_trees - booster.forest.trees.size());
      for (size_t t = 0; t < count; ++t)
        booster.grow(growers[slot], options.tree);
    });
    Rows unfinished;
    for (const size_t split : growing) {
      const size_t first = split * folds.count;
      const Progress progress =
          review(&boosters[first], folds.count, options.most_trees);
      if (!progress.finished) {
        unfinished.push_back(split);
        continue;
      }
      for (size_t model = first; model < first + folds.count; ++model) {
        forests[model] = std::move(boosters[model].forest);
        forests[model].trees.resize(progress.best);
      }
    }
    growing = std::move(unfinished);
  }
  return forests;
}

}  // namespace semicausal::learn
