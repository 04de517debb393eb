// blws video: the background of footage, and each frame's mask.
#include <iomanip>

#include "blws/io/detail/text/numbers.hpp"
#include "commands/commands.hpp"
#include "commands/streaming.hpp"
#include "input/footage_model.hpp"
#include "output/pictures.hpp"

namespace blws::cli {
namespace {

std::vector<std::string> video_names(const Arguments& arguments) {
  std::vector<std::string> names = Pictures::names(arguments);
  names.insert(names.end(),
               {"mask", "background.png", "background.tif", "motion.csv", "report.json"});
  if (arguments.layers) names.insert(names.end(), {"background", "foreground"});
  return names;
}

/// The frame where the mask is set, and the backdrop elsewhere.
media::Image cut_out(media::Image frame, const MaskFrames& mask, float backdrop) {
  const Index channels = frame.shape.channels;
  for (Index p = 0; p < mask.size(); ++p) {
    if (mask(p) == 0) std::fill_n(&frame.pixels[p * channels], channels, backdrop);
  }
  return frame;
}

bool is_grey(const media::Image& image) {
  for (Index k = 0; k < image.shape.size() && image.shape.channels > 1; k += 3) {
    if (image.pixels[k] != image.pixels[k + 1] || image.pixels[k] != image.pixels[k + 2])
      return false;
  }
  return true;
}

media::FrameReader open_footage(const Arguments& arguments) {
  media::FrameOptions options = frame_options(arguments, media::Channels::colour);
  std::optional<PipedInput> piped;
  if (media::is_stream(arguments.input))
    options.stream = piped.emplace(io::detail::Source{arguments.input}).from_the_start();
  return {arguments.input, options};
}

class VideoRun {
 public:
  explicit VideoRun(Session& session)
      : session_(session),
        arguments_(session.arguments()),
        live_(arguments_.live || media::is_stream(arguments_.input)),
        output_(session, video_names(arguments_)),
        reader_(open_footage(arguments_)),
        shape_(reader_.shape()),
        rate_(arguments_.rate.value_or(*io::detail::parse_plain_number(reader_.decoder().rate()))),
        model_(session, shape_, live_, reader_.expected_frames()),
        pictures_(arguments_, output_, shape_, io::detail::format_number(rate_),
                  reader_.expected_frames()) {}

  void run(const detail::Stopwatch& clock) {
    Session::catch_interrupts();
    const Index expected = reader_.expected_frames();
    do {
      const std::vector<media::Image> frames = read();
      if (frames.empty()) break;
      add(frames);
      session_.show_progress(progress_line(done_, expected, clock.seconds()));
    } while (!Session::interrupted());
    const bool cancelled = Session::interrupted();
    session_.ended(failure_ ? "failed" : cancelled ? "cancelled" : "finished");
    for (const std::string& warning : reader_.decoder().warnings) session_.warn(warning);
    add_background();
    pictures_.finish();
    describe(cancelled, clock.seconds());
    output_.commit();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  /// One pass cannot be made again, so a bad frame ends it in good order.
  std::vector<media::Image> read() {
    try {
      return next_frames(reader_, frames_at_once());
    } catch (const io::FileError&) {
      if (!live_ || done_ == 0) throw;
      failure_ = std::current_exception();
      return {};
    }
  }

  /// Live, the first two seconds are learnt from together, and later frames wait a fifth of one.
  [[nodiscard]] Index frames_at_once() const {
    constexpr Index most_values = 50'000'000;
    const Index room = std::max<Index>(1, most_values / shape_.size());
    if (!live_) return detail::available_threads() * std::clamp<Index>(room / 4, 1, 4);
    const double wanted = done_ == 0 ? std::min(2 * rate_, 120.0) : std::min(rate_ / 5, 8.0);
    return std::clamp<Index>(static_cast<Index>(wanted), 1, room);
  }

  void add(const std::vector<media::Image>& frames) {
    const Index count = std::ssize(frames);
    const std::vector<SeparatedFrames> parts = model_.separate(
        frames, [&](Index j) { return arguments_.layers || pictures_.wants(done_ + j); });
    grey_ = grey_ && std::all_of(frames.begin(), frames.end(), is_grey);
    if (done_ == 0) start();
    add_files(frames, parts);
    std::string motion = done_ == 0 ? "frame,seconds,share\n" : "";
    for (Index j = 0; j < count; ++j, ++done_) {
      const double seconds = std::round(1e6 * time_of(frames[j])) / 1e6;
      motion += detail::join(done_ + 1, ',', std::setprecision(15), seconds, ',',
                             std::setprecision(6), model_.shares()[j], '\n');
      if (!pictures_.wants(done_)) continue;
      constexpr float mid_grey = 128;  // Dark things show on it, as well as light ones.
      const media::Image frame = range_.shown(frames[j]);
      pictures_.add(done_, {frame, range_.shown(picture_of(parts[j].background.data())),
                            cut_out(frame, parts[j].masks, mid_grey),
                            media::to_image(parts[j].masks.data(), {shape_.width, shape_.height})});
    }
    output_.append("motion.csv", motion);
    if (!live_) return;
    add_background();
    output_.publish_so_far();
  }

  /// Of the next frame: its own, unless that only differs from an even step by a container's
  /// rounding, or runs backward, as where two recordings were joined.
  double time_of(const media::Image& frame) {
    constexpr double rounding = 1e-3;
    const double even = last_own_time_ + static_cast<double>(done_ - last_own_frame_) / rate_;
    const double own = arguments_.rate ? even : frame.seconds.value_or(even - lost_) + lost_;
    if (own < even - 1 / rate_ - rounding) {
      lost_ += even - own;
    } else if (std::abs(own - even) > rounding) {
      last_own_frame_ = done_;
      return last_own_time_ = own;
    }
    return even;
  }

  void start() {
    if (reader_.depth() != media::Depth::eight) range_ = GreyRange::of(model_.model().background());
    if (live_) output_.clear_earlier_results();
  }

  void add_files(const std::vector<media::Image>& frames,
                 const std::vector<SeparatedFrames>& parts) {
    const Index kinds = arguments_.layers ? 3 : 1;
    std::vector<OutputFolder::File> files(kinds * frames.size());
    detail::for_each_range(std::ssize(frames), shape_.size(), [&](detail::Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        const std::string name = reader_.name(done_ + j);
        files[kinds * j] = {"mask/" + name + ".png",
                            media::encode_mask(parts[j].masks.data(), shape_)};
        if (!arguments_.layers) continue;
        files[kinds * j + 1] =
            file_of("background/" + name, picture_of(parts[j].background.data()));
        files[kinds * j + 2] = file_of("foreground/" + name, cut_out(frames[j], parts[j].masks, 0));
      }
    });
    output_.add_many(files);
  }

