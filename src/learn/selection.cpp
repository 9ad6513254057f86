#include "learn/selection.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

namespace semicausal::learn {
namespace {

constexpr size_t kNewColumns = 48;
constexpr size_t kParentColumns = 40;
constexpr int kMostRounds = 10;

// Terms compete for entry with those of their own family.
enum Family { kSlope, kShape, kModifier, kJump, kPair, kTriple, kFamilies };

Family family_of(const Basis& basis, const Term& term) {
  const BlockKind kind = basis.blocks[term.front()].kind;
  if (term.size() == 1) {
    if (kind == BlockKind::kJump) return kJump;
    return kind == BlockKind::kLine || kind == BlockKind::kLevels ? kSlope
                                                                  : kShape;
  }
  if (term.size() > 2) return kTriple;
  const Features& features = basis.features;
  return features.has_arm && basis.uses(term, features.columns.size() - 1)
             ? kModifier
             : kPair;
}

using Counts = std::array<double, kFamilies>;

struct Candidate {
  Prior prior;
  double gain;
};

// The promising terms of a round, and how many of each family were looked at.
struct Screened {
  std::vector<Candidate> found;
  Counts counts{};
};

// The screen understates a gain, so it lets in what comes this near its price.
constexpr double kEntry = 0.6;

double least_price(Family family) { return family == kSlope ? 0.05 : 1.0; }

// A term's price is the log odds against a term of its family being needed.
double price(Family family, double seen, double chosen) {
  return std::max(least_price(family),
                  std::log(std::max(1.0, seen - chosen) / (1.0 + chosen)));
}

class Selection {
 public:
  Selection(Basis& basis, const SelectionOptions& options,
            Regression& regression, Runtime& runtime)
      : basis_(basis),
        order_(options.order),
        with_jumps_(options.jumps),
        fit_(regression),
        runtime_(runtime),
        binning_(basis.features, regression.rows(), runtime) {}

  void run(int steps) {
    double loss = fit_.refresh();
    for (int round = 0; round < kMostRounds; ++round) {
      const std::set<Term> before = terms();
      if (!add(screen())) break;
      for (int step = 1; step <= steps; ++step) fit_.step(1, step == steps);
      // The gain in log-likelihood, for each row, that is worth another round.
      constexpr double kLeastGain = 0.004;
      if (terms() == before) break;
      const double earlier = std::exchange(loss, fit_.refresh());
      if (earlier - loss < kLeastGain) break;
    }
  }

 private:
  std::set<Term> terms() const {
    return {fit_.model().terms.begin(), fit_.model().terms.end()};
  }

  bool is_arm(size_t block) const {
    return basis_.features.is_arm(basis_.blocks[block].feature);
  }

  // Adds the strongest few jumps to the basis, and returns how many there were
  // to choose from.
  double offer_jumps(const Tallies& tallies) {
    constexpr size_t kMostJumps = 8;
    constexpr double kLeastStrength = 10.0;
    std::vector<Jump> jumps = best_jumps(basis_.features, tallies);
    std::stable_sort(
        jumps.begin(), jumps.end(),
        [](const Jump& a, const Jump& b) { return a.strength > b.strength; });
    double choices = 0.0;
    for (size_t k = 0; k < jumps.size(); ++k) {
      // Neighbouring cuts are much alike, and count as one.
      choices += jumps[k].block.table.rows() / 4.0;
      if (k < kMostJumps && jumps[k].strength > kLeastStrength)
        basis_.blocks.push_back(std::move(jumps[k].block));
    }
    return choices;
  }

  Screened screen() {
    Screened screened;
    const Counts chosen = count_chosen();
    // Prices only rise as more terms are looked at.
    const Visit visit = [&](const Term& term, double variance, double gain) {
      const Family family = family_of(basis_, term);
      screened.counts[family] += 1.0;
      if (gain <= kEntry * least_price(family) ||
          gain <=
              kEntry * price(family, screened.counts[family], chosen[family]))
        return;
      screened.found.push_back(
          {{term, basis_.width(term), kSelected, variance, 0.0}, gain});
    };
    // Every block is tried by itself and times the arm.
    std::vector<Term> parents = {Term{}};
    for (size_t b = 0; b < basis_.blocks.size(); ++b) {
      if (is_arm(b)) parents.push_back({b});
    }
    const size_t roots = parents.size();
    const Rows partners = order_ > 1 ? find_partners() : Rows();
    for (const Term& parent : find_parents(partners)) parents.push_back(parent);
    const Tallies tallies =
        binning_.tally(basis_, parents, fit_.residuals(), runtime_);
    if (with_jumps_) screened.counts[kJump] = offer_jumps(tallies);
    Rows blocks;
    for (size_t b = 0; b < basis_.blocks.size(); ++b) {
      if (!is_arm(b)) blocks.push_back(b);
    }
    const Instructions set = runtime_.instructions();
    screen_products(basis_, tallies, {0, roots}, blocks, set, visit);
    screen_products(basis_, tallies, {roots, parents.size()}, partners, set,
                    visit);
    return screened;
  }

