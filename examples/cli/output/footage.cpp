#include "output/footage.hpp"

namespace blws::cli {

std::vector<std::string> Footage::names(const Arguments& arguments) {
  std::vector<std::string> names = Pictures::names(arguments);
  names.insert(names.end(), {"low_rank", "sparse"});
  if (arguments.mask) names.emplace_back("mask");
  return names;
}

Footage::Footage(Session& session, OutputFolder& output, const Input& input)
    : output_(output),
      input_(input),
      shape_(*input.frame_shape),
      cleans_(session.arguments().command == "clean" && input.format == Format::frames),
      pictures_(session.arguments(), output, shape_,
                input.reader ? input.reader->decoder().rate() : "25",
                input.window > 0 ? 0 : input.info.cols) {
  const Arguments& arguments = session.arguments();
  if (input.format == Format::frames && input.depth == media::Depth::eight) range_.emplace();
  if (!arguments.mask) return;
  if (media::is_stream(arguments.input)) {
    model_.emplace(session, shape_, true, 0);
    return;
  }
  in_colour_.emplace(arguments.input, frame_options(arguments, media::Channels::colour));
  model_.emplace(session, in_colour_->shape(), false, in_colour_->expected_frames());
}

std::string Footage::name(Index frame) const {
  return input_.reader ? input_.reader->name(frame) : media::numbered_name(frame);
}

std::vector<MaskFrames> Footage::masks_of(detail::In<float> frames) {
  const Index at_once = in_colour_ ? 8 : frames.cols();  // One pass starts best from many frames.
  std::vector<MaskFrames> masks;
  for (Index first = 0; first < frames.cols(); first += at_once) {
    const Index count = std::min(at_once, frames.cols() - first);
    std::vector<media::Image> images;
    if (in_colour_) images = next_frames(*in_colour_, count);
    for (Index j = first; j < first + count && !in_colour_; ++j)
      images.push_back(media::to_image(frames.column(j), shape_));
    if (std::ssize(images) < count) input_.source.fail("changed while it was read");
    for (SeparatedFrames& part : model_->separate(images, [](Index) { return false; }))
      masks.push_back(std::move(part.masks));
  }
  return masks;
}

void Footage::add(Index first, detail::In<float> frames, detail::In<float> background,
                  detail::In<float> sparse) {
  if (frames.cols() == 0) return;
  if (!range_) range_ = GreyRange::of(frames);
  const GreyRange sizes{0, range_->white - range_->black};
  std::vector<MaskFrames> masks;
  if (model_ && !output_.attempt("mask/", [&] { masks = masks_of(frames); })) model_.reset();
  const auto picture = [&](detail::In<float> part, Index j) {
    return media::to_image(part.column(j), shape_, input_.depth);
  };
  const std::string ending = media::ending_for(input_.depth);
  const Index kinds = model_ || cleans_ ? 3 : 2;
  std::vector<OutputFolder::File> files(kinds * frames.cols());
  detail::for_each_range(frames.cols(), 10 * frames.rows(), [&](detail::Range r) {
    const auto encoded = [&](const media::Image& image, const GreyRange& range) {
      return input_.format == Format::frames ? media::encode(image)
                                             : media::encode(range.shown(image));
    };
    for (Index j = r.begin; j < r.end(); ++j) {
      files[kinds * j] = {"low_rank/" + name(first + j) + ending,
                          encoded(picture(background, j), *range_)};
      files[kinds * j + 1] = {"sparse/" + name(first + j) + ending,
                              encoded(media::magnitudes(picture(sparse, j)), sizes)};
      if (cleans_) {
        std::vector<float> cleaned(frames.column(j), frames.column(j) + frames.rows());
        for (Index i = 0; i < frames.rows(); ++i) {
          if (sparse(i, j) != 0 || std::isnan(cleaned[i])) cleaned[i] = background(i, j);
        }
        files[kinds * j + 2] = {
            "cleaned/" + name(first + j) + ending,
            media::encode(media::to_image(cleaned.data(), shape_, input_.depth))};
      }
      if (!model_) continue;
      files[kinds * j + 2] = {"mask/" + name(first + j) + ".png",
                              media::encode_mask(masks[j].data(), shape_)};
    }
  });
  output_.add_many(files);
  for (Index j = 0; j < frames.cols(); ++j) {
    if (!pictures_.wants(first + j)) continue;
    Pictures::Views views = {range_->shown(picture(frames, j)),
                             range_->shown(picture(background, j)),
                             sizes.shown(media::magnitudes(picture(sparse, j)))};
    if (model_) views.push_back(media::to_image(masks[j].data(), {shape_.width, shape_.height}));
    pictures_.add(first + j, std::move(views));
  }
}

void Footage::add_all(const std::array<FrameSource, 3>& sources) {
  constexpr Index at_once = 50;
  const Index blocks = std::max<Index>(1, input_.info.cols / at_once);
  for (Index block = 0; block < blocks; ++block) {
    const detail::Range r = detail::split(input_.info.cols, block, blocks);
    const auto gathered = [&](const FrameSource& source) {
      Matrix<float> frames(input_.info.rows, r.size);
      for (Index j = 0; j < r.size; ++j) {
        std::vector<double> column(input_.info.rows);
        source(r.begin + j, column.data() + input_.band.first);
        team::sum(column);
        std::copy(column.begin(), column.end(), &frames(0, j));
      }
      return frames;
    };
    const std::array parts{gathered(sources[0]), gathered(sources[1]), gathered(sources[2])};
    team::on_leader([&] { add(r.begin, parts[0], parts[1], parts[2]); });
  }
  team::on_leader([&] { finish(); });
}

void Footage::finish() {
  pictures_.finish();
  if (model_) model_->finish();
}

}  // namespace blws::cli
