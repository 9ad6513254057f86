#include "learn/folds.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "core/order.h"

namespace semicausal::learn {
namespace {

// Units are matched by size if each stratum has this many, or one for each
// fold.
constexpr size_t kMatchedUnits = 5;

// Units are dealt to the folds in the order of these.
struct Key {
  bool operator<(const Key& other) const {
    return std::tie(stratum, tie, uniform, unit) <
           std::tie(other.stratum, other.tie, other.uniform, other.unit);
  }

  double stratum;
  double tie;
  double uniform;
  size_t unit;
};

std::vector<Key> shuffled(const Vector& strata, const Vector& ties,
                          RandomStream& random) {
  std::vector<Key> keys(strata.size());
  for (size_t u = 0; u < keys.size(); ++u)
    keys[u] = {strata[u], ties[u], random.uniform(), u};
  std::sort(keys.begin(), keys.end());
  return keys;
}

Rows deal(const std::vector<Key>& keys, size_t folds) {
  Rows fold(keys.size());
  for (size_t k = 0; k < keys.size(); ++k) fold[keys[k].unit] = k % folds;
  return fold;
}

// The same for single rows. Strata are whole numbers, so one key orders them.
Rows deal_rows(Vector keys, size_t folds, RandomStream& random) {
  for (double& key : keys) key += random.uniform();
  Rows fold(keys.size());
  size_t next = 0;
  for (const auto& ranked : rank_values(keys, {0, keys.size()})) {
    fold[ranked.second] = next;
    if (++next == folds) next = 0;
  }
  return fold;
}

// A fold that held a large cluster of one arm alone would leave that arm rare
// in the other folds, and so get scores that run against its treatment. So the
// largest clusters of all arms share a fold, and so do the next, and so on.
Rows deal_by_rank(const std::vector<Key>& keys, size_t folds,
                  RandomStream& random) {
  Rows fold(keys.size());
  Rows fold_of_rank;
  const Vector level(folds);
  size_t rank = 0;
  for (size_t k = 0; k < keys.size(); ++k) {
    rank = k > 0 && keys[k].stratum == keys[k - 1].stratum ? rank + 1 : 0;
    if (rank == fold_of_rank.size()) {
      for (const Key& key : shuffled(level, level, random))
        fold_of_rank.push_back(key.unit);
    }
    fold[keys[k].unit] = fold_of_rank[rank];
  }
  return fold;
}

bool suits_ranks(const Vector& strata, const Vector& sizes, size_t folds) {
  std::map<double, size_t> counts;
  for (const double stratum : strata) ++counts[stratum];
  const auto is_ample = [&](const auto& count) {
    return count.second >= std::min(folds, kMatchedUnits);
  };
  return counts.size() > 1 &&
         std::all_of(counts.begin(), counts.end(), is_ample) &&
         !std::equal(sizes.begin() + 1, sizes.end(), sizes.begin());
}

}  // namespace

Rows assign_folds(const Vector& strata, const Rows& units, size_t folds,
                  RandomStream random) {
  if (units.empty()) return deal_rows(strata, folds, random);
  const size_t count = 1 + *std::max_element(units.begin(), units.end());
  Vector first(count, kInfinity);
  Vector last(count, -kInfinity);
  Vector minus_sizes(count);
  for (size_t i = 0; i < units.size(); ++i) {
    first[units[i]] = std::min(first[units[i]], strata[i]);
    last[units[i]] = std::max(last[units[i]], strata[i]);
    minus_sizes[units[i]] -= 1.0;
  }
  // A number without rows is a unit of its own stratum.
  for (size_t u = 0; u < count; ++u) {
    if (minus_sizes[u] == 0.0) first[u] = last[u] = 0.0;
  }
  const bool by_rank = first == last && suits_ranks(first, minus_sizes, folds);
  const std::vector<Key> keys =
      shuffled(first, by_rank ? minus_sizes : last, random);
  const Rows of_unit =
      by_rank ? deal_by_rank(keys, folds, random) : deal(keys, folds);
  Rows fold(units.size());
  for (size_t i = 0; i < units.size(); ++i) fold[i] = of_unit[units[i]];
  return fold;
}

}  // namespace semicausal::learn
