#include <numeric>

#include "bind.h"
#include "core/resample.h"
#include "decon/spectrum.h"

using namespace semicausal;
using namespace semicausal::decon;

namespace {

// A row for each resample of the subjects, filled by visit(counts, out). If
// there are no draws, it is one row for the sample itself.
template <typename Visit>
Rcpp::NumericMatrix by_resample(size_t subjects, size_t outputs, int seed,
                                Range draws, const Rcpp::List& runtime,
                                const Visit& visit) {
  Matrix results(outputs, std::max<size_t>(1, draws.size()));
  Runtime run = as_runtime(runtime);
  std::vector<Vector> buffers(std::min(run.threads(), results.cols()),
                              Vector(subjects, 1.0));
  run.parallel_for(results.cols(), [&](size_t draw, size_t slot) {
    Vector& counts = buffers[slot];
    if (draws.size() > 0)
      draw_counts(RandomStream(seed, draws.first + draw), subjects,
                  counts.data());
    visit(counts.data(), results.col(draw));
    run.advance(1);
  });
  return Rcpp::transpose(wrap_matrix(results));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spectrum(const Rcpp::List& readings,
                        const std::vector<double>& frequencies, double reach,
                        int seed, int first, int count,
                        const Rcpp::List& runtime) {
  const Spectrum spectrum(
      {Rcpp::as<Vector>(readings["values"]), as_rows(readings["owner"]),
       Rcpp::as<Vector>(readings["weights"]),
       Rcpp::as<Vector>(readings["loads"])},
      frequencies, reach);
  const Rcpp::NumericMatrix sums = by_resample(
      Rcpp::as<size_t>(readings["subjects"]), spectrum.outputs(), seed,
      as_range(first, count), runtime,
      [&](const double* counts, double* out) { spectrum.sums(counts, out); });
  const MatrixView all = as_view(sums);
  const size_t size = frequencies.size();
  const auto columns = [&](size_t from, size_t width) {
    return Rcpp::NumericMatrix(sums.nrow(), static_cast<int>(width),
                               all.col(from));
  };
  return Rcpp::List::create(Rcpp::Named("real") = columns(0, size),
                            Rcpp::Named("imaginary") = columns(size, size),
                            Rcpp::Named("total") = columns(2 * size, 1),
                            Rcpp::Named("excess") = columns(2 * size + 1, 1));
}

// The empirical distribution function at `points` sorted points, where `place`
// is the first point at or above each value, or the one past them.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_ecdf(const Rcpp::IntegerVector& place,
                             const std::vector<double>& weights, int points,
                             int seed, int first, int count,
                             const Rcpp::List& runtime) {
  const Rows places = as_rows(place);
  const size_t size = points;
  return by_resample(places.size(), size, seed, as_range(first, count), runtime,
                     [&](const double* counts, double* out) {
                       double total = 0.0;
                       for (size_t i = 0; i < places.size(); ++i) {
                         const double weight = counts[i] * weights[i];
                         if (places[i] < size) out[places[i]] += weight;
                         total += weight;
                       }
                       std::partial_sum(out, out + size, out);
                       for (size_t j = 0; j < size; ++j) out[j] /= total;
                     });
}
