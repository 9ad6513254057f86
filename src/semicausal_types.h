#pragma once

// Rcpp includes this file, by its name, in the generated RcppExports.cpp.

#include "kernel/criterion.h"
