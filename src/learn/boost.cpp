#include "learn/boost.h"

#include <algorithm>
#include <memory>
#include <mutex>
#include <numeric>

#include "core/random.h"
#include "learn/deck.h"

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
constexpr size_t kTreesBetweenReviews = 10;

// The forest of one fold while it grows.
class Booster {
 public:
  Booster(const BoostProblem& problem, const Deck& deck, size_t model,
          const BoostOptions& options, const Loops& loops, Growth& growth)
      : features_(problem.features),
        deck_(deck),
        options_(options),
        loops_(loops),
        growth_(growth),
        fold_(model % problem.folds.count),
        stream_(kFirstStream + options.first_split * problem.folds.count +
                model),
        index_(deck.origins.size()),
        applied_(deck.runs.size()) {
    size_t training = 0;
    for (const Deck::Run& run : deck.runs)
      training += run.fold != fold_ ? run.rows.size() : 0;
    while ((training >> halvings_) > kTreeRows) ++halvings_;
    if (problem.starts.empty()) {
      growth.forest.constant =
          problem.target.constant(problem.folds.rows_of(model, true));
      std::fill(index_.begin(), index_.end(), growth.forest.constant);
    } else {
      const double* start = problem.starts[model - problem.first];
      for (size_t k = 0; k < index_.size(); ++k)
        index_[k] = problem.scale.index(start[deck.origins[k]]);
    }
    growth.gains.resize(features_.columns.size());
    if (growth.losses.empty()) record_loss();
  }

  // Any thread may ask for the next tree.
  void grow(TreeGrower& grower) {
    const std::lock_guard<std::mutex> lock(busy_);
    std::vector<Tree>& trees = growth_.forest.trees;
    if (trees.size() >= options_.most_trees) return;
    // Each tree has its own stream, so that growth can be resumed.
    constexpr std::uint32_t kOddStep = 0x9E3779B9U;
    RandomStream random(options_.seed + kOddStep * trees.size(), stream_);
    grower.clear();
    // A large sample is drawn by runs of rows, and a small one row by row.
    const bool by_rows = halvings_ == 1;
    for (size_t r = 0; r < deck_.runs.size(); ++r) {
      if (deck_.runs[r].fold != fold_ &&
          (by_rows || random.bits() >> (kWord - halvings_) == 0))
        add_run(r, by_rows ? &random : nullptr, grower);
    }
    trees.push_back(
        grower.grow(draw_offers(random), options_.tree, growth_.gains));
    record_loss();
  }

 private:
  // The folds themselves are drawn from the streams below this.
  static constexpr std::uint32_t kFirstStream = 1U << 20U;

  // A run's index takes the trees that it has missed only when it is needed.
  Fitted fitted(size_t r) {
    const Range rows = deck_.runs[r].rows;
    const std::vector<Tree>& trees = growth_.forest.trees;
    for (size_t& t = applied_[r]; t < trees.size(); ++t)
      trees[t].add_to(deck_.bins.data(), rows, loops_, &index_[rows.first]);
    return {deck_.target(rows.first), &index_[rows.first], rows.size()};
  }

  // All its rows, or a `random` half.
  void add_run(size_t r, RandomStream* random, TreeGrower& grower) {
    const Range rows = deck_.runs[r].rows;
    std::array<double, kRunRows> pulls;
    std::array<double, kRunRows> curvatures;
    loops_.slopes(fitted(r), pulls.data(), curvatures.data());
    for (size_t word = 0; word < rows.size(); word += kWord) {
      std::uint64_t chosen =
          random != nullptr ? random->bits() : ~std::uint64_t{0};
      chosen >>= kWord - std::min(kWord, rows.size() - word);
      for (; chosen != 0; chosen &= chosen - 1) {
        const size_t i = word + __builtin_ctzll(chosen);
        grower.add(rows.first + i, {pulls[i], curvatures[i]});
      }
    }
  }

  void record_loss() {
    double loss = 0.0;
    for (size_t r = 0, rows = 0; r < deck_.runs.size() && rows < kLossRows;
         ++r) {
      if (deck_.runs[r].fold != fold_) continue;
      loss += loops_.deviance(fitted(r));
      rows += deck_.runs[r].rows.size();
    }
    growth_.losses.push_back(loss);
  }

