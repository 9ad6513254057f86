#include "decon/spectrum.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "core/algebra.h"

namespace semicausal::decon {

Spectrum::Spectrum(Readings readings, Vector frequencies, double reach)
    : readings_(std::move(readings)),
      frequencies_(std::move(frequencies)),
      width_(1.0 / *std::max_element(frequencies_.begin(), frequencies_.end())),
      bin_(readings_.values.size()) {
  Vector& values = readings_.values;
  std::unordered_map<double, size_t> numbers;
  Vector centres;
  for (size_t i = 0; i < values.size(); ++i) {
    if (std::abs(values[i]) > reach) continue;
    const double centre = std::floor(values[i] / width_ + 0.5) * width_;
    bin_[i] = numbers.try_emplace(centre, centres.size()).first->second;
    if (bin_[i] == centres.size()) centres.push_back(centre);
  }
  if (centres.size() * frequencies_.size() > (size_t{1} << 24U)) {
    throw std::length_error("too many bins");
  }
  for (size_t i = 0; i < values.size(); ++i) {
    const bool far = std::abs(values[i]) > reach;
    if (far) bin_[i] = centres.size() + (values[i] > 0.0 ? 1 : 0);
    values[i] = far ? 0.0 : (values[i] - centres[bin_[i]]) / width_;
  }
  const size_t count = frequencies_.size();
  waves_ = Matrix(2 * count, centres.size());
  for (size_t b = 0; b < centres.size(); ++b) {
    for (size_t j = 0; j < count; ++j) {
      waves_(j, b) = std::cos(frequencies_[j] * centres[b]);
      waves_(count + j, b) = std::sin(frequencies_[j] * centres[b]);
    }
  }
}

void Spectrum::sums(const double* counts, double* out) const {
  const size_t bins = waves_.cols();
  std::vector<std::array<double, kTerms>> powers(bins + 2);
  double total = 0.0;
  for (size_t i = 0; i < bin_.size(); ++i) {
    const double count =
        counts[readings_.owner[i]] *
        (readings_.weights.empty() ? 1.0 : readings_.weights[i]);
    const double offset = readings_.values[i];
    const double square = offset * offset;
    double even = readings_.loads.empty() ? count : count * readings_.loads[i];
    double odd = even * offset;
    std::array<double, kTerms>& own = powers[bin_[i]];
#pragma GCC unroll 8
    for (size_t k = 0; k < kTerms; k += 2) {
      own[k] += even;
      own[k + 1] += odd;
      even *= square;
      odd *= square;
    }
    total += count;
  }
  Matrix moments(bins, kTerms);
  for (size_t b = 0; b < bins; ++b) {
    for (size_t k = 0; k < kTerms; ++k) moments(b, k) = powers[b][k];
  }
  const Matrix terms = product(waves_, moments);
  const size_t count = frequencies_.size();
  for (size_t j = 0; j < count; ++j) {
    // Horner's rule in i w, from the highest power down.
    double real = 0.0;
    double imaginary = 0.0;
    for (size_t k = kTerms; k-- > 0;) {
      const double factor = frequencies_[j] * width_ / static_cast<int>(k + 1);
      const double turned = terms(j, k) - factor * imaginary;
      imaginary = terms(count + j, k) + factor * real;
      real = turned;
    }
    out[j] = real;
    out[count + j] = imaginary;
  }
  out[2 * count] = total;
  out[2 * count + 1] = powers[bins + 1][0] - powers[bins][0];
}

}  // namespace semicausal::decon
