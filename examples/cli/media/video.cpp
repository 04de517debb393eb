#include "media/video.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <system_error>

#include "media/ffmpeg_log.hpp"
#include "media/netpbm.hpp"

namespace blws::media {
namespace {

using Words = std::vector<std::string>;

/// In tenths of a second: how long ffmpeg may show no sign of life before we say so, and give up.
constexpr int long_wait = 50;
constexpr int longest_wait = 300;

std::string stalled(int waited) {
  return detail::join("ffmpeg has made no progress for ", waited / 10,
                      " seconds; it may be short of memory (see ulimit -v)");
}

std::unique_ptr<ChildProcess> start_ffmpeg(
    const std::string& name, const std::vector<Words>& groups,
    ChildProcess::Pipe direction = ChildProcess::Pipe::from_it, int input = -1) {
  Words words{"ffmpeg", "-nostdin", "-hide_banner", "-nostats", "-v", "repeat+level+verbose"};
  for (const Words& group : groups) words.insert(words.end(), group.begin(), group.end());
  try {
    return std::make_unique<ChildProcess>(words, direction, input);
  } catch (const std::system_error& error) {
    throw io::FileError(name + ": video needs ffmpeg, which could not be started (" +
                        error.code().message() + "); install it, or use a folder of images");
  }
}

class VideoFrames final : public Decoder {
 public:
  VideoFrames(const std::filesystem::path& path, const FrameOptions& options)
      : source_{path.string()}, options_(options) {
    if (!is_stream(path)) {
      io::detail::open_input(path);
      return;
    }
    stream_ =
        options.stream >= 0 ? fcntl(options.stream, F_DUPFD_CLOEXEC, 3) : open_stream(source_);
  }
  VideoFrames(const VideoFrames&) = delete;
  VideoFrames& operator=(const VideoFrames&) = delete;
  ~VideoFrames() override {
    if (stream_ >= 0) close(stream_);
  }

  /// If the video is longer than was thought, the rest is taken at about the same spacing.
  void choose(const std::vector<Index>& frames) override {
    const Index spacing = 1 + frames.back() / std::ssize(frames);
    selection_ = detail::join("trim=end_frame=", options_.frames, ",select='gt(n,",
                              frames.back() + 2 * spacing, ")*not(mod(n,", spacing, "))");
    for (const Index frame : frames) selection_ += detail::join("+eq(n,", frame, ")");
    selection_ += "',";
  }

  std::optional<Image> next() override {
    if (ahead_) return std::exchange(ahead_, {});
    if (!std::exchange(launched_, true)) start("-vsync");
    if (!ffmpeg_ || !wait_for_a_frame()) return {};
    // Each frame comes with its size and depth, so a rotated video needs no care.
    if (std::optional<Image> image = read_netpbm(ffmpeg_->pipe(), source_)) {
      log_.add(ffmpeg_->more_log());
      image->seconds = next_time();
      if (++decoded_ == 2) first_interval_ = image->seconds.value_or(0);
      return image;
    }
    const bool succeeded = ffmpeg_->finish();
    log_.add(std::exchange(ffmpeg_, nullptr)->more_log());
    const std::string& log = log_.text;
    const std::string complaint = first_complaint(log);
    if (decoded_ == 0 && complaint.starts_with("Unrecognized option 'vsync'")) {
      start("-fps_mode");  // Its name since 5.1.
      return next();
    }
    if (!succeeded || (decoded_ == 0 && selection_.empty())) {
      const bool piped_mp4 = stream_ >= 0 && lseek(stream_, 0, SEEK_CUR) < 0 &&
                             log.find("mov,mp4") != log.npos &&
                             complaint.find("matches no") == complaint.npos;
      if (piped_mp4 && decoded_ == 0)
        source_.fail(
            "this MP4 is cut short, or has its index at the end, where a pipe cannot reach it; "
            "give the file's name, or save it with ffmpeg's -movflags faststart");
      source_.fail("ffmpeg cannot decode it: ",
                   complaint.empty() ? "it gave no frames" : complaint);
    }
    if (!complaint.empty())
      warnings.push_back("the video may be damaged; ffmpeg says: " + complaint);
    if (const std::vector<std::string> sizes = sizes_in(log); sizes.size() > 1) {
      warnings.push_back("the frames change their size from " + sizes[0] + " to " + sizes[1] +
                         "; all were scaled to that of the first");
    }
    return {};
  }

