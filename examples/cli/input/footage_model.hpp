#pragma once

#include "blws/solvers/background.hpp"
#include "input/input.hpp"

namespace blws::cli {

/// The background model of the command's input, for `video` and `rpca --mask`.
class FootageModel {
 public:
  /// Unless it is live, it learns now, from a reading of its own.
  FootageModel(Session& session, const media::Shape& shape, bool live, Index expected_frames);

  /// The masks of the next frames, one column each. Where `wants_background` holds for a frame's
  /// position among them, it has its background too.
  std::vector<SeparatedFrames> separate(const std::vector<media::Image>& frames,
                                        detail::FunctionRef<bool(Index)> wants_background);

  /// Of the last frames, the share of the pixels that each mask marks.
  [[nodiscard]] const std::vector<double>& shares() const { return shares_; }
  [[nodiscard]] const BackgroundModel<>& model() const { return model_; }

  /// Reports the share of all masks, and warns if they mean little.
  void finish();

 private:
  void learn_from_the_input(const media::Shape& shape, Index expected_frames);
  void warn_of_misfit();

  Session& session_;
  bool live_;
  BackgroundModel<> model_;
  std::vector<double> shares_;
  double sum_of_shares_ = 0;
  Index frames_ = 0;
  /// For how many frames in a row a live model has not fitted.
  Index misfit_frames_ = 0;
  bool warned_ = false;
};

/// Up to `count` further frames.
std::vector<media::Image> next_frames(media::FrameReader& reader, Index count);

inline detail::In<float> as_column(const media::Image& image) {
  return {image.pixels.data(), image.shape.size(), 1, image.shape.size()};
}

}  // namespace blws::cli
