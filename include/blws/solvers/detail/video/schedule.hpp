#pragma once

#include <algorithm>

#include "blws/core/types.hpp"

namespace blws::detail {

/// When a model that sees each frame once should learn again.
class LearningSchedule {
 public:
  /// Counts new frames. Learning is due after half as many again as it knew, or a long stretch.
  bool due_after(Index frames) {
    constexpr Index long_stretch = 250;
    since_ += frames;
    credit_ = std::min(credit_ + frames, 2 * price);
    return since_ >= std::min(known_ / 2, long_stretch);
  }

  /// Counts frames whose background was out of date, as when a lamp came on. A few of them bring
  /// the learning forward, but only so often that the model keeps up with a camera.
  bool due_early(Index out_of_date) {
    constexpr Index enough_to_learn_from = 4;
    if (since_ == 0) return false;
    out_of_date_ += out_of_date;
    if (out_of_date_ < enough_to_learn_from || credit_ < price) return false;
    credit_ -= price;
    return true;
  }

  void learnt_from(Index frames) {
    known_ = frames;
    since_ = out_of_date_ = 0;
  }

 private:
  static constexpr Index price = 50;

  Index known_ = 0;
  Index since_ = 0;
  Index out_of_date_ = 0;
  Index credit_ = price;
};

}  // namespace blws::detail
