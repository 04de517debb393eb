#pragma once

#include <filesystem>
#include <limits>
#include <string>
#include <vector>

#include "media/image.hpp"

namespace blws::media {

struct FrameOptions {
  /// Reads only this many frames from the start.
  int frames = std::numeric_limits<int>::max();
  /// Multiplies the width and the height.
  double scale = 1;
  /// Shrinks frames that would still be wider.
  int max_width = std::numeric_limits<int>::max();
  Channels channels = Channels::grey;
  /// The memory that the caller will need for each value. Reading stops with an error as soon as
  /// that cannot fit.
  double bytes_per_value = 9;
};

/// At least one image, all of one shape.
struct Frames {
  std::vector<Image> images{};
  /// The images' file names without their endings; none for a video.
  std::vector<std::string> names{};
  std::vector<std::string> warnings{};

  [[nodiscard]] Shape shape() const { return images.at(0).shape; }

  /// One column for each frame, with values from 0 to 255.
  template <ScalarType S>
  [[nodiscard]] Matrix<S> matrix() const {
    Matrix<S> columns(shape().size(), std::ssize(images));
    S* target = columns.data();
    for (const Image& image : images)
      target = std::copy(image.pixels.begin(), image.pixels.end(), target);
    return columns;
  }
};

/// Decodes any video that the installed ffmpeg can.
Frames read_video(const std::filesystem::path& path, const FrameOptions& options = {});

/// Reads a folder's images in natural order: frame2 comes before frame10.
Frames read_image_folder(const std::filesystem::path& folder, const FrameOptions& options = {});

bool has_image_ending(const std::filesystem::path& path);

/// Up to five frames, spread evenly, to show in an overview.
inline std::vector<Index> overview_frames(Index count) {
  const Index shown = std::min<Index>(count, 5);
  std::vector<Index> frames(shown);
  for (Index k = 0; k < shown; ++k) frames[k] = (2 * k + 1) * count / (2 * shown);
  return frames;
}

/// Rows of frames, backgrounds and foregrounds, at a size that suits a screen.
inline Image overview(const std::vector<std::vector<Image>>& rows) {
  return tiled(rows, std::clamp(rows.at(0).at(0).shape.width, 192, 384));
}

}  // namespace blws::media
