#include <system_error>

#include "blws/io/detail/text/numbers.hpp"
#include "media/child_process.hpp"
#include "media/frames.hpp"

namespace blws::media {
namespace {

std::vector<std::string> ffmpeg_arguments(const std::filesystem::path& path,
                                          const FrameOptions& options) {
  const bool grey = options.channels == Channels::grey;
  // Even time stamps keep ffmpeg from repeating or dropping frames.
  const std::string filters = detail::join(
      "setpts=N/(25*TB),scale='max(1,round(min(iw*", io::detail::format_number(options.scale), ",",
      options.max_width, ")))':'max(1,round(ih*ow/iw))':flags=area");
  // "file:" and the white list keep a name, or a playlist inside the file, from opening a URL.
  return {"ffmpeg",
          "-nostdin",
          "-v",
          "error",
          "-protocol_whitelist",
          "file",
          "-i",
          "file:" + path.string(),
          "-map",
          "0:v:0",
          "-vf",
          filters,
          "-r",
          "25",
          "-frames:v",
          std::to_string(options.frames),
          "-pix_fmt",
          grey ? "gray" : "rgb24",
          "-c:v",
          grey ? "pgm" : "ppm",
          "-f",
          "image2pipe",
          "-"};
}

/// A word of a PGM or PPM header as a number, or 0.
int header_number(std::FILE* stream) {
  std::string word;
  for (int c = std::fgetc(stream); c > ' ' && word.size() < 9; c = std::fgetc(stream))
    word += static_cast<char>(c);
  return static_cast<int>(io::detail::parse_integer(word).value_or(0));
}

/// Each frame comes with its size, so a rotated video needs no care.
Shape next_frame_shape(std::FILE* stream, Channels channels) {
  header_number(stream);
  const Shape shape{header_number(stream), header_number(stream), static_cast<int>(channels)};
  return header_number(stream) == 255 ? shape : Shape{};
}

}  // namespace

Frames read_video(const std::filesystem::path& path, const FrameOptions& options) {
  const io::detail::Source source{path.string()};
  io::detail::open_input(path);
  std::unique_ptr<ChildProcess> ffmpeg;
  try {
    ffmpeg = std::make_unique<ChildProcess>(ffmpeg_arguments(path, options));
  } catch (const std::system_error& error) {
    source.fail("video needs ffmpeg, which could not be started (", error.code().message(),
                "); install it, or give a folder of images");
  }

  Frames frames;
  while (true) {
    const Shape shape = next_frame_shape(ffmpeg->output(), options.channels);
    if (shape.size() <= 0) break;
    const Index count = std::ssize(frames.images) + 1;
    source.require_memory(
        static_cast<double>(shape.size() * count) * options.bytes_per_value,
        detail::join("without a lower --frames or --scale, work on the first ", count, " frames"));
    Image image{shape, std::vector<std::uint8_t>(shape.size())};
    if (std::fread(image.pixels.data(), image.pixels.size(), 1, ffmpeg->output()) != 1) break;
    if (count > 1 && shape != frames.shape()) source.fail("frame ", count, " has another size");
    frames.images.push_back(std::move(image));
  }
  const bool succeeded = ffmpeg->finish();
  const std::string complaint = ffmpeg->first_complaint();
  if (!succeeded || frames.images.empty()) {
    source.fail("ffmpeg cannot decode it: ", complaint.empty() ? "it gave no frames" : complaint);
  }
  if (!complaint.empty())
    frames.warnings.push_back("the video may be damaged; ffmpeg says: " + complaint);
  return frames;
}

}  // namespace blws::media
