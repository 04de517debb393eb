// Warm windows beside cold ones, and beside the batch solve, on 300 frames:
//   bench_video FOOTAGE

#include <fmt/core.h>

#include <blws/blws.hpp>

#include "media/frames.hpp"

namespace {

using Frames = blws::Matrix<float>;

struct Run {
  Frames background;
  blws::StreamReport report;
};

Run streamed(const Frames& frames, const blws::StreamOptions& options) {
  blws::RobustPcaStream<blws::AutoSvd<float>> stream(options);
  const Frames most = stream.push(frames).background;
  const Frames rest = stream.flush().background;
  return {blws::detail::side_by_side<float>(most, rest), stream.report()};
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) throw std::invalid_argument("usage: bench_video FOOTAGE");
  const Frames frames =
      blws::media::read_frames(argv[1], {.frames = 300, .max_width = 320}).matrix<float>();
  const double noise =
      blws::estimate_noise(frames.leftCols(std::min<blws::Index>(100, frames.cols())));
  const Frames batch = blws::robust_pca(frames, {.noise = noise}).low_rank.dense();
  fmt::print(
      "| step | start | seconds | iterations a window | from 30 iterations a window | from the "
      "batch "
      "solve |\n|---|---|---|---|---|---|\n");
  for (const blws::Index step : {50, 10}) {
    const Run exact =
        streamed(frames, {.step = step, .noise = noise, .tolerance = 0, .max_iterations = 30});
    for (const bool warm : {true, false}) {
      const Run run = streamed(frames, {.step = step, .noise = noise, .warm_start = warm});
      const auto distance = [&](const Frames& other) {
        return 100 * (run.background - other).cast<double>().norm() / other.cast<double>().norm();
      };
      fmt::print("| {} | {} | {:.2f} | {:.1f} | {:.3f}% | {:.2f}% |\n", step,
                 warm ? "warm" : "cold", run.report.total.seconds,
                 static_cast<double>(run.report.total.iterations) /
                     static_cast<double>(run.report.windows),
                 distance(exact.background), distance(batch));
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
