#include "media/frames.hpp"

#include <iomanip>

#include "blws/core/detail/random.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/io/detail/files/source.hpp"
#include "media/tiff.hpp"

namespace blws::media {

namespace {

/// Null for what ffmpeg must decode.
std::unique_ptr<Decoder> open_pictures(const std::filesystem::path& path, Channels channels) {
  if (path != "-" && std::filesystem::is_directory(path)) return open_image_folder(path, channels);
  if (has_tiff_ending(path) && !is_stream(path)) return open_tiff(path, channels);
  return !is_stream(path) && is_array(path) ? open_array(path) : nullptr;
}

}  // namespace

FrameReader::FrameReader(const std::filesystem::path& path, const FrameOptions& options)
    : path_(path), options_(options) {
  decoder_ = open_pictures(path, options.channels);
  shrinks_ = decoder_ != nullptr;
  if (!shrinks_) decoder_ = open_video(path, options);
  if (!options.sample.empty()) decoder_->choose(options.sample);
  first_ = decode();
  if (!first_ && !options.sample.empty()) {  // The input is far shorter than it says.
    FrameOptions all = options;
    all.sample.clear();
    *this = FrameReader(path, all);
  }
  if (!first_) throw io::FileError(path.string() + ": holds no frames");
  shape_ = first_->shape;
}

// One from each stretch, at random: a fixed stride could keep step with a flicker or a machine.
std::vector<Index> spread_sample(Index frames, Index count) {
  detail::Random random;
  std::vector<Index> chosen;
  for (Index k = 0; k < count && count < frames; ++k) {
    const detail::Range stretch = detail::split(frames, k, count);
    chosen.push_back(stretch.begin + static_cast<Index>(random.bits() % stretch.size));
  }
  return chosen;
}

std::optional<Image> FrameReader::next() { return first_ ? std::exchange(first_, {}) : decode(); }

std::string FrameReader::name(Index frame) const {
  const std::vector<std::string>& names = decoder_->names;
  return frame < std::ssize(names) ? names[frame] : numbered_name(frame);
}

std::string numbered_name(Index frame) {
  return detail::join("frame_", std::setw(6), std::setfill('0'), frame + 1);
}

std::optional<Image> FrameReader::decode() {
  // A video is read to the end that ffmpeg makes, so that its complaints are heard.
  std::optional<Image> image =
      shrinks_ && count_ == options_.frames ? std::nullopt : decoder_->next();
  if (!image) return {};
  const Shape shape = image->shape;
  if (++count_ == 1) {
    stored_shape_ = shape;
    depth_ = image->depth;
  }
  const std::filesystem::path& file = decoder_->current_file;
  const std::string place =
      file.empty() ? detail::join(path_.string(), ", frame ", count_) : file.string();
  if (shape != stored_shape_) {
    throw io::FileError(detail::join(place, ": is ", shape.width, " x ", shape.height,
                                     ", but the images before it are ", stored_shape_.width, " x ",
                                     stored_shape_.height));
  }
  if (image->depth != depth_) {
    throw io::FileError(place + ": is " + to_string(image->depth) +
                        ", but the images before it are " + to_string(depth_));
  }
  if (!shrinks_) return image;
  const double scale =
      std::min(options_.scale, static_cast<double>(options_.max_width) / shape.width);
  const auto scaled = [&](int length) {
    return std::max(1, static_cast<int>(std::lround(length * scale)));
  };
  return resized(std::move(*image), scaled(shape.width), scaled(shape.height));
}

Frames read_frames(FrameReader& reader, double bytes_per_value) {
  const io::detail::Source source{reader.path().string()};
  Frames frames;
  while (std::optional<Image> image = reader.next()) {
    const Index count = std::ssize(frames.images) + 1;
    source.require_memory(
        static_cast<double>(image->shape.size() * count) * bytes_per_value,
        detail::join("without a lower --frames or --scale, work on the first ", count, " frames"));
    frames.names.push_back(reader.name(count - 1));
    frames.images.push_back(std::move(*image));
  }
  frames.warnings = reader.decoder().warnings;
  return frames;
}

}  // namespace blws::media