  // Finer bends and jumps enter products only once they matter by themselves.
  Rows find_partners() const {
    const std::set<Term> present = terms();
    Rows partners;
    for (size_t b = 0; b < basis_.blocks.size(); ++b) {
      const BlockKind kind = basis_.blocks[b].kind;
      if (is_arm(b) || kind == BlockKind::kLine || kind == BlockKind::kLevel ||
          kind == BlockKind::kCurve ||
          ((kind == BlockKind::kBend || kind == BlockKind::kJump) &&
           present.count({b}) > 0))
        partners.push_back(b);
    }
    return partners;
  }

  // The terms in the model, the strongest first, and as many other slopes as
  // there is room for: a product can matter where its factors do not.
  std::vector<Term> find_parents(const Rows& partners) const {
    const auto is_partner = [&](size_t b) {
      return std::binary_search(partners.begin(), partners.end(), b);
    };
    std::vector<Prior> strongest = fit_.priors();
    std::stable_sort(
        strongest.begin(), strongest.end(),
        [](const Prior& a, const Prior& b) { return a.variance > b.variance; });
    std::vector<Term> parents;
    size_t columns = 0;
    const auto take = [&](const Term& term) {
      if (columns + basis_.width(term) > kParentColumns ||
          std::find(parents.begin(), parents.end(), term) != parents.end())
        return;
      parents.push_back(term);
      columns += basis_.width(term);
    };
    for (const Prior& prior : strongest) {
      const Term& term = prior.term;
      if (prior.pool != kSelected) continue;
      if (term.size() < order_ &&
          std::all_of(term.begin(), term.end(), is_partner))
        take(term);
      for (const size_t b : term) {
        if (is_partner(b) && !is_arm(b)) take({b});
      }
    }
    if (partners.size() <= kParentColumns) {
      for (const size_t b : partners) {
        if (basis_.blocks[b].kind == BlockKind::kLine && !is_arm(b)) take({b});
      }
    }
    return parents;
  }

  Counts count_chosen() const {
    Counts chosen{};
    for (const Prior& prior : fit_.priors()) {
      if (prior.pool == kSelected) chosen[family_of(basis_, prior.term)] += 1.0;
    }
    return chosen;
  }

  bool add(Screened screened) {
    const std::set<Term> present = terms();
    std::vector<Candidate>& found = screened.found;
    Counts prices = count_chosen();
    for (size_t family = 0; family < kFamilies; ++family) {
      prices[family] = price(static_cast<Family>(family),
                             screened.counts[family], prices[family]);
    }
    for (Prior& prior : fit_.priors()) {
      if (prior.pool == kSelected)
        prior.price = prices[family_of(basis_, prior.term)];
    }
    for (Candidate& candidate : found)
      candidate.prior.price = prices[family_of(basis_, candidate.prior.term)];
    const auto margin = [](const Candidate& candidate) {
      return candidate.gain - kEntry * candidate.prior.price;
    };
    found.erase(std::remove_if(found.begin(), found.end(),
                               [&](const Candidate& candidate) {
                                 return !(margin(candidate) > 0.0);
                               }),
                found.end());
    std::stable_sort(found.begin(), found.end(),
                     [&](const Candidate& a, const Candidate& b) {
                       return margin(a) > margin(b);
                     });

    const size_t width = basis_.width(fit_.model().terms);
    const size_t limit =
        std::min({kMostColumns, fit_.size() / 3, width + kNewColumns});
    size_t columns = width;
    std::set<Term> added;
    for (const Candidate& candidate : found) {
      const Prior& prior = candidate.prior;
      if (columns + prior.width > limit || present.count(prior.term) > 0 ||
          tries_[prior.term] == 2 || !added.insert(prior.term).second)
        continue;
      ++tries_[prior.term];
      fit_.add(prior);
      columns += prior.width;
    }
    return !added.empty();
  }

  Basis& basis_;
  size_t order_;
  bool with_jumps_;
  Regression& fit_;
  Runtime& runtime_;
  Binning binning_;
  std::map<Term, int> tries_;
};

}  // namespace

void select_terms(Basis& basis, const SelectionOptions& options,
                  Regression& regression, Runtime& runtime) {
  Selection(basis, options, regression, runtime).run(options.steps);
}

}  // namespace semicausal::learn
