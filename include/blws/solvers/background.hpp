#pragma once

#include "blws/solvers/detail/video/schedule.hpp"
#include "blws/solvers/detail/video/state.hpp"
#include "blws/solvers/foreground_mask.hpp"

namespace blws {

/// For each frame, its background in a column like its own, and its mask.
struct SeparatedFrames {
  Matrix<float> background{};  ///< A column for each frame.
  MaskFrames masks{};          ///< 255 where something moves.
};

/// The background of footage from a fixed camera, learnt from a sample of frames that spans all
/// that it has been given. For a file: add, learn, and then mask. For a camera: apply.
///
/// Frames are columns, in any unit. Channel c of pixel (y, x) is entry (y * width + x) * channels
/// + c, and NaN is missing.
template <SvdBackendFor<float> Backend = BlwsSvd<float>>
class BackgroundModel {
 public:
  using Scalar = typename Backend::Scalar;  ///< The number type.

  /// For frames of that size, with 1 channel for grey and 3 for colour.
  BackgroundModel(Index width, Index height, Index channels = 1,
                  const BackgroundOptions& options = {}, Backend backend = {})
      : state_(detail::checked_grid({width, height, channels}, options), options),
        backend_(std::move(backend)) {}

  /// Offers frames to the sample, in their order. It keeps some, evenly spread.
  void add(const ConstBlock<Scalar>& frames) {
    detail::offer_frames<Scalar>(state_, checked(frames), detail::Spacing::even);
  }

  /// Learns the background from the sample.
  void learn() {
    detail::learn_background<Scalar>(state_, detail::BackendRef<Scalar>(backend_));
    schedule_.learnt_from(report().frames - state_.newest_look_since);
  }

  /// Any frames, in any order. It changes nothing, and takes no SVD.
  [[nodiscard]] MaskFrames mask(const ConstBlock<Scalar>& frames) const {
    MaskFrames masks = masks_for(frames);
    detail::separate_frames<Scalar>(learnt(), checked(frames), masks.data(), nullptr);
    return masks;
  }

  /// The same with their backgrounds.
  [[nodiscard]] SeparatedFrames separate(const ConstBlock<Scalar>& frames) const {
    SeparatedFrames parts{Matrix<Scalar>(frames.rows(), frames.cols()), masks_for(frames)};
    detail::separate_frames<Scalar>(learnt(), checked(frames), parts.masks.data(),
                                    parts.background.data());
    return parts;
  }

  /// Adds the next frames, learns if that is due, and gives their masks. It has no delay, so the
  /// first masks are poor unless it gets the first frames together.
  MaskFrames apply(const ConstBlock<Scalar>& frames) {
    MaskFrames masks = masks_for(frames);
    if (frames.cols() == 0) return masks;
    detail::offer_frames<Scalar>(state_, checked(frames), detail::Spacing::closer_lately);
    if (schedule_.due_after(frames.cols())) learn();
    if (!schedule_.due_early(
            detail::separate_frames<Scalar>(state_, frames, masks.data(), nullptr)))
      return masks;
    learn();
    return mask(frames);
  }

  /// The empty scene in its mean light; if it has several looks, as by day and by night, the
  /// commonest.
  [[nodiscard]] Vector<float> background() const {
    Vector<Scalar> picture(state_.cells.frame().values());
    const detail::Look<Scalar>& look = learnt().looks[0];
    state_.cells.enlarge(look.fit.scene().still.data(), look.detail, picture.data());
    return picture;
  }

  /// The side, in pixels, of the squares that the model works on.
  [[nodiscard]] Index cell_size() const { return state_.cells.side(); }
  /// What it has seen, and whether the footage suits it.
  [[nodiscard]] const BackgroundReport& report() const { return state_.report; }
  /// The SVD backend, with its warm start.
  Backend& backend() { return backend_; }

 private:
  [[nodiscard]] detail::In<Scalar> checked(const ConstBlock<Scalar>& frames) const {
    detail::require_shape("frames", frames.rows(), frames.cols(), state_.cells.frame().values(),
                          frames.cols());
    return frames;
  }

  [[nodiscard]] MaskFrames masks_for(const ConstBlock<Scalar>& frames) const {
    return MaskFrames(state_.cells.frame().pixels(), frames.cols());
  }

  [[nodiscard]] const detail::BackgroundState<Scalar>& learnt() const {
    if (state_.looks.empty())
      detail::reject("the background model has not learnt yet; call learn or apply");
    return state_;
  }

  detail::BackgroundState<Scalar> state_;
  Backend backend_;
  detail::LearningSchedule schedule_;
};

}  // namespace blws
