#include "input/footage_model.hpp"

namespace blws::cli {
namespace {

Mask read_region(const Arguments& arguments, const media::Shape& shape) {
  if (arguments.region.empty()) return {};
  media::Image image = media::read_image(arguments.region);
  // What is transparent is left out; but it is what counts where only black was painted over it.
  const std::vector<float> opacity = media::read_opacity(arguments.region);
  std::transform(opacity.begin(), opacity.end(), image.pixels.begin(), image.pixels.begin(),
                 std::multiplies<>());
  if (*std::max_element(image.pixels.begin(), image.pixels.end()) == 0) {
    std::transform(opacity.begin(), opacity.end(), image.pixels.begin(),
                   [](float share) { return share < 0.5F ? 255.0F : 0.0F; });
  }
  const auto fits = [&](double scale, double slack) {
    return std::abs(image.shape.width * scale - shape.width) <= slack &&
           std::abs(image.shape.height * scale - shape.height) <= slack;
  };
  if (!fits(1, 0) && !(arguments.scale && fits(*arguments.scale, 1))) {
    throw io::FileError(detail::join(arguments.region, ": is ", image.shape.width, " x ",
                                     image.shape.height, ", but the frames are ", shape.width,
                                     " x ", shape.height));
  }
  image = media::resized(std::move(image), shape.width, shape.height);
  const float brightest = *std::max_element(image.pixels.begin(), image.pixels.end());
  if (brightest == 0) throw io::FileError(arguments.region + ": is all black, so nothing is left");
  Mask region(shape.height, shape.width);
  for (Index y = 0; y < shape.height; ++y) {  // The black of a JPEG is not quite 0.
    for (Index x = 0; x < shape.width; ++x)
      region(y, x) = image.pixels[image.shape.at(y, x)] > brightest / 10;
  }
  return region;
}

BackgroundModel<> new_model(const Arguments& arguments, const media::Shape& shape) {
  return {shape.width, shape.height, shape.channels,
          BackgroundOptions{.region = read_region(arguments, shape),
                            .min_size = arguments.min_size,
                            .cell_size = arguments.cell_size},
          BlwsSvd<float>({.seed = arguments.seed})};
}

}  // namespace

std::vector<media::Image> next_frames(media::FrameReader& reader, Index count) {
  std::vector<media::Image> frames;
  for (std::optional<media::Image> image; std::ssize(frames) < count && (image = reader.next());)
    frames.push_back(std::move(*image));
  return frames;
}

FootageModel::FootageModel(Session& session, const media::Shape& shape, bool live,
                           Index expected_frames)
    : session_(session), live_(live), model_(new_model(session.arguments(), shape)) {
  // Whole frames on their way and in the sample; and the cells of the sample, its fit and the
  // basis.
  const auto cell = static_cast<double>(model_.cell_size());
  const double frames = 24 + 160 / (cell * cell);
  io::detail::Source{session.arguments().input}.require_memory(
      frames * sizeof(float) * static_cast<double>(shape.size()),
      "without a lower --scale, the background model");
  if (!live) learn_from_the_input(shape, expected_frames);
}

void FootageModel::learn_from_the_input(const media::Shape& shape, Index expected_frames) {
  const Arguments& arguments = session_.arguments();
  media::FrameOptions options = frame_options(arguments, media::Channels{shape.channels});
  const auto read = [&] {
    media::FrameReader reader(arguments.input, options);
    while (const std::optional<media::Image> image = reader.next()) {
      model_.add(as_column(*image).map());
      session_.show_progress("learning from " + counted(model_.report().frames, "frame"));
    }
  };
  options.sample = media::spread_sample(expected_frames, BackgroundOptions().sample);
  read();
  if (2 * model_.report().frames < std::ssize(options.sample)) {
    model_ = new_model(arguments, shape);  // The input is far shorter than it says.
    options.sample.clear();
    read();
  }
  model_.learn();
  session_.show_progress("");
  warn_of_misfit();
}

std::vector<SeparatedFrames> FootageModel::separate(
    const std::vector<media::Image>& frames, detail::FunctionRef<bool(Index)> wants_background) {
  const Index count = std::ssize(frames);
  const Index values = frames.at(0).shape.size();
  MaskFrames live_masks;
  if (live_) {
    Matrix<float> columns(values, count);
    for (Index j = 0; j < count; ++j) std::copy_n(frames[j].pixels.data(), values, &columns(0, j));
    live_masks = model_.apply(columns);
    // A few seconds show too little to tell a crowd or a gust from a moving camera.
    constexpr Index lasting = 500;
    misfit_frames_ = model_.report().misfit == BackgroundMisfit::none ? 0 : misfit_frames_ + count;
    if (misfit_frames_ >= lasting) warn_of_misfit();
  }
  std::vector<SeparatedFrames> parts(count);
  shares_.resize(count);
  detail::for_each_range(count, 10 * values, [&](detail::Range r) {
    for (Index j = r.begin; j < r.end(); ++j) {
      MaskFrames& mask = parts[j].masks;
      if (wants_background(j)) {
        parts[j] = model_.separate(as_column(frames[j]).map());
      } else {
        mask = live_ ? MaskFrames(live_masks.col(j)) : model_.mask(as_column(frames[j]).map());
      }
      shares_[j] = media::share_marked(mask.data(), mask.size());
    }
  });
  sum_of_shares_ = std::accumulate(shares_.begin(), shares_.end(), sum_of_shares_);
  frames_ += count;
  return parts;
}

void FootageModel::warn_of_misfit() {
  const BackgroundMisfit misfit = model_.report().misfit;
  if (misfit == BackgroundMisfit::none || std::exchange(warned_, true)) return;
  session_.show_progress("");
  session_.warn(detail::join("the background model does not fit: ", to_string(misfit),
                             ", so do not rely on the masks"));
}

void FootageModel::finish() {
  constexpr Index few = 10;
  warn_of_misfit();
  if (frames_ < few)
    session_.warn(counted(frames_, "frame is", "frames are") + " too few to tell what moves");
  const double share = sum_of_shares_ / static_cast<double>(frames_);
  session_.report().set("mask_share", share);
  session_.report().set("background_fits", !warned_);
  session_.say("The masks cover " + rounded(100 * share) + "% of the pixels.");
}

}  // namespace blws::cli
