// Separates moving things from their background with Robust PCA.
#include <blws/solvers/foreground_mask.hpp>
#include <blws/solvers/robust_pca.hpp>
#include <iomanip>
#include <iostream>

#include "media/frames.hpp"
#include "scene.hpp"
#include "settings.hpp"

namespace {

namespace media = blws::media;
using Frames = blws::Matrix<double>;
using Fit = blws::RobustPca<double>;

void draw(const std::string& path, media::Shape shape, const Frames& frames, const Fit& fit,
          double white = 255) {
  const Frames background = fit.low_rank.dense();
  const blws::MaskFrames masks =
      blws::ForegroundMask(shape.width, shape.height)(frames, background);
  const auto shown = [&](const double* values) {
    media::Image image = media::magnitudes(media::to_image(values, shape));
    for (float& value : image.pixels) value *= static_cast<float>(255 / white);
    return image;
  };
  std::vector<std::vector<media::Image>> rows(4);
  for (const blws::Index j : media::overview_frames(frames.cols())) {
    rows[0].push_back(shown(&frames(0, j)));
    rows[1].push_back(shown(&background(0, j)));
    rows[2].push_back(shown(&fit.sparse(0, j)));
    rows[3].push_back(media::to_image(&masks(0, j), shape));
  }
  media::write_png(path, media::overview(rows));
  std::cout << "Wrote " << path
            << ": the frames, their background, their foreground and its mask.\n";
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
    Fit fit = blws::robust_pca(scene.frames, options, backend);
    const double error = (fit.low_rank.dense() - scene.background).norm() / scene.background.norm();
    std::cout << std::left << std::setw(11) << name << std::right << std::fixed
              << std::setprecision(2) << std::setw(9) << fit.report.seconds << std::setw(12)
              << fit.report.iterations << std::setw(6) << fit.report.rank << std::scientific
              << std::setprecision(1) << std::setw(18) << error << "  "
              << blws::to_string(fit.report.status) << '\n'
              << std::flush;
    converged = converged && fit.report.converged();
    return fit;
  };
  run("FullSvd", blws::FullSvd<double>());
  run("LanczosSvd", blws::LanczosSvd<double>());
  const Fit fit = run("BlwsSvd", blws::BlwsSvd<double>());
  std::cout << '\n';
  draw(settings.out, shape, scene.frames, fit);
  return converged;
}

bool separate_file(const demo::Settings& settings) {
  std::error_code absent;
  if (std::filesystem::equivalent(settings.file, settings.out, absent)) {
    blws::detail::reject("--out would overwrite the input");
  }
  media::FrameOptions reading{
      .frames = settings.frames, .scale = settings.scale.value_or(1), .bytes_per_value = 33};
  if (!settings.scale) reading.max_width = 192;
  const media::Frames video = media::read_frames(settings.file, reading);
  for (const std::string& warning : video.warnings)
    std::cerr << "blws: warning: " << warning << '\n';
  const Frames frames = video.matrix<double>();
  std::cout << "Read " << frames.cols() << " frames of " << video.shape().width << " x "
            << video.shape().height << ".\n"
            << std::flush;

  const Fit fit = blws::robust_pca(frames, {.noise = settings.noise.value_or(2)});
  std::cout << "Robust PCA: " << blws::to_string(fit.report.status) << " after "
            << fit.report.iterations << " iterations and " << std::fixed << std::setprecision(2)
            << fit.report.seconds << " s, with a background of rank " << fit.report.rank << ".\n";
  const bool deep = video.images[0].depth != media::Depth::eight;
  draw(settings.out, video.shape(), frames, fit,
       deep ? *std::max_element(frames.data(), frames.data() + frames.size()) : 255);
  return fit.report.converged();
}

}  // namespace

int main(int argc, char** argv) try {
  const demo::Settings settings = demo::parse_settings({argv + 1, argv + argc});
  if (settings.help) {
    std::cout << demo::usage;
    return 0;
  }
  return (settings.file.empty() ? compare_backends(settings) : separate_file(settings)) ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