  // Columns that have lately gained much are offered more often, so that a few
  // relevant ones are not lost among many.
  std::vector<Offer> draw_offers(RandomStream& random) {
    Vector& gains = growth_.gains;
    const double count = gains.size();
    const double total = std::accumulate(gains.begin(), gains.end(), 0.0);
    const double least =
        std::clamp(kEvenColumns / count, kLeastEvenChance, kMostEvenChance);
    std::vector<Offer> offers;
    for (size_t f = 0; f < gains.size(); ++f) {
      const double earned = kEarnedColumns * gains[f] / total;
      const double chance =
          total > 0.0 ? std::min(kMostChance, least + earned) : 1.0;
      if (random.uniform() < chance || features_.is_arm(f))
        offers.push_back({f, deck_.bins[f]});
      gains[f] *= kGainMemory;
    }
    return offers;
  }

  const Features& features_;
  const Deck& deck_;
  const BoostOptions& options_;
  Loops loops_;
  Growth& growth_;
  size_t fold_;
  std::uint32_t stream_;
  size_t halvings_ = 1;
  Vector index_;
  Rows applied_;  // the trees in each run's index
  std::mutex busy_;
};

}  // namespace

void Forest::add_to(const Features& features, const Rows& rows,
                    const Loops& loops, double* out) const {
  for (size_t first = 0; first < rows.size(); first += kRunRows) {
    const size_t count = std::min(kRunRows, rows.size() - first);
    std::vector<std::vector<Byte>> gathered(features.columns.size());
    std::vector<const Byte*> bins(features.columns.size());
    for (size_t i = 0; i < count; ++i) out[first + i] += constant;
    for (const Tree& tree : trees) {
      for (const Split& split : tree.splits) {
        if (bins[split.feature] != nullptr) continue;
        const Byte* all = features.columns[split.feature].bins;
        const size_t* row = &rows[first];
        gathered[split.feature].resize(count);
        for (Byte& bin : gathered[split.feature]) bin = all[*row++];
        bins[split.feature] = gathered[split.feature].data();
      }
      tree.add_to(bins.data(), {0, count}, loops, out + first);
    }
  }
}

// Growth ends at the first review at which the last fifth of the trees has
// gained next to nothing.
size_t best_size(const Growth* folds, size_t count, size_t most_trees) {
  Vector least;  // up to each tree
  size_t best = 0;
  for (size_t trees = 0;; ++trees) {
    double loss = 0.0;
    for (size_t k = 0; k < count; ++k) {
      if (trees >= folds[k].losses.size()) return kNone;
      loss += folds[k].losses[trees];
    }
    if (trees == 0 || loss < least.back()) best = trees;
    least.push_back(best == trees ? loss : least.back());
    const size_t recent = std::max(kTreesBetweenReviews, trees / 5);
    const bool stalled =
        trees >= recent && trees % kTreesBetweenReviews == 0 &&
        least.back() > (1 - kLeastGain) * least[trees - recent];
    if (stalled || trees >= most_trees) return best;
  }
}

void boost(const BoostProblem& problem, const BoostOptions& options,
           std::vector<Growth>& models, Runtime& runtime) {
  const size_t folds = problem.folds.count;
  const size_t first = problem.first;
  const size_t last = first + models.size();
  const Loops loops = loops_for(runtime.instructions());
  std::vector<Deck> decks;
  for (size_t split = first / folds; split * folds < last; ++split) {
    decks.emplace_back(problem.features, problem.target, problem.folds, split,
                       runtime);
  }
  std::vector<std::unique_ptr<Booster>> boosters(models.size());
  runtime.parallel_for(models.size(), [&](size_t k, size_t) {
    boosters[k] = std::make_unique<Booster>(
        problem, decks[(first + k) / folds - first / folds], first + k, options,
        loops, models[k]);
  });
  const auto is_growing = [&](size_t k) {
    const size_t start = (first + k) / folds * folds;
    if (start < first || start + folds > last)
      return models[k].forest.trees.size() < options.most_trees;
    return best_size(&models[start - first], folds, options.most_trees) ==
           kNone;
  };
  std::vector<std::unique_ptr<TreeGrower>> growers(runtime.threads());
  for (;;) {
    Rows growing;
    for (size_t k = 0; k < models.size(); ++k) {
      if (is_growing(k)) growing.push_back(k);
    }
    if (growing.empty()) return;
    // Single trees keep the threads evenly busy, if there are forests to spare.
    const size_t together =
        growing.size() > runtime.threads() ? 1 : kTreesBetweenReviews;
    runtime.parallel_for(
        growing.size() * kTreesBetweenReviews / together,
        [&](size_t task, size_t slot) {
          if (!growers[slot]) {
            growers[slot] = std::make_unique<TreeGrower>(
                problem.features, problem.folds.rows, loops);
          }
          for (size_t t = 0; t < together; ++t)
            boosters[growing[task % growing.size()]]->grow(*growers[slot]);
        });
  }
}

}  // namespace semicausal::learn
