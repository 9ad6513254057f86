#include "core/runtime.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

// RMatrix.h is not needed here, and in RcppParallel 5 it uses std::iterator,
// which C++17 deprecates. Its include guard leaves it out.
#define __RCPP_PARALLEL_RMATRIX__  // NOLINT(bugprone-reserved-identifier)
#include <RcppParallel.h>

namespace semicausal {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval(100);

// The tasks of one loop.
struct Job {
  bool has_tasks() const { return next < count; }

  size_t count;
  const Runtime::Task& task;
  std::atomic<size_t> next{0};
  // The team's mutex guards these.
  size_t slots = 1;
  size_t helpers = 0;
  std::exception_ptr failure{};
};

}  // namespace

struct Runtime::State {
  bool on_caller() const { return std::this_thread::get_id() == caller; }

  Poll poll;
  Team* team = nullptr;  // while threads are at work
  std::atomic<size_t> done{0};
  Clock::time_point next_poll = Clock::now() + kPollInterval;
  std::thread::id caller = std::this_thread::get_id();
  std::exception_ptr interruption{};
  std::atomic<bool> interrupted{false};
};

// RcppParallel splits the slots, not the tasks: that bounds the threads even
// on its tinythread back end.
class Runtime::Team : public RcppParallel::Worker {
 public:
  Team(Runtime& runtime, Job& job, bool nested)
      : runtime_(runtime), job_(job), nested_(nested) {
    runtime_.state_->team = this;
  }
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team() override { runtime_.state_->team = nullptr; }

  void run(size_t slots) {
    while (job_.has_tasks()) {
      deadline_ = Clock::now() + kPollInterval;
      RcppParallel::parallelFor(0, slots, *this, 1, static_cast<int>(slots));
      runtime_.poll();
    }
    if (job_.failure) std::rethrow_exception(job_.failure);
  }

  void operator()(size_t begin, size_t end) override {
    if (runtime_.state_->on_caller()) has_caller_ = true;
    for (size_t slot = begin; slot < end; ++slot) {
      ++working_;
      work(job_, slot);
      --working_;
      if (nested_) help();
    }
  }

  // A loop within a task.
  void share(Job& job) {
    std::unique_lock<std::mutex> lock(mutex_);
    open_.push_back(&job);
    changed_.notify_all();
    lock.unlock();
    work(job, 0);
    lock.lock();
    open_.erase(std::find(open_.begin(), open_.end(), &job));
    changed_.wait(lock, [&] { return job.helpers == 0; });
    if (job.failure) std::rethrow_exception(job.failure);
  }

 private:
  template <typename Step>
  void attempt(Job& job, const Step& step) {
    try {
      step();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!job.failure) job.failure = std::current_exception();
      job.next = job.count;
    }
  }

  // Under tinythread the caller only waits, so the others must stop now and
  // then to let it poll.
  void work(Job& job, size_t slot) {
    attempt(job, [&] {
      for (size_t i = job.next++; i < job.count; i = job.next++) {
        job.task(i, slot);
        runtime_.poll();
        if (&job == &job_ && !has_caller_ && Clock::now() >= deadline_) break;
      }
    });
  }

  void help() {
    std::unique_lock<std::mutex> lock(mutex_);
    changed_.notify_all();
    while (working_ > 0) {
      const auto found = std::find_if(open_.begin(), open_.end(),
                                      std::mem_fn(&Job::has_tasks));
      if (found == open_.end()) {
        if (changed_.wait_for(lock, kPollInterval) == std::cv_status::timeout) {
          lock.unlock();
          attempt(job_, [&] { runtime_.poll(); });
          lock.lock();
        }
        continue;
      }
      Job& job = **found;
      const size_t slot = job.slots++;
      ++job.helpers;
      lock.unlock();
      work(job, slot);
      lock.lock();
      --job.helpers;
      changed_.notify_all();
    }
  }

  Runtime& runtime_;
  Job& job_;
  bool nested_;
  Clock::time_point deadline_;
  std::atomic<bool> has_caller_{false};
  std::atomic<size_t> working_{0};  // on the tasks of job_
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Job*> open_;
};

Runtime::Runtime(size_t threads, Instructions instructions, Poll poll)
    : threads_(std::max<size_t>(threads, 1)),
      instructions_(std::min(instructions, best_instructions())),
      state_(std::make_unique<State>()) {
  state_->poll = std::move(poll);
}

Runtime::~Runtime() = default;

void Runtime::advance(size_t units) { state_->done += units; }

void Runtime::run(size_t count, const Task& task, bool nested) {
  Job job{count, task};
  if (threads_ == 1 || count <= 1) {
    for (size_t i = 0; i < count; ++i) {
      task(i, 0);
      poll();
    }
  } else if (state_->team != nullptr) {
    state_->team->share(job);
  } else {
    Team(*this, job, nested).run(nested ? threads_ : std::min(threads_, count));
  }
}

void Runtime::parallel_for(size_t count, const Task& task) {
  run(count, task, false);
}

void Runtime::parallel_nested(size_t count, const Task& task) {
  run(count, task, true);
}

void Runtime::parallel_ranges(size_t count, size_t size, const Task& body) {
  parallel_for(ceil_divide(count, size), [&](size_t range, size_t) {
    body(range * size, std::min(count, (range + 1) * size));
  });
}

void Runtime::poll() {
  State& state = *state_;
  if (state.interrupted) std::rethrow_exception(state.interruption);
  if (!state.on_caller() || Clock::now() < state.next_poll) return;
  try {
    state.poll(state.done);
  } catch (...) {
    state.interruption = std::current_exception();
    state.interrupted = true;
    throw;
  }
  state.next_poll = Clock::now() + kPollInterval;
}

}  // namespace semicausal
