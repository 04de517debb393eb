#pragma once

#include <algorithm>

namespace blws::detail {

/// Keeps an account of what threads have saved. When another program takes a core, the thread on it
/// is put off for milliseconds at a time while the others wait, and the account runs into debt. The
/// caller then works alone for a while. All times are in seconds.
class ThreadAccount {
 public:
  [[nodiscard]] bool threads_pay(double now) const { return now >= alone_until_; }

  /// A parallel region that ended `now` took `elapsed`, where one thread would have taken `alone`.
  void record(double now, double elapsed, double alone) {
    balance_ = std::min(balance_ + alone - elapsed, most_credit);
    if (balance_ == most_credit) pause_ = shortest_pause;
    if (balance_ > -most_debt) return;
    alone_until_ = now + pause_;
    pause_ = std::min(2 * pause_, longest_pause);
    balance_ = 0;
  }

 private:
  /// About one time slice of a scheduler: a single lost slice on a new account stops the threads.
  static constexpr double most_debt = 0.003;
  /// Enough to ride out a few lost slices on a machine that is otherwise quiet.
  static constexpr double most_credit = 0.02;
  /// The pause doubles while trying again keeps failing, until trials cost a hundredth of the time.
  static constexpr double shortest_pause = 0.01;
  static constexpr double longest_pause = 0.64;

  double balance_ = 0;
  double pause_ = shortest_pause;
  double alone_until_ = 0;
};

}  // namespace blws::detail
