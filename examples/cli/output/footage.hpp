#pragma once

#include "input/footage_model.hpp"
#include "output/pictures.hpp"

namespace blws::cli {

/// Writes this process's pixels of a frame over zeros.
using FrameSource = std::function<void(Index frame, double* pixels)>;

/// One in each column. They must outlive it.
template <ScalarType S>
FrameSource frames_in(const Matrix<S>& frames) {
  return [&frames](Index j, double* pixels) {
    for (Index i = 0; i < frames.rows(); ++i) pixels[i] = std::real(frames(i, j));
  };
}

/// Writes split frames as they come: low_rank/ and sparse/ for video and images, and cleaned/,
/// mask/ and video.mp4 if they were asked for.
class Footage {
 public:
  Footage(Session& session, OutputFolder& output, const Input& input);

  /// The frames from number `first` on, one in each column.
  void add(Index first, detail::In<float> frames, detail::In<float> background,
           detail::In<float> sparse);

  /// All frames, their backgrounds and their sparse parts, from all processes. Then it finishes.
  void add_all(const std::array<FrameSource, 3>& sources);

  /// Adds overview.png, and ends the video.
  void finish();

  /// The names of what it writes, for OutputFolder.
  static std::vector<std::string> names(const Arguments& arguments);

 private:
  [[nodiscard]] std::string name(Index frame) const;
  std::vector<MaskFrames> masks_of(detail::In<float> frames);

  OutputFolder& output_;
  const Input& input_;
  media::Shape shape_;
  bool cleans_;
  std::optional<GreyRange> range_;
  Pictures pictures_;
  /// The masks are those of `blws video`, so they come from a reading of their own, in colour.
  /// A pipe allows none.
  std::optional<media::FrameReader> in_colour_;
  std::optional<FootageModel> model_;
};

}  // namespace blws::cli
