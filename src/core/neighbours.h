#pragma once

#include "core/runtime.h"

namespace semicausal {

// Rows of `values`, each of which may also have the `level` of a factor. Rows
// of different levels add what both are `apart` to their squared distance.
struct Points {
  Matrix values;
  Rows level;
  Vector apart;
};

// The nearest rows of each query, as runs of identical rows.
class Neighbours {
 public:
  // Finds, for each of the `queries`, the nearest `candidates` in Euclidean
  // distance. Both are rows of `points`. Identical rows cost only once if they
  // are adjacent.
  Neighbours(const Points& points, Range queries, Range candidates,
             Runtime& runtime);

  // The neighbour at the share `uniform` of a query's neighbours.
  size_t pick(size_t query, double uniform) const;

 private:
  std::vector<Range> runs_;  // of the candidates
  Rows run_of_;              // each query's run among the queries
  size_t first_query_;
  std::vector<Range> lists_;  // for each run of queries, its part of found_
  Rows found_;                // runs of candidates
};

// For each query, the mean of `values` over its `count` nearest candidates and
// all that tie with the last.
Vector neighbour_means(const Points& points, Range queries, Range candidates,
                       size_t count, const Vector& values, Runtime& runtime);

}  // namespace semicausal
