#pragma once

#include "blws/operators/dense.hpp"
#include "blws/solvers/detail/video/given_background.hpp"

namespace blws {

/// A column for each frame and a row for each pixel: 255 where something moves, and 0 elsewhere.
using MaskFrames = Eigen::Matrix<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic>;

/// Marks where frames differ from their background by more than their own noise explains. It learns
/// each pixel's noise from a running median, so give it the frames in order. That noise rises under
/// whatever rests for some fifty frames. BackgroundModel has the same rule, and finds the
/// background too.
class ForegroundMask {
 public:
  /// Channel c of pixel (y, x) is entry (y * width + x) * channels + c of a frame's column.
  ForegroundMask(Index width, Index height, Index channels = 1)
      : state_{{width, height, channels}} {
    detail::require_nonempty("a frame", height, width);
    detail::require_at_least("channels", static_cast<double>(channels), 1);
  }

  /// A missing value counts as background.
  template <DenseMatrix T, DenseMatrix B>
  requires std::same_as<typename T::Scalar, typename B::Scalar> MaskFrames
  operator()(const T& frames, const B& background) {
    const Index pixels = state_.frame.pixels();
    detail::require_shape("frames", frames.rows(), frames.cols(), state_.frame.values(),
                          frames.cols());
    detail::require_shape("background", background.rows(), background.cols(), frames.rows(),
                          frames.cols());
    MaskFrames masks(pixels, frames.cols());
    detail::mask_frames<typename T::Scalar>(state_, detail::stored_columns(frames),
                                            detail::stored_columns(background), masks.data());
    return masks;
  }

 private:
  detail::MaskState state_;
};

}  // namespace blws
