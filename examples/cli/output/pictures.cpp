#include "output/pictures.hpp"

#include "blws/kernels/threads/parallel.hpp"

namespace blws::cli {
namespace {

constexpr const char* video_name = "video.mp4";
constexpr Index most_samples = 10;

}  // namespace

GreyRange GreyRange::of(detail::In<float> frames) {
  GreyRange range{detail::infinity, -detail::infinity};
  for (Index j = 0; j < frames.cols(); ++j) {
    for (Index i = 0; i < frames.rows(); ++i)
      range = {std::fmin(range.black, frames(i, j)), std::fmax(range.white, frames(i, j))};
  }
  return {range.black, range.white > range.black ? range.white : range.black + 1};
}

media::Image GreyRange::shown(media::Image image) const {
  image.depth = media::Depth::eight;
  const double factor = 255 / (white - black);
  if (black == 0 && factor == 1) return image;
  for (float& value : image.pixels) value = static_cast<float>((value - black) * factor);
  return image;
}

std::vector<std::string> Pictures::names(const Arguments& arguments) {
  std::vector<std::string> names = {"overview.png"};
  if (arguments.video) names.emplace_back(video_name);
  return names;
}

Pictures::Pictures(const Arguments& arguments, OutputFolder& output, media::Shape shape,
                   const std::string& rate, Index expected)
    : output_(output), shape_(shape), stride_(1 + expected / (most_samples - 1)) {
  if (!arguments.video) return;
  video_.emplace(output.reserve(video_name),
                 media::Shape{3 * shape.width, shape.height, shape.channels}, rate);
}

void Pictures::add(Index frame, Views views) {
  if (video_ && !output_.attempt(video_name, [&] { add_to_video(views); })) video_.reset();
  if (frame % stride_ == 0) add_to_overview(std::move(views));
}

void Pictures::add_to_video(const Views& views) {
  const Index line = shape_.at(1, 0);
  media::Image wide{{3 * shape_.width, shape_.height, shape_.channels},
                    std::vector<float>(3 * shape_.size())};
  for (Index k = 0; k < Index{3} * shape_.height; ++k)
    std::copy_n(&views[k % 3].pixels[k / 3 * line], line, &wide.pixels[k * line]);
  video_->add(wide);
}

void Pictures::add_to_overview(Views views) {
  const int width = std::min(shape_.width, media::widest_tile);
  const auto height = std::max(1, static_cast<int>(Index{shape_.height} * width / shape_.width));
  detail::for_each_range(std::ssize(views), shape_.size(), [&](detail::Range r) {
    for (Index k = r.begin; k < r.end(); ++k) {
      views[k] = media::with_channels(media::resized(std::move(views[k]), width, height),
                                      media::Channels{shape_.channels});
    }
  });
  samples_.push_back(std::move(views));
  if (std::ssize(samples_) < most_samples) return;
  for (Index k = 1; k < most_samples / 2; ++k) samples_[k] = std::move(samples_[2 * k]);
  samples_.resize(most_samples / 2);
  stride_ *= 2;
}

void Pictures::finish() {
  if (video_) output_.attempt(video_name, [&] { video_->finish(); });
  std::vector<Views> rows(samples_.at(samples_.size() - 1).size());  // The masks may have ended.
  for (const Index j : media::overview_frames(std::ssize(samples_))) {
    for (std::size_t k = 0; k < rows.size(); ++k) rows[k].push_back(samples_[j][k]);
  }
  output_.attempt("overview.png", [&] {
    output_.add_many({{"overview.png", media::encode_png(media::overview(rows))}});
  });
}

}  // namespace blws::cli
