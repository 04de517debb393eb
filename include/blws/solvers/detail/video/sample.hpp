#pragma once

#include <cmath>

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/solvers/detail/video/picture.hpp"

namespace blws::detail {

enum class Spacing {
  even,
  /// Gaps grow as the square root of their age, so that a change is soon in several frames.
  closer_lately
};

/// At most so many of the frames that were offered, from the first to the last. A frame keeps its
/// column while it stays, so the last SVD of the sample is a good start for the next.
class FrameSample {
 public:
  FrameSample(Index values, Index capacity) : values_(values), capacity_(capacity) {}

  void offer(const float* frame, Spacing spacing) {
    if (frames_.size() == 0) resize_large(frames_, values_, capacity_);
    Index column = size();
    if (size() == capacity_) {
      const Index dropped = least_missed(spacing);
      column = columns_[dropped];
      columns_.erase(columns_.begin() + dropped);
      times_.erase(times_.begin() + dropped);
    }
    std::copy_n(frame, values_, &frames_(0, column));
    columns_.push_back(column);
    times_.push_back(offered_++);
  }

  [[nodiscard]] Index size() const { return std::ssize(columns_); }
  [[nodiscard]] Index offered() const { return offered_; }
  [[nodiscard]] In<float> frames() const { return in(frames_).left(size()); }
  /// The k-th in the order of time.
  [[nodiscard]] const float* in_order(Index k) const { return frames().column(columns_[k]); }
  /// How many frames were offered before that one.
  [[nodiscard]] Index time_of(Index k) const { return times_[k]; }

 private:
  /// The frame that leaves the smallest gap.
  [[nodiscard]] Index least_missed(Spacing spacing) const {
    Index best = size() - 1;
    double smallest = infinity;
    for (Index k = 1; k < size(); ++k) {
      auto gap = static_cast<double>((k + 1 < size() ? times_[k + 1] : offered_) - times_[k - 1]);
      if (spacing == Spacing::closer_lately) gap /= std::sqrt(offered_ - times_[k]);
      if (gap < smallest) best = k;
      smallest = std::min(smallest, gap);
    }
    return best;
  }

  Index values_;
  Index capacity_;
  Index offered_ = 0;
  Matrix<float> frames_;
  std::vector<Index> columns_;
  std::vector<Index> times_;
};

}  // namespace blws::detail
