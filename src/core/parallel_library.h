#pragma once

// RcppParallel 5 uses std::iterator, which C++17 deprecates. As a system
// header, its warning does not count as ours.
#pragma GCC system_header

#include <RcppParallel.h>
