#include "core/runtime.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <utility>

// RMatrix.h is not needed here, and in RcppParallel 5 it uses std::iterator,
// which C++17 deprecates. Its include guard leaves it out.
#define __RCPP_PARALLEL_RMATRIX__  // NOLINT(bugprone-reserved-identifier)
#include <RcppParallel.h>

namespace semicausal {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval(100);

// RcppParallel splits the slots, not the tasks: that bounds the threads even
// on its tinythread back end. Each slot takes tasks until the next poll.
class Slots : public RcppParallel::Worker {
 public:
  Slots(size_t slots, size_t count, const Runtime::Task& task)
      : count_(count), task_(task) {
    failures_.resize(slots);
  }

  bool finished() const { return next_ >= count_; }

  void run_until(Clock::time_point deadline) {
    deadline_ = deadline;
    const size_t slots = failures_.size();
    if (slots == 1) {
      (*this)(0, 1);
    } else {
      RcppParallel::parallelFor(0, slots, *this, 1, static_cast<int>(slots));
    }
    for (const std::exception_ptr& failure : failures_) {
      if (failure) std::rethrow_exception(failure);
    }
  }

  void operator()(size_t begin, size_t end) override {
    for (size_t slot = begin; slot < end; ++slot) {
      try {
        for (size_t i = next_++; i < count_; i = next_++) {
          task_(i, slot);
          if (Clock::now() >= deadline_) break;
        }
      } catch (...) {
        failures_[slot] = std::current_exception();
      }
    }
  }

 private:
  size_t count_;
  const Runtime::Task& task_;
  std::vector<std::exception_ptr> failures_;
  std::atomic<size_t> next_{0};
  Clock::time_point deadline_;
};

}  // namespace

Runtime::Runtime(size_t threads, Instructions instructions, Poll poll)
    : threads_(std::max<size_t>(threads, 1)),
      instructions_(std::min(instructions, best_instructions())),
      poll_(std::move(poll)),
      next_poll_(Clock::now() + kPollInterval) {}

void Runtime::parallel_for(size_t count, const Task& task) {
  Slots slots(std::min(threads_, count), count, task);
  while (!slots.finished()) {
    slots.run_until(next_poll_);
    poll();
  }
}

void Runtime::parallel_ranges(size_t count, size_t size, const Task& body) {
  parallel_for(ceil_divide(count, size), [&](size_t range, size_t) {
    body(range * size, std::min(count, (range + 1) * size));
  });
}

void Runtime::poll() {
  if (interrupted_) std::rethrow_exception(interruption_);
  if (std::this_thread::get_id() != caller_ || Clock::now() < next_poll_)
    return;
  try {
    poll_(done_);
  } catch (...) {
    interruption_ = std::current_exception();
    interrupted_ = true;
    throw;
  }
  next_poll_ = Clock::now() + kPollInterval;
}

}  // namespace semicausal
