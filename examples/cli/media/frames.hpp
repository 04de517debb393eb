#pragma once

#include <filesystem>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "blws/io/detail/files/source.hpp"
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
  /// The memory that the caller of read_frames will need for each value. Reading stops with an
  /// error as soon as that cannot fit.
  double bytes_per_value = 12;
  /// If not empty, these frames will do, in increasing order, though a reader may give more.
  std::vector<Index> sample{};
  /// Asked while a pipe gives nothing. True ends the input.
  bool (*gives_up)() = [] { return false; };
  /// The file descriptor of a stream that is open already.
  int stream = -1;
  /// For what cannot wait until the reading has ended.
  void (*warn)(const std::string&) = [](const std::string&) {};
};

/// One kind of input, a picture at a time.
class Decoder {
 public:
  virtual ~Decoder() = default;

  /// Nothing after the last.
  virtual std::optional<Image> next() = 0;
  /// About how many there are, or 0 if that is not known.
  virtual Index expected_frames() = 0;
  /// Frames a second, as a decimal number. This and the last are known after the first picture.
  virtual std::string rate() { return "25"; }
  /// Before the first: passes over all but these frames, if that saves work.
  virtual void choose(const std::vector<Index>& /*frames*/) {}

  /// The file of the last picture, if each has its own.
  std::filesystem::path current_file;
  /// Those files' names without their endings, if they are distinct.
  std::vector<std::string> names;
  std::vector<std::string> warnings;
};

/// Decodes any video that the installed ffmpeg can. It shrinks the frames itself.
std::unique_ptr<Decoder> open_video(const std::filesystem::path& path, const FrameOptions& options);

/// The frames of a 3-D .npy file, in grey. All are held in memory.
std::unique_ptr<Decoder> open_array(const std::filesystem::path& path);
bool is_array(const std::filesystem::path& path);

/// - and /dev/stdin.
bool is_standard_input(const std::filesystem::path& path);
/// That, or a pipe: what can be read only once.
bool is_stream(const std::filesystem::path& path);
/// Its file descriptor.
int open_stream(const io::detail::Source& source);

/// A folder's images in natural order: frame2 comes before frame10.
std::unique_ptr<Decoder> open_image_folder(const std::filesystem::path& folder, Channels channels);

/// frame_000001 for frame 0.
std::string numbered_name(Index frame);

bool has_image_ending(const std::filesystem::path& path);
bool has_tiff_ending(const std::filesystem::path& path);

/// The frames of a video, a TIFF stack, an array or a folder of images: at least one, all of one
/// shape and depth.
class FrameReader {
 public:
  FrameReader(const std::filesystem::path& path, const FrameOptions& options);

  std::optional<Image> next();

  [[nodiscard]] Shape shape() const { return shape_; }
  [[nodiscard]] Depth depth() const { return depth_; }
  [[nodiscard]] Index expected_frames() const {
    return std::min<Index>(decoder_->expected_frames(), options_.frames);
  }
  [[nodiscard]] Decoder& decoder() const { return *decoder_; }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// The frame's own name if it has one, and otherwise its number.
  [[nodiscard]] std::string name(Index frame) const;

 private:
  std::optional<Image> decode();

  std::filesystem::path path_;
  FrameOptions options_;
  std::unique_ptr<Decoder> decoder_;
  bool shrinks_ = false;
  std::optional<Image> first_;
  Index count_ = 0;
  Shape stored_shape_;
  Shape shape_;
  Depth depth_ = Depth::eight;
};

struct Frames {
  std::vector<Image> images{};
  std::vector<std::string> names{};
  std::vector<std::string> warnings{};

  [[nodiscard]] Shape shape() const { return images.at(0).shape; }

  /// One column for each frame.
  template <ScalarType S>
  [[nodiscard]] Matrix<S> matrix() const {
    Matrix<S> columns(shape().size(), std::ssize(images));
    S* target = columns.data();
    for (const Image& image : images)
      target = std::copy(image.pixels.begin(), image.pixels.end(), target);
    return columns;
  }
};

/// All that are left.
Frames read_frames(FrameReader& reader, double bytes_per_value);

inline Frames read_frames(const std::filesystem::path& path, const FrameOptions& options = {}) {
  FrameReader reader(path, options);
  return read_frames(reader, options.bytes_per_value);
}

/// `count` of so many frames, or nothing if that is all of them.
std::vector<Index> spread_sample(Index frames, Index count);

/// Up to five frames, spread evenly, to show in an overview.
inline std::vector<Index> overview_frames(Index count) {
  const Index shown = std::min<Index>(count, 5);
  std::vector<Index> frames(shown);
  for (Index k = 0; k < shown; ++k) frames[k] = (2 * k + 1) * count / (2 * shown);
  return frames;
}

inline constexpr int widest_tile = 384;

/// Rows of frames, backgrounds and foregrounds, at a size that suits a screen.
inline Image overview(const std::vector<std::vector<Image>>& rows) {
  return tiled(rows, std::clamp(rows.at(0).at(0).shape.width, 192, widest_tile));
}

}  // namespace blws::media
