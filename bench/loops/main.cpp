// What a Thresholder gains in loops that know nothing of it.
// bench_loops RATINGS PICTURES [LOOP ...], where PICTURES is the folder of OpenCV's sample data.

#include <fmt/core.h>

#include <memory>

#include "blws/io/ratings.hpp"
#include "loops.hpp"
#include "media/frames.hpp"

namespace {

using namespace loops;
using Loop = std::function<Outcome(const MakeSvd&)>;

/// A backend with no memory, told the last rank.
template <blws::SvdBackend Backend>
Svd afresh(bool verify) {
  const auto rank = std::make_shared<std::optional<Index>>();
  return {[=](const Operator& W, double tau) {
            LowRank X = blws::shrink_singular_values(W, tau, Backend(),
                                                     {.verify = verify, .expected_rank = *rank});
            *rank = X.rank();
            return X;
          },
          [=](const Operator& W, Index k) -> LowRank {
            return Backend().compute(W, {.count = k, .verify = verify});
          }};
}

Svd thresholder() {
  const auto shrink = std::make_shared<blws::Thresholder<>>();
  return {[=](const Operator& W, double tau) -> LowRank { return (*shrink)(W, tau); },
          [=](const Operator& W, Index k) -> LowRank { return shrink->truncate(W, k); }};
}

struct Run {
  Outcome outcome;
  double seconds = 0;  ///< In the SVD.
};

Run timed(const Loop& loop, const MakeSvd& make) {
  double seconds = 0;
  const auto clocked = [&](auto call) {
    return [&seconds, call](const Operator& W, auto number) {
      const blws::detail::Stopwatch clock;
      LowRank X = call(W, number);
      seconds += clock.seconds();
      return X;
    };
  };
  Outcome outcome = loop([&] {
    const Svd svd = make();
    return Svd{clocked(svd.shrink), clocked(svd.truncate)};
  });
  return {std::move(outcome), seconds};
}

Run median_of(std::vector<Run> runs) {
  std::sort(runs.begin(), runs.end(), [](auto& a, auto& b) { return a.seconds < b.seconds; });
  return runs[runs.size() / 2];
}

/// The two Lanczos methods run by turns, so that a busy spell of the machine slows both.
/// A dense SVD needs no verification, so its time includes none.
void compare(std::string_view name, const Loop& loop, bool with_dense_svd = true) {
  std::vector<Run> warm_runs;
  std::vector<Run> cold_runs;
  for (const blws::detail::Stopwatch all; all.seconds() < 30 && warm_runs.size() < 15;) {
    warm_runs.push_back(timed(loop, thresholder));
    cold_runs.push_back(timed(loop, [] { return afresh<blws::LanczosSvd<double>>(true); }));
  }
  const Run ours = median_of(std::move(warm_runs));
  const Run lanczos = median_of(std::move(cold_runs));
  const Run full = with_dense_svd ? timed(loop, [] { return afresh<blws::FullSvd<double>>(false); })
                                  : Run{lanczos.outcome, blws::detail::infinity};
  const Outcome& exact = full.outcome;
  const double apart = (ours.outcome.answer - exact.answer).norm() / exact.answer.norm();
  fmt::print(
      "| {} | {} | {:.3f} | {:.3f} | {:.3f} | {:.1f} | {:.2f} | {} | {} | {:.1e} | {:.1e} |\n",
      name, exact.rank, ours.seconds, lanczos.seconds, full.seconds, lanczos.seconds / ours.seconds,
      std::min(lanczos.seconds, full.seconds) / ours.seconds, ours.outcome.iterations,
      exact.iterations, apart, exact.tolerance);
  std::fflush(stdout);
}

Sparse as_sparse(const blws::Observations<double>& seen, double offset = 0) {
  std::vector<Eigen::Triplet<double>> triplets;
  seen.for_each(
      [&](Index i, Index j, double value) { triplets.emplace_back(i, j, value - offset); });
  Sparse M(seen.rows(), seen.cols());
  M.setFromTriplets(triplets.begin(), triplets.end());
  return M;
}

Sparse centred_ratings(const std::filesystem::path& path) {
  const auto seen = blws::io::read_ratings<double>(path).observations;
  return as_sparse(seen, Eigen::VectorXd::Map(seen.values().data(), seen.size()).mean());
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 3) throw std::invalid_argument("usage: bench_loops RATINGS PICTURES [LOOP ...]");
  const std::filesystem::path pictures = argv[2];
  const auto asked = [&](std::string_view name) {
    return argc == 3 || std::find(argv + 3, argv + argc, name) != argv + argc;
  };
  fmt::print(
      "| loop | rank | Thresholder, seconds in the SVD | LanczosSvd | FullSvd | gain over Lanczos "
      "| over the better | iterations | with an exact SVD | answers apart | loop's tolerance |\n"
      "|---|---|---|---|---|---|---|---|---|---|---|\n");
  if (asked("rpca")) {
    const MatrixXd D = planted::Corrupted(1000, 1000, 50, 0.1).D;
    compare("rpca", [&](const MakeSvd& make) { return robust_pca(D, make()); });
  }
  if (asked("soft-impute")) {
    const Sparse M = centred_ratings(argv[1]);
    const double lambda = spectral_norm(blws::SparseOperator(M)) / 4;
    compare("soft-impute", [&](const MakeSvd& make) { return soft_impute(M, lambda, make()); });
  }
  if (asked("lrr")) {
    const MatrixXd X = union_of_subspaces(200, 800);
    compare("lrr", [&](const MakeSvd& make) { return low_rank_representation(X, 0.1, make()); });
  }
  if (asked("cadzow")) {
    const Eigen::VectorXd signal = noisy_tones(2000, 5);
    compare("cadzow", [&](const MakeSvd& make) { return cadzow(signal, 10, make()); });
  }
  if (asked("halrtc")) {
    const auto photo =
        blws::media::read_image(pictures / "fruits.jpg", blws::media::Channels::colour);
    const Eigen::VectorXd pixels =
        Eigen::VectorXf::Map(photo.pixels.data(), std::ssize(photo.pixels)).cast<double>();
    compare("halrtc", [&](const MakeSvd& make) { return halrtc(pixels, photo.shape.width, make); });
  }
  if (asked("svt")) {
    const Sparse M =
        as_sparse(planted::Sampled(2000, 2000, 10, planted::oversampled(2000, 10, 6)).seen);
    compare(
        "svt", [&](const MakeSvd& make) { return svt(M, make()); }, false);
  }
  if (asked("douglas-rachford")) {
    const Sparse M =
        as_sparse(planted::Sampled(1000, 1000, 20, planted::oversampled(1000, 20, 6)).seen);
    compare("douglas-rachford", [&](const MakeSvd& make) { return douglas_rachford(M, make()); });
  }
  const auto footage = [&] {
    return blws::media::read_frames(pictures / "vtest.avi", {.frames = 400, .max_width = 96})
        .matrix<double>();
  };
  if (asked("apg")) {
    const MatrixXd D = footage();
    compare("apg", [&](const MakeSvd& make) { return accelerated_pca(D, 5, make()); });
  }
  if (asked("godec")) {
    const MatrixXd D = footage();
    compare("godec", [&](const MakeSvd& make) { return godec(D, 3, 10, make()); });
  }
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
