#include "match/imputation.h"

#include "core/order.h"

namespace semicausal::match {
namespace {

// An empty block borrows from the nearest blocks that have rows (footnote 9).
std::vector<Rows> fill_empty(const std::vector<Rows>& blocks) {
  std::vector<Rows> filled = blocks;
  for (size_t b = 0; b < blocks.size(); ++b) {
    for (size_t gap = 1; filled[b].empty(); ++gap) {
      for (const size_t near : {b - gap, b + gap}) {
        if (near >= blocks.size()) continue;
        filled[b].insert(filled[b].end(), blocks[near].begin(),
                         blocks[near].end());
      }
    }
  }
  return filled;
}

}  // namespace

Imputation::Imputation(const Sample& sample, const Vector& scores,
                       const Points& covariates, const Vector& cuts,
                       Runtime& runtime)
    : sample_(sample),
      neighbours_{
          Neighbours(covariates, sample.arm(0), sample.matchable(1), runtime),
          Neighbours(covariates, sample.arm(1), sample.matchable(0), runtime)} {
  members_.fill(std::vector<Rows>(cuts.size() + 1));
  for (size_t i = 0; i < sample.size(); ++i) {
    block_.push_back(part_of(cuts, scores[i]));
    members_[sample.arm_of(i)][block_[i]].push_back(i);
  }
  for (auto& arm : members_) arm = fill_empty(arm);
}

Donors Imputation::draw(RandomStream stream) const {
  Donors donors{Rows(sample_.size()), Rows(sample_.size())};
  for (size_t i = 0; i < sample_.size(); ++i) {
    const size_t w = sample_.arm_of(i);
    const Rows& block = members_[1 - w][block_[i]];
    const auto [place, uniform] = stream.below_and_uniform(block.size());
    donors.count[i] = block[place];
    donors.residual[i] = neighbours_[w].pick(i, uniform);
  }
  return donors;
}

}  // namespace semicausal::match
