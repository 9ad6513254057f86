#pragma once

// For the families that smooth: the list that kernel_task() makes in R.

#include <memory>

#include "bind.h"
#include "kernel/smoother.h"

namespace semicausal::kernel {

Design as_design(const Rcpp::List& task);
Route as_route(const Rcpp::List& task);
std::unique_ptr<Smoother> as_smoother(const Rcpp::List& task);

// Null if `tasks` has no such task.
inline std::unique_ptr<Smoother> as_smoother(const Rcpp::List& tasks,
                                             const char* name) {
  return tasks.containsElementNamed(name) ? as_smoother(tasks[name]) : nullptr;
}

}  // namespace semicausal::kernel