  Index expected_frames() override {
    const double seconds = duration_in(log_.text);
    return seconds > 0 ? std::lround(seconds * frames_a_second()) : 0;
  }

  std::string rate() override { return io::detail::format_number(frames_a_second()); }

 private:
  /// The stated rate has two decimals, which make 1/50 of 1/60, so an exact one that agrees with it
  /// is better. Where ffmpeg finds no rate, it states that of the container's clock.
  double frames_a_second() {
    constexpr double precise = 10;  // From here on, two decimals are a small share.
    constexpr double slowest_clock = 600;
    const StatedRate stated = stated_rate_in(log_.text);
    const double guessed = guessed_rate_in(log_.text);
    if (stated.value == 0) return guessed > 0 ? guessed : 25;
    const bool exact = stated.agrees_with(guessed);
    const double rate = exact ? guessed : stated.value;
    // Since version 7 it states 25 for a raw stream, whose frames know better.
    const bool raw = log_.text.find("Input #0, h264,") != std::string::npos ||
                     log_.text.find("Input #0, hevc,") != std::string::npos;
    if (!raw && rate < slowest_clock && (exact || rate >= precise)) return rate;
    if (decoded_ == 1) ahead_ = next();
    const double interval = first_interval_;
    return interval > 0 &&
                   (rate * interval > 1.5 || (raw && std::abs(rate * interval - 1) > 1e-3) ||
                    (!exact && stated.agrees_with(1 / interval)))
               ? 1 / interval
               : rate;
  }

  /// Of the frame that was just read. A sample's frames have none.
  std::optional<double> next_time() {
    if (!selection_.empty()) log_.times.clear();
    if (log_.times.empty()) return {};
    const double time = log_.times.front();
    log_.times.pop_front();
    if (decoded_ == 0) first_time_ = time;
    return std::isfinite(time - first_time_) ? std::optional(time - first_time_) : std::nullopt;
  }

  /// ffmpeg logs each frame that it decodes. A camera may pause, so only a file is given up on.
  bool wait_for_a_frame() {
    for (int waited = 1; !ffmpeg_->is_ready(); ++waited) {
      const std::string more = ffmpeg_->more_log();
      log_.add(more);
      if (!more.empty()) waited = 0;
      if ((stream_ >= 0 || waited > 10) && options_.gives_up()) return false;
      if (waited == long_wait && (stream_ < 0 || log_.text.empty()))
        options_.warn(source_.name + ": " + stalled(waited) + (stream_ < 0 ? "" : ", or of input"));
      if (waited == longest_wait && stream_ < 0 && decoded_ == 0) source_.fail(stalled(waited));
    }
    return true;
  }

  /// "file:" and the white list keep a name, or a playlist inside the file, from opening a URL.
  [[nodiscard]] Words input() const {
    if (stream_ < 0) return {"-protocol_whitelist", "file", "-i", "file:" + source_.name};
    // Some formats have their index at the end, so a redirected file is opened as one.
    if (lseek(stream_, 0, SEEK_CUR) == 0)
      return {"-protocol_whitelist", "file", "-i", "file:/dev/stdin"};
    return {"-protocol_whitelist", "pipe", "-i", "pipe:0"};
  }

  /// ffmpeg repeats or drops frames to fit a rate, unless it is told to pass them through and their
  /// time stamps are even in a time base that can hold them.
  void start(const std::string& frame_mode) {
    const bool grey = options_.channels == Channels::grey;
    const std::string filters = detail::join(
        timing_filter, ',', selection_, "settb=1/25,setpts=N,scale='max(1,round(min(iw*",
        io::detail::format_number(options_.scale), ",", options_.max_width,
        ")))':'max(1,round(ih*ow/iw))':flags=area,format=",
        grey ? "gray|gray16be" : "rgb24|rgb48be");
    log_ = {};
    ffmpeg_ = start_ffmpeg(source_.name,
                           {input(),
                            {"-map", "0:V:0", "-vf", filters},
                            {frame_mode, "passthrough", "-enc_time_base", "1/25"},
                            {"-frames:v", std::to_string(options_.frames)},
                            {"-c:v", grey ? "pgm" : "ppm", "-f", "image2pipe", "-"}},
                           ChildProcess::Pipe::from_it, stream_);
    // poll() would not see a frame that waits in the buffer.
    if (stream_ >= 0) static_cast<void>(std::setvbuf(ffmpeg_->pipe(), nullptr, _IONBF, 0));
  }

