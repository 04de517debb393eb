#pragma once

#include <functional>
#include <utility>

// Lets a front end stop a call between any two pieces of work, and not only between iterations.

namespace blws::detail {

/// Unwinds a call. It is no std::exception, so that nothing takes it for a failed trial.
struct Interrupted {};

/// Watches the calls of the thread that made it, while it lives.
class Watch {
 public:
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  /// Throws Interrupted if the call is to stop.
  virtual void check() = 0;

  /// For long work that cannot be cut into pieces. It may be left behind on another thread, so it
  /// must own its data.
  virtual void run_apart(const std::function<void()>& work) { work(); }

  static inline thread_local Watch* current = nullptr;

 protected:
  Watch() : outer_(std::exchange(current, this)) {}
  ~Watch() { current = outer_; }

 private:
  Watch* outer_;
};

inline void heed_interruption() {
  if (Watch::current != nullptr) Watch::current->check();
}

/// For short work that must not be left half done.
class Uninterrupted final : public Watch {
 public:
  void check() override {}
};

}  // namespace blws::detail