  /// Unless that of the last learning is there already.
  void add_background() {
    if (std::exchange(learnings_, report().learnings) == report().learnings) return;
    const media::Image picture = picture_of(model_.model().background().data());
    output_.add_many({file_of("background", picture)});
    if (picture.depth == media::Depth::real)
      output_.add_many({file_of("background", range_.shown(picture))});
  }

  void describe(bool cancelled, double seconds) {
    const media::Shape shape{shape_.width, shape_.height, grey_ ? 1 : 3};
    const std::string read_as = describe_frames(shape, reader_.depth(), done_);
    const double speed = static_cast<double>(done_) / seconds;
    Document& document = session_.report();
    document.set("read_as", read_as);
    document.set("frames", done_);
    document.set("width", Index{shape_.width});
    document.set("height", Index{shape_.height});
    document.set("rate", rate_);
    document.set("live", live_);
    document.set("rank", report().rank);
    document.set("cell_size", model_.model().cell_size());
    document.set("learnings", report().learnings);
    document.set("learning_seconds", report().seconds);
    document.set("seconds", seconds);
    document.set("frames_per_second", speed);
    session_.say(detail::join(cancelled ? "Cancelled after " : "Masked ", read_as, " in ",
                              rounded(seconds), " s, ", rounded(speed),
                              " frames a second. The background's changes have rank ",
                              report().rank, "."));
    model_.finish();
  }

  [[nodiscard]] const BackgroundReport& report() const { return model_.model().report(); }

  [[nodiscard]] media::Image picture_of(const float* values) const {
    return media::to_image(values, shape_, reader_.depth());
  }

  [[nodiscard]] OutputFolder::File file_of(const std::string& stem, media::Image image) const {
    if (grey_) image = media::with_channels(std::move(image), media::Channels::grey);
    return {stem + media::ending_for(image.depth), media::encode(image)};
  }

  Session& session_;
  const Arguments& arguments_;
  bool live_;
  OutputFolder output_;
  media::FrameReader reader_;
  media::Shape shape_;
  double rate_;
  FootageModel model_;
  Pictures pictures_;
  GreyRange range_;
  bool grey_ = true;  ///< Whether all frames so far were.
  std::exception_ptr failure_;
  Index done_ = 0;
  Index learnings_ = 0;
  Index last_own_frame_ = 0;
  double last_own_time_ = 0;
  double lost_ = 0;  ///< What the time stamps have run backward.
};

}  // namespace

void run_video(Session& session) {
  const detail::Stopwatch clock;
  const std::string& input = session.arguments().input;
  std::error_code absent;
  if (std::filesystem::is_regular_file(input, absent) &&
      io::detail::lower_case(std::filesystem::path(input).extension().string()) != ".gif")
    reject_single_image(input);
  keep_freed_memory();
  VideoRun(session).run(clock);
}

}  // namespace blws::cli
