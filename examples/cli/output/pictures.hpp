#pragma once

#include <optional>

#include "blws/kernels/arrays/view.hpp"
#include "media/video.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

/// The values that show as black and white.
struct GreyRange {
  double black = 0;
  double white = 255;

  /// Deep frames and arrays may be in any units, so they are stretched.
  static GreyRange of(detail::In<float> frames);

  /// In 8 bits.
  [[nodiscard]] media::Image shown(media::Image image) const;
};

/// overview.png, and video.mp4 if it was asked for.
class Pictures {
 public:
  /// Frame, background, foreground and perhaps the mask, as they show on a screen.
  using Views = std::vector<media::Image>;

  /// `expected` is the number of frames, or 0 if that is not known.
  Pictures(const Arguments& arguments, OutputFolder& output, media::Shape shape,
           const std::string& rate, Index expected);

  /// If not, that frame need not be added.
  [[nodiscard]] bool wants(Index frame) const { return video_ || frame % stride_ == 0; }
  void add(Index frame, Views views);
  void finish();

  /// The names of what it writes, for OutputFolder.
  static std::vector<std::string> names(const Arguments& arguments);

 private:
  void add_to_video(const Views& views);
  void add_to_overview(Views views);

  OutputFolder& output_;
  media::Shape shape_;
  std::optional<media::VideoWriter> video_;
  /// Every stride_-th frame, small. The stride doubles when they get too many.
  std::vector<Views> samples_;
  Index stride_;
};

}  // namespace blws::cli
