#pragma once

#include <optional>

#include "blws/solvers/foreground_mask.hpp"
#include "input/input.hpp"
#include "media/video.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

/// The values that show as black and white.
struct GreyRange {
  double black = 0;
  double white = 255;
};

/// Writes split frames as they come: low_rank/ and sparse/ for video and images, and mask/ and
/// video.mp4 if they were asked for.
class Footage {
 public:
  Footage(Session& session, OutputFolder& output, const Input& input);

  /// The frames from number `first` on, one in each column.
  void add(Index first, detail::In<float> frames, detail::In<float> background,
           detail::In<float> sparse);

  /// Adds overview.png, and ends the video.
  void finish();

  /// The names of what it writes, for OutputFolder.
  static std::vector<std::string> names(const Arguments& arguments);

 private:
  /// Frame, background, foreground and mask, as they show on a screen.
  using Views = std::vector<media::Image>;

  [[nodiscard]] media::Image shown(const float* values, double black) const;
  [[nodiscard]] std::string name(Index frame) const;
  void add_to_video(const Views& views);
  void add_to_overview(const Views& views);

  Session& session_;
  OutputFolder& output_;
  const Input& input_;
  media::Shape shape_;
  std::optional<GreyRange> range_;
  std::optional<ForegroundMask> mask_;
  std::optional<media::VideoWriter> video_;
  /// Every stride_-th frame, small. The stride doubles when they get too many.
  std::vector<Views> samples_;
  Index stride_ = 1;
  Index frames_ = 0;
  Index moving_pixels_ = 0;
};

}  // namespace blws::cli
