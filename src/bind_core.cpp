#include <tuple>

#include "bind.h"
#include "core/algebra.h"
#include "core/resample.h"

using namespace semicausal;

namespace {

// A matrix, or the list that new_arrow() makes in R.
std::pair<Matrix, Border> as_arrow(SEXP gram) {
  if (Rf_isMatrix(gram)) return {as_matrix(gram), {}};
  const Rcpp::List parts(gram);
  Border border;
  border.diagonal = Rcpp::as<Vector>(parts["diagonal"]);
  border.across = as_matrix(parts["across"]);
  return {as_matrix(parts["corner"]), std::move(border)};
}

// The `corner` has its lower triangle. Without a border, this is a matrix.
Rcpp::RObject wrap_arrow(Matrix corner, const Border& border) {
  for (size_t a = 0; a < corner.rows(); ++a) {
    for (size_t b = 0; b < a; ++b) corner(b, a) = corner(a, b);
  }
  if (border.diagonal.empty()) return Rcpp::wrap(wrap_matrix(corner));
  return Rcpp::wrap(
      Rcpp::List::create(Rcpp::Named("corner") = wrap_matrix(corner),
                         Rcpp::Named("across") = wrap_matrix(border.across),
                         Rcpp::Named("diagonal") = border.diagonal));
}

}  // namespace

Design semicausal::as_design(SEXP z) {
  const auto doubles = [](SEXP x) {
    if (!Rf_isReal(x)) Rcpp::stop("A design must hold doubles.");
    return as_view(x);
  };
  if (Rf_isMatrix(z)) return doubles(z);
  const Rcpp::List parts(z);
  Design design(doubles(parts["dense"]));
  for (const Rcpp::List factor : Rcpp::List(parts["factors"])) {
    design.factors.push_back({INTEGER(factor["codes"]), REAL(factor["values"]),
                              Rcpp::as<size_t>(factor["size"])});
  }
  return design;
}

BinaryFit semicausal::as_binary_fit(const Rcpp::List& fit) {
  const SEXP curvature = fit["curvature"];
  auto [corner, border] = as_arrow(curvature);
  const auto given = Rcpp::as<Vector>(fit["theta"]);
  Vector theta = given;
  if (!Rf_isMatrix(curvature)) {
    // R has the coefficients in the formula's order.
    const Rows places = as_rows(Rcpp::List(curvature)["places"]);
    for (size_t j = 0; j < theta.size(); ++j) theta[j] = given[places[j]];
  }
  return {true, std::move(theta), {}, std::move(corner), std::move(border)};
}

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
Rcpp::List cpp_fit_binary(SEXP z, const std::string& link,
                          const std::vector<double>& zeros,
                          const std::vector<double>& ones,
                          const std::vector<double>& start) {
  const BinaryModel model{as_design(z), as_link(link)};
  const BinaryFit fit = fit_binary(model, {zeros, ones},
                                   {start, 1e-7, {}, Rcpp::checkUserInterrupt});
  return Rcpp::List::create(
      Rcpp::Named("converged") = fit.converged,
      Rcpp::Named("theta") = fit.theta, Rcpp::Named("step") = fit.step,
      Rcpp::Named("curvature") = wrap_arrow(fit.curvature, fit.border),
      Rcpp::Named("scores") = model.probabilities(fit.theta));
}

// `penalty` is the curvature of a faint one.
// [[Rcpp::export(rng = false)]]
std::vector<bool> cpp_separated_rows(SEXP z, const std::string& link,
                                     const std::vector<double>& zeros,
                                     const std::vector<double>& ones,
                                     SEXP penalty) {
  const BinaryModel model{as_design(z), as_link(link)};
  NewtonOptions options{
      Vector(model.z.cols()), 1e-3, {}, Rcpp::checkUserInterrupt};
  std::tie(options.anchor, options.anchor_border) = as_arrow(penalty);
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

// The weighted cross products of a level_design(), given those of its `dense`
// columns.
// [[Rcpp::export(rng = false)]]
SEXP cpp_level_gram(SEXP z, const std::vector<double>& weights,
                    const Rcpp::NumericMatrix& dense) {
  const Design design = as_design(z);
  Matrix corner(design.rest(), design.rest());
  for (int j = 0; j < dense.ncol(); ++j)
    std::copy_n(&dense(0, j), dense.nrow(), corner.col(j));
  Border border(design);
  add_level_products(design, weights, corner, border);
  return wrap_arrow(std::move(corner), border);
}

// For each code from 1 to `size`, the sums of `y` times `values` in its rows.
// A missing code counts as 0.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_code_sums(const Rcpp::IntegerVector& codes, int size,
                                  const Rcpp::NumericVector& values,
                                  const Rcpp::NumericMatrix& y) {
  const MatrixView terms = as_view(y);
  const Levels factor{codes.begin(), values.begin(), static_cast<size_t>(size)};
  if (std::any_of(codes.begin(), codes.end(),
                  [&](int code) { return code > size; }))
    Rcpp::stop("A code is beyond the last.");
  Matrix sums(factor.size, terms.cols());
  for (size_t j = 0; j < terms.cols(); ++j) {
    for (size_t i = 0; i < terms.rows(); ++i) {
      if (factor.codes[i] > 0)
        sums(factor.codes[i] - 1, j) += factor.values[i] * terms(i, j);
    }
  }
  return wrap_matrix(sums);
}

// Adds to `out` each row's value times the row of `by` that its code names.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_add_coded(const Rcpp::NumericMatrix& out,
                                  const Rcpp::IntegerVector& codes,
                                  const Rcpp::NumericVector& values,
                                  const Rcpp::NumericMatrix& by) {
  Rcpp::NumericMatrix sums = Rcpp::clone(out);
  const MatrixView rows = as_view(by);
  const Levels factor{codes.begin(), values.begin(), rows.rows()};
  const size_t n = sums.nrow();
  for (size_t j = 0; j < rows.cols(); ++j) {
    double* column = sums.begin() + j * n;
    for (size_t i = 0; i < n; ++i) {
      if (factor.codes[i] > 0)
        column[i] += factor.values[i] * rows(factor.codes[i] - 1, j);
    }
  }
  return sums;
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
