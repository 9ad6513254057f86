#include "bind.h"
#include "core/random.h"

using namespace semicausal;

// [[Rcpp::export(rng = false)]]
int cpp_instruction_sets() { return 1 + static_cast<int>(best_instructions()); }

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_resample_counts(int rows, int seed, int draw) {
  Vector counts(rows);
  draw_counts(RandomStream(seed, draw - 1), rows, counts.data());
  return counts;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_inverse_weights(const std::string& estimand,
                                        const Rcpp::LogicalVector& treated,
                                        std::vector<double> scores) {
  const Estimand target = as_estimand(estimand);
  for (size_t i = 0; i < scores.size(); ++i) {
    scores[i] = inverse_weight(target, treated[i] != 0, scores[i]);
  }
  return scores;
}
