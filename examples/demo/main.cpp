// Separates moving things from their background.
#include <blws/solvers/background.hpp>
#include <blws/solvers/robust_pca.hpp>
#include <iomanip>
#include <iostream>

#include "media/frames.hpp"
#include "scene.hpp"
#include "settings.hpp"

namespace {

namespace media = blws::media;
using Fit = blws::RobustPca<double>;

/// Learns the background from all the frames, and draws five of them.
void draw(const std::string& path, media::Shape shape, const blws::Matrix<float>& frames,
          float white = 255) {
  blws::BackgroundModel model(shape.width, shape.height, shape.channels);
  model.add(frames);
  model.learn();
  const blws::BackgroundReport& report = model.report();
  std::cout << "The background model learnt changes of rank " << report.rank << " in " << std::fixed
            << std::setprecision(2) << report.seconds << " s.\n";
  if (report.misfit != blws::BackgroundMisfit::none)
    std::cerr << "blws: warning: it does not fit: " << to_string(report.misfit) << '\n';
  const auto shown = [&](const float* values) {
    media::Image image = media::to_image(values, shape);
    for (float& value : image.pixels) value *= 255 / white;
    return image;
  };
  std::vector<std::vector<media::Image>> rows(3);
  for (const blws::Index j : media::overview_frames(frames.cols())) {
    const blws::SeparatedFrames parts = model.separate(frames.col(j));
    rows[0].push_back(shown(&frames(0, j)));
    rows[1].push_back(shown(parts.background.data()));
    rows[2].push_back(
        media::with_channels(media::to_image(parts.masks.data(), {shape.width, shape.height}),
                             media::Channels{shape.channels}));
  }
  media::write_png(path, media::overview(rows));
  std::cout << "Wrote " << path << ": the frames, their background, and the masks of what moves.\n";
}

bool compare_backends(const demo::Settings& settings) {
  const double scale = settings.scale.value_or(0.5);
  const media::Shape shape{static_cast<int>(std::lround(192 * scale)),
                           static_cast<int>(std::lround(144 * scale))};
  blws::io::detail::Source{"the scene"}.require_matrix_memory(shape.size(), settings.frames,
                                                              7 * sizeof(double));
  const demo::Scene scene = demo::make_scene(shape, settings.frames);
  std::cout << "A generated street: " << settings.frames << " frames of " << shape.width << " x "
            << shape.height << ", with a background of rank 3.\n\n"
            << "backend      seconds  iterations  rank  background error  status\n";
  const blws::RobustPcaOptions options{.noise = settings.noise.value_or(0)};
  bool converged = true;
  const auto run = [&](const char* name, auto backend) {
    const Fit fit = blws::robust_pca(scene.frames, options, backend);
    const double error = (fit.low_rank.dense() - scene.background).norm() / scene.background.norm();
    std::cout << std::left << std::setw(11) << name << std::right << std::fixed
              << std::setprecision(2) << std::setw(9) << fit.report.seconds << std::setw(12)
              << fit.report.iterations << std::setw(6) << fit.report.rank << std::scientific
              << std::setprecision(1) << std::setw(18) << error << "  "
              << blws::to_string(fit.report.status) << '\n'
              << std::flush;
    converged = converged && fit.report.converged();
  };
  run("FullSvd", blws::FullSvd<double>());
  run("LanczosSvd", blws::LanczosSvd<double>());
  run("BlwsSvd", blws::BlwsSvd<double>());
  std::cout << '\n';
  draw(settings.out, shape, scene.frames.cast<float>());
  return converged;
}

void separate_file(const demo::Settings& settings) {
  std::error_code absent;
  if (std::filesystem::equivalent(settings.file, settings.out, absent)) {
    blws::detail::reject("--out would overwrite the input");
  }
  media::FrameOptions reading{.frames = settings.frames,
                              .scale = settings.scale.value_or(1),
                              .channels = media::Channels::colour};
  if (!settings.scale) reading.max_width = media::widest_tile;
  const media::Frames video = media::read_frames(settings.file, reading);
  for (const std::string& warning : video.warnings)
    std::cerr << "blws: warning: " << warning << '\n';
  const blws::Matrix<float> frames = video.matrix<float>();
  std::cout << "Read " << frames.cols() << " frames of " << video.shape().width << " x "
            << video.shape().height << ".\n"
            << std::flush;

  const bool deep = video.images[0].depth != media::Depth::eight;
  draw(settings.out, video.shape(), frames,
       deep ? *std::max_element(frames.data(), frames.data() + frames.size()) : 255);
}

}  // namespace

int main(int argc, char** argv) try {
  const demo::Settings settings = demo::parse_settings({argv + 1, argv + argc});
  if (settings.help) {
    std::cout << demo::usage;
    return 0;
  }
  if (settings.file.empty()) return compare_backends(settings) ? 0 : 1;
  if (settings.noise) std::cerr << "blws: warning: the noise of a FILE is measured, not given\n";
  separate_file(settings);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
