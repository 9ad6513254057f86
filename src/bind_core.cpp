#include "bind.h"
#include "core/algebra.h"
#include "core/resample.h"

using namespace semicausal;

// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_instruction_sets() {
  std::vector<std::string> sets = {"portable"};
  if (best_instructions() >= Instructions::kAvx2) sets.emplace_back("avx2");
  if (best_instructions() >= Instructions::kAvx512) sets.emplace_back("avx512");
  return sets;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_resample_counts(int rows, int seed, int draw) {
  Vector counts(rows);
  draw_counts(RandomStream(seed, draw - 1), rows, counts.data());
  return counts;
}

// Fits to the rows with counts, and gives the scores of all rows.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_binary(const Rcpp::NumericMatrix& z, const std::string& link,
                          const std::vector<double>& zeros,
                          const std::vector<double>& ones,
                          const std::vector<double>& start) {
  const BinaryModel model{as_view(z), as_link(link)};
  const BinaryFit fit = fit_binary(model, {zeros, ones},
                                   {start, 1e-7, {}, Rcpp::checkUserInterrupt});
  return Rcpp::List::create(
      Rcpp::Named("converged") = fit.converged,
      Rcpp::Named("theta") = fit.theta, Rcpp::Named("step") = fit.step,
      Rcpp::Named("curvature") = wrap_matrix(fit.curvature),
      Rcpp::Named("scores") = model.probabilities(fit.theta));
}

// `penalty` is the curvature of a faint one.
// [[Rcpp::export(rng = false)]]
std::vector<bool> cpp_separated_rows(const Rcpp::NumericMatrix& z,
                                     const std::string& link,
                                     const std::vector<double>& zeros,
                                     const std::vector<double>& ones,
                                     const Rcpp::NumericMatrix& penalty) {
  const BinaryModel model{as_view(z), as_link(link)};
  const NewtonOptions options{Vector(z.ncol()), 1e-3, as_matrix(penalty),
                              Rcpp::checkUserInterrupt};
  return separated_rows(model, fit_binary(model, {zeros, ones}, options),
                        options);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_multiply(const Rcpp::NumericMatrix& x,
                                 const Rcpp::NumericMatrix& by) {
  const MatrixView left = as_view(x);
  Rcpp::NumericMatrix out(x.nrow(), by.ncol());
  for (int j = 0; j < by.ncol(); ++j) {
    Rcpp::checkUserInterrupt();
    multiply(left, Vector(by.column(j).begin(), by.column(j).end()),
             &out(0, j));
  }
  return out;
}

// The cross product of x, weighted if there are weights.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_gram(const Rcpp::NumericMatrix& x,
                             const std::vector<double>& weights) {
  const MatrixView z = as_view(x);
  NormalEquations equations(z.cols());
  serial_runtime().parallel_ranges(
      z.rows(), 1024, [&](size_t first, size_t last) {
        equations.add(z, first, last - first,
                      weights.empty() ? nullptr : &weights[first], nullptr);
      });
  Matrix& gram = equations.gram();
  for (size_t a = 0; a < gram.rows(); ++a) {
    for (size_t b = 0; b < a; ++b) gram(b, a) = gram(a, b);
  }
  return wrap_matrix(gram);
}

// t(x) %*% y, which the reference BLAS is slow at.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_cross(const Rcpp::NumericMatrix& x,
                              const Rcpp::NumericMatrix& y) {
  constexpr int kRun = 1024;
  Rcpp::NumericMatrix out(x.ncol(), y.ncol());
  for (int first = 0; first < x.nrow(); first += kRun) {
    const int run = std::min(kRun, x.nrow() - first);
    for (int a = 0; a < x.ncol(); ++a) {
      for (int b = 0; b < y.ncol(); ++b)
        out(a, b) += dot(&x(first, a), &y(first, b), run);
    }
    if (first % (64 * kRun) == 0) Rcpp::checkUserInterrupt();
  }
  return out;
}

// Uniform numbers strictly between 0 and 1, from one stream.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_uniforms(int count, int seed, int stream) {
  RandomStream random(seed, stream);
  Vector values(count);
  for (double& value : values) value = std::max(random.uniform(), 0x1p-54);
  return values;
}

// For each draw, the sums of the `terms` over a resample of their rows, less
// those over the sample.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_resampled_sums(const Rcpp::NumericMatrix& terms,
                                       int seed, int first, int count,
                                       const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const MatrixView values = as_view(terms);
  Matrix sums(count, values.cols());
  run.parallel_for(count, [&](size_t draw, size_t) {
    Vector excess(values.rows());
    draw_counts(RandomStream(seed, first + draw), excess.size(), excess.data());
    for (double& value : excess) value -= 1.0;
    for (size_t j = 0; j < values.cols(); ++j)
      sums(draw, j) = dot(excess.data(), values.col(j), excess.size());
    run.advance(1);
  });
  return wrap_matrix(sums);
}