  io::detail::Source source_;
  FrameOptions options_;
  std::unique_ptr<ChildProcess> ffmpeg_;
  int stream_ = -1;
  std::string selection_;
  bool launched_ = false;
  Index decoded_ = 0;
  std::optional<Image> ahead_;
  DecodingLog log_;
  double first_time_ = 0;
  double first_interval_ = 0;
};

}  // namespace

bool is_standard_input(const std::filesystem::path& path) {
  return path == "-" || path == "/dev/stdin" || path == "/dev/fd/0";
}

bool is_stream(const std::filesystem::path& path) {
  std::error_code absent;
  return is_standard_input(path) || std::filesystem::is_other(path, absent);
}

// A pipe is opened once: its writer would take a first closing for the end.
int open_stream(const io::detail::Source& source) {
  const int stream = is_standard_input(source.name)
                         ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                         : ::open(source.name.c_str(), O_RDONLY | O_CLOEXEC);
  if (stream < 0) source.fail("cannot be opened: ", io::detail::last_system_error());
  if (isatty(stream) == 0) return stream;
  close(stream);
  source.fail("is a terminal; pipe the input into it");
}

std::unique_ptr<Decoder> open_video(const std::filesystem::path& path,
                                    const FrameOptions& options) {
  return std::make_unique<VideoFrames>(path, options);
}

// Players want even sides and this pixel format. The codec is ffmpeg's choice, H.264 if it has
// that, whose encoder takes no side above 16384.
VideoWriter::VideoWriter(const std::filesystem::path& path, Shape shape, const std::string& rate)
    : name_(path.string()),
      ffmpeg_(start_ffmpeg(
          name_,
          {{"-y", "-f", "rawvideo", "-pix_fmt", shape.channels == 1 ? "gray" : "rgb24"},
           {"-s", detail::join(shape.width, 'x', shape.height), "-framerate", rate, "-i", "pipe:0"},
           {"-vf",
            "scale='min(iw,16384)':'min(ih,16384)':force_original_aspect_ratio=decrease,"
            "pad=ceil(iw/2)*2:ceil(ih/2)*2"},
           {"-pix_fmt", "yuv420p", "-preset", "veryfast"},
           {"-f", "mp4", "file:" + name_}},
          ChildProcess::Pipe::to_it)) {}

void VideoWriter::add(const Image& frame) {
  std::vector<std::uint8_t> bytes(frame.pixels.size());
  for (std::size_t k = 0; k < bytes.size(); ++k)
    bytes[k] = static_cast<std::uint8_t>(to_level(frame.pixels[k], 255));
  const int pipe = fileno(ffmpeg_->pipe());
  fcntl(pipe, F_SETFL, O_NONBLOCK);
  for (std::size_t done = 0; done < bytes.size();) {
    wait_for([&] { return ffmpeg_->is_ready(); });
    const ssize_t count = write(pipe, &bytes[done], bytes.size() - done);
    done += std::max<ssize_t>(count, 0);
    if (count >= 0 || errno == EAGAIN || errno == EINTR) continue;
    finish();
    throw io::FileError(name_ + ": cannot be written: ffmpeg ended early");
  }
}

void VideoWriter::finish() {
  wait_for([&] { return ffmpeg_->has_ended(); });
  if (!ffmpeg_->finish())
    throw io::FileError(name_ +
                        ": cannot be written: " + first_complaint(log_ + ffmpeg_->more_log()));
}

// Once it has started, an encoder may take long over large frames.
void VideoWriter::wait_for(const std::function<bool()>& done) {
  for (int waited = 1; !done(); ++waited) {
    log_ += ffmpeg_->more_log();
    if (waited >= (log_.empty() ? 1 : 20) * longest_wait)
      throw io::FileError(name_ + ": cannot be written: " + stalled(waited));
  }
}

}  // namespace blws::media
