#include "output/footage.hpp"

namespace blws::cli {
namespace {

constexpr const char* video_name = "video.mp4";

/// Deep frames and arrays may be in any units, so they are stretched.
GreyRange stretched_range(detail::In<float> frames) {
  GreyRange range{detail::infinity, -detail::infinity};
  for (Index j = 0; j < frames.cols(); ++j) {
    for (Index i = 0; i < frames.rows(); ++i)
      range = {std::fmin(range.black, frames(i, j)), std::fmax(range.white, frames(i, j))};
  }
  return {range.black, range.white > range.black ? range.white : range.black + 1};
}

}  // namespace

std::vector<std::string> Footage::names(const Arguments& arguments) {
  std::vector<std::string> names = {"low_rank", "sparse", "overview.png"};
  if (arguments.mask) names.emplace_back("mask");
  if (arguments.video) names.emplace_back(video_name);
  return names;
}

Footage::Footage(Session& session, OutputFolder& output, const Input& input)
    : session_(session), output_(output), input_(input), shape_(*input.frame_shape) {
  if (input.format == Format::frames && input.depth == media::Depth::eight) range_.emplace();
  if (session.arguments().mask) mask_.emplace(shape_.width, shape_.height, shape_.channels);
  if (!session.arguments().video) return;
  video_.emplace(output.reserve(video_name),
                 media::Shape{3 * shape_.width, shape_.height, shape_.channels},
                 input.reader ? input.reader->decoder().rate() : "25");
}

media::Image Footage::shown(const float* values, double black) const {
  media::Image image = media::to_image(values, shape_);
  const double factor = 255 / (range_->white - range_->black);
  if (black == 0 && factor == 1) return image;
  for (float& value : image.pixels) value = static_cast<float>((value - black) * factor);
  return image;
}

std::string Footage::name(Index frame) const {
  return input_.reader ? input_.reader->name(frame) : media::numbered_name(frame);
}

void Footage::add(Index first, detail::In<float> frames, detail::In<float> background,
                  detail::In<float> sparse) {
  if (frames.cols() == 0) return;
  if (!range_) range_ = stretched_range(frames);
  const MaskFrames masks = mask_ ? (*mask_)(frames.map(), background.map()) : MaskFrames();
  const auto views_of = [&](Index j) {
    Views views = {shown(frames.column(j), range_->black),
                   shown(background.column(j), range_->black),
                   media::magnitudes(shown(sparse.column(j), 0))};
    if (mask_)
      views.push_back(
          media::with_channels(media::to_image(&masks(0, j), {shape_.width, shape_.height}),
                               media::Channels{shape_.channels}));
    return views;
  };
  const bool own_depth = input_.format == Format::frames;
  const std::string ending = media::ending_for(input_.depth);
  const Index kinds = mask_ ? 3 : 2;
  std::vector<OutputFolder::File> files(kinds * frames.cols());
  std::vector<Index> moving(frames.cols());
  detail::for_each_range(frames.cols(), 10 * frames.rows(), [&](detail::Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      const auto encoded = [&](const float* values, double black, bool as_sizes) {
        media::Image image =
            own_depth ? media::to_image(values, shape_, input_.depth) : shown(values, black);
        return media::encode(as_sizes ? media::magnitudes(std::move(image)) : std::move(image));
      };
      files[kinds * j] = {"low_rank/" + name(first + j) + ending,
                          encoded(background.column(j), range_->black, false)};
      files[kinds * j + 1] = {"sparse/" + name(first + j) + ending,
                              encoded(sparse.column(j), 0, true)};
      if (!mask_) continue;
      files[kinds * j + 2] = {"mask/" + name(first + j) + ".png",
                              media::encode_png(&masks(0, j), {shape_.width, shape_.height})};
      moving[j] = std::count(&masks(0, j), &masks(0, j) + masks.rows(), 255);
    }
  });
  output_.add_many(files);
  for (Index j = 0; j < frames.cols(); ++j, ++frames_) {
    moving_pixels_ += moving[j];
    if (video_) add_to_video(views_of(j));
    if (frames_ % stride_ == 0) add_to_overview(views_of(j));
  }
}

void Footage::add_to_video(const Views& views) {
  const Index line = shape_.at(1, 0);
  media::Image wide{{3 * shape_.width, shape_.height, shape_.channels},
                    std::vector<float>(3 * shape_.size())};
  for (Index k = 0; k < Index{3} * shape_.height; ++k)
    std::copy_n(&views[k % 3].pixels[k / 3 * line], line, &wide.pixels[k * line]);
  video_->add(wide);
}

void Footage::add_to_overview(const Views& views) {
  constexpr std::size_t most_samples = 10;
  const int width = std::min(shape_.width, media::widest_tile);
  const auto height = std::max(1, static_cast<int>(Index{shape_.height} * width / shape_.width));
  Views& small = samples_.emplace_back();
  for (const media::Image& view : views) small.push_back(media::resized(view, width, height));
  if (samples_.size() < most_samples) return;
  for (std::size_t k = 1; k < most_samples / 2; ++k) samples_[k] = std::move(samples_[2 * k]);
  samples_.resize(most_samples / 2);
  stride_ *= 2;
}

void Footage::finish() {
  if (video_) video_->finish();
  std::vector<Views> rows(samples_.at(0).size());
  for (const Index j : media::overview_frames(std::ssize(samples_))) {
    for (std::size_t k = 0; k < rows.size(); ++k) rows[k].push_back(samples_[j][k]);
  }
  output_.add_many({{"overview.png", media::encode_png(media::overview(rows))}});
  if (!mask_) return;
  const double share = static_cast<double>(moving_pixels_) / shape_.width / shape_.height /
                       static_cast<double>(frames_);
  session_.report().set("mask_share", share);
  session_.say("The masks cover " + rounded(100 * share) + "% of the pixels.");
}

}  // namespace blws::cli
