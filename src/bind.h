#pragma once

// Conversions between R objects and the core's types, for all the bindings.

#include <Rcpp.h>

#include <initializer_list>
#include <string>
#include <utility>

#include "core/estimand.h"
#include "core/glm.h"
#include "core/matrix.h"
#include "core/runtime.h"

namespace semicausal {

// The enumerator that R calls `name`.
template <typename Enum>
Enum as_enum(const std::string& name,
             std::initializer_list<std::pair<const char*, Enum>> choices) {
  for (const auto& [candidate, value] : choices) {
    if (name == candidate) return value;
  }
  Rcpp::stop("Unknown choice \"%s\".", name);
}

inline Estimand as_estimand(const std::string& name) {
  return as_enum<Estimand>(name, {{"ATE", Estimand::kAte},
                                  {"ATT", Estimand::kAtt},
                                  {"ATC", Estimand::kAtc},
                                  {"ATO", Estimand::kAto}});
}

inline Link as_link(const std::string& name) {
  return as_enum<Link>(name,
                       {{"logit", Link::kLogit}, {"probit", Link::kProbit}});
}

inline Matrix as_matrix(const Rcpp::NumericMatrix& x) {
  return {static_cast<size_t>(x.nrow()), static_cast<size_t>(x.ncol()),
          x.begin()};
}

// For a matrix of doubles that the caller in R holds.
inline MatrixView as_view(const Rcpp::NumericMatrix& x) {
  return {static_cast<size_t>(x.nrow()), static_cast<size_t>(x.ncol()),
          x.begin()};
}

// For a list of vectors of doubles that the caller in R holds.
inline std::vector<MatrixView> as_column_views(const Rcpp::List& columns) {
  std::vector<MatrixView> views;
  for (R_xlen_t j = 0; j < columns.size(); ++j) {
    if (!Rcpp::is<Rcpp::NumericVector>(columns[j]))
      Rcpp::stop("A column must hold doubles.");
    const Rcpp::NumericVector column = columns[j];
    views.emplace_back(column.size(), 1, column.begin());
  }
  return views;
}

// A matrix of doubles or a level_design(), which the caller in R holds.
Design as_design(SEXP z);

// Reads the list that fit_score() makes in R.
BinaryFit as_binary_fit(const Rcpp::List& fit);

inline Rcpp::NumericMatrix wrap_matrix(const Matrix& x) {
  return {static_cast<int>(x.rows()), static_cast<int>(x.cols()), x.col(0)};
}

// R counts rows from one.
inline Rows as_rows(const Rcpp::IntegerVector& rows) {
  Rows out(rows.begin(), rows.end());
  for (size_t& row : out) --row;
  return out;
}

inline Range as_range(int first, int count) {
  return {static_cast<size_t>(first), static_cast<size_t>(first) + count};
}

inline Rcpp::IntegerVector wrap_rows(const Rows& rows) {
  Rcpp::IntegerVector out(rows.begin(), rows.end());
  for (int& row : out) ++row;
  return out;
}

// One thread that can be interrupted, and reports no progress.
inline Runtime serial_runtime() {
  return {1, Instructions::kPortable,
          [](size_t) { Rcpp::checkUserInterrupt(); }};
}

// Reads the list that runtime() makes in R.
inline Runtime as_runtime(const Rcpp::List& runtime) {
  const Rcpp::Function progress = runtime["progress"];
  return {Rcpp::as<size_t>(runtime["threads"]),
          as_enum<Instructions>(runtime["instructions"],
                                {{"portable", Instructions::kPortable},
                                 {"avx2", Instructions::kAvx2},
                                 {"avx512", Instructions::kAvx512}}),
          [progress](size_t done) {
            Rcpp::checkUserInterrupt();
            progress(static_cast<double>(done));
          }};
}

}  // namespace semicausal
