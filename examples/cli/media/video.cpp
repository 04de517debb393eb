#include "media/video.hpp"

#include <system_error>

#include "blws/io/detail/text/numbers.hpp"
#include "media/netpbm.hpp"

namespace blws::media {
namespace {

using Words = std::vector<std::string>;

std::unique_ptr<ChildProcess> start_ffmpeg(
    const std::string& name, const std::vector<Words>& groups,
    ChildProcess::Pipe direction = ChildProcess::Pipe::from_it) {
  Words words{"ffmpeg", "-nostdin", "-hide_banner"};
  for (const Words& group : groups) words.insert(words.end(), group.begin(), group.end());
  try {
    return std::make_unique<ChildProcess>(words, direction);
  } catch (const std::system_error& error) {
    throw io::FileError(name + ": video needs ffmpeg, which could not be started (" +
                        error.code().message() + "); install it, or use a folder of images");
  }
}

class VideoFrames final : public Decoder {
 public:
  VideoFrames(const std::filesystem::path& path, const FrameOptions& options)
      : source_{path.string()}, options_(options) {
    io::detail::open_input(path);
    start("-vsync");
  }

  std::optional<Image> next() override {
    if (!ffmpeg_) return {};
    // Each frame comes with its size and depth, so a rotated video needs no care.
    if (std::optional<Image> image = read_netpbm(ffmpeg_->pipe(), source_)) {
      started_ = true;
      return image;
    }
    const bool succeeded = ffmpeg_->finish();
    const std::string complaint = std::exchange(ffmpeg_, nullptr)->first_complaint();
    if (!started_ && complaint.starts_with("Unrecognized option 'vsync'")) {
      start("-fps_mode");  // Its name since 5.1.
      return next();
    }
    if (!succeeded || !started_)
      source_.fail("ffmpeg cannot decode it: ",
                   complaint.empty() ? "it gave no frames" : complaint);
    if (!complaint.empty())
      warnings.push_back("the video may be damaged; ffmpeg says: " + complaint);
    return {};
  }

  Index expected_frames() override {
    const std::string& text = description();
    const std::size_t at = text.find("Duration: ");
    double seconds = 0;
    for (std::size_t field = 0; field < 3 && at < text.size() && at + 21 < text.size(); ++field) {
      const std::string digits = text.substr(at + 10 + 3 * field, field < 2 ? 2 : 5);
      seconds = 60 * seconds + io::detail::parse_plain_number(digits).value_or(0);
    }
    return std::lround(seconds * io::detail::parse_plain_number(rate()).value_or(0));
  }

  std::string rate() override {
    const std::string& text = description();
    for (const char* unit : {" fps", " tbr"}) {
      const std::size_t end = text.find(unit, text.find(": Video: "));
      if (end == text.npos) continue;
      const std::size_t begin = text.rfind(' ', end - 1) + 1;
      std::string number = text.substr(begin, end - begin);
      if (io::detail::parse_plain_number(number).value_or(0) > 0) return number;
    }
    return Decoder::rate();
  }

 private:
  /// "file:" and the white list keep a name, or a playlist inside the file, from opening a URL.
  [[nodiscard]] Words input() const {
    return {"-protocol_whitelist", "file", "-i", "file:" + source_.name};
  }

  /// ffmpeg repeats or drops frames to fit a rate, unless it is told to pass them through and their
  /// time stamps are even in a time base that can hold them.
  void start(const std::string& frame_mode) {
    const bool grey = options_.channels == Channels::grey;
    const std::string filters = detail::join(
        "settb=1/25,setpts=N,scale='max(1,round(min(iw*", io::detail::format_number(options_.scale),
        ",", options_.max_width, ")))':'max(1,round(ih*ow/iw))':flags=area,format=",
        grey ? "gray|gray16be" : "rgb24|rgb48be");
    ffmpeg_ = start_ffmpeg(source_.name, {{"-v", "error"},
                                          input(),
                                          {"-map", "0:v:0", "-vf", filters},
                                          {frame_mode, "passthrough", "-enc_time_base", "1/25"},
                                          {"-frames:v", std::to_string(options_.frames)},
                                          {"-c:v", grey ? "pgm" : "ppm", "-f", "image2pipe", "-"}});
  }

  /// What ffmpeg says of the file. A pipe can be read only once, so nothing is known of it.
  const std::string& description() {
    if (!description_ && std::filesystem::is_regular_file(source_.name)) {
      const std::unique_ptr<ChildProcess> probe = start_ffmpeg(source_.name, {input()});
      probe->finish();
      description_ = probe->complaints();
    }
    return description_ ? *description_ : description_.emplace();
  }

  io::detail::Source source_;
  FrameOptions options_;
  std::unique_ptr<ChildProcess> ffmpeg_;
  bool started_ = false;
  std::optional<std::string> description_;
};

}  // namespace

std::unique_ptr<Decoder> open_video(const std::filesystem::path& path,
                                    const FrameOptions& options) {
  return std::make_unique<VideoFrames>(path, options);
}

// Players want even sides and this pixel format. The codec is ffmpeg's choice, H.264 if it has
// that.
VideoWriter::VideoWriter(const std::filesystem::path& path, Shape shape, const std::string& rate)
    : name_(path.string()),
      ffmpeg_(start_ffmpeg(
          name_,
          {{"-v", "error", "-y", "-f", "rawvideo", "-pix_fmt",
            shape.channels == 1 ? "gray" : "rgb24"},
           {"-s", detail::join(shape.width, 'x', shape.height), "-framerate", rate, "-i", "pipe:0"},
           {"-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2", "-pix_fmt", "yuv420p", "-preset", "veryfast"},
           {"-f", "mp4", "file:" + name_}},
          ChildProcess::Pipe::to_it)) {}

void VideoWriter::add(const Image& frame) {
  std::vector<std::uint8_t> bytes(frame.pixels.size());
  for (std::size_t k = 0; k < bytes.size(); ++k)
    bytes[k] = static_cast<std::uint8_t>(to_level(frame.pixels[k], 255));
  if (std::fwrite(bytes.data(), bytes.size(), 1, ffmpeg_->pipe()) == 1) return;
  finish();
  throw io::FileError(name_ + ": cannot be written: ffmpeg ended early");
}

void VideoWriter::finish() {
  if (!ffmpeg_->finish())
    throw io::FileError(name_ + ": cannot be written: " + ffmpeg_->first_complaint());
}

}  // namespace blws::media
