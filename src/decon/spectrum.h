#pragma once

#include <array>

#include "core/matrix.h"

namespace semicausal::decon {

// Numbers that belong to subjects, who are resampled whole.
struct Readings {
  Vector values;
  Rows owner;
  Vector weights;  // or empty for ones
  Vector loads;    // a further factor that the total leaves out, or empty
};

// Sums of exp(i w x) over readings x, at fixed frequencies w and for any counts
// of the subjects. In a bin narrower than 1 / w, the exponential is a short
// Taylor series. So a sum costs a few moments a reading, whatever the number of
// frequencies.
class Spectrum {
 public:
  // Readings further than `reach` from zero are only counted. Throws
  // std::length_error if the rest fill too many bins.
  Spectrum(Readings readings, Vector frequencies, double reach);

  // Writes the real parts, the imaginary parts, the total weight, and the
  // weight above the reach less the weight below it.
  void sums(const double* counts, double* out) const;
  size_t outputs() const { return 2 * frequencies_.size() + 2; }

 private:
  // The remainder is below 0.5^14 / 14!, which is 7e-16.
  static constexpr size_t kTerms = 14;

  Readings readings_;  // whose values become offsets in their bins
  Vector frequencies_;
  double width_;
  Rows bin_;  // after the real bins come one for below the reach and one for
              // above
  Matrix waves_;  // for each bin, a column of cosines and then sines
};

}  // namespace semicausal::decon
