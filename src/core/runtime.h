#pragma once

#include <functional>
#include <memory>

#include "core/cpu.h"
#include "core/matrix.h"

namespace semicausal {

// How a computation runs: its threads, its vector instructions, and the
// callback that reports progress and throws on an interrupt.
class Runtime {
 public:
  // Receives the units of work done. Only ever called on the calling thread.
  using Poll = std::function<void(size_t)>;
  // Receives a task, and a slot below threads() that no concurrent task of the
  // same loop has.
  using Task = std::function<void(size_t, size_t)>;

  Runtime(size_t threads, Instructions instructions, Poll poll);
  ~Runtime();

  size_t threads() const { return threads_; }
  Instructions instructions() const { return instructions_; }
  // Tasks may call this too.
  void advance(size_t units);

  // Runs tasks 0, ..., count - 1 in any order and rethrows what they throw.
  // Results do not depend on the threads if each task writes only its own
  // output. Interrupts are seen between tasks, so a long one must poll().
  void parallel_for(size_t count, const Task& task);

  // The same for a few long tasks that have parallel loops of their own. A
  // thread that finds no task left helps with those loops.
  void parallel_nested(size_t count, const Task& task);

  // Calls body(first, last) on consecutive ranges of at most `size` items.
  void parallel_ranges(size_t count, size_t size, const Task& body);

  // Calls the callback if it has not been called lately. On any other thread
  // than the caller's, it only throws what the callback has thrown.
  void poll();

 private:
  class Team;
  struct State;

  void run(size_t count, const Task& task, bool nested);

  size_t threads_;
  Instructions instructions_;
  std::unique_ptr<State> state_;
};

}  // namespace semicausal
