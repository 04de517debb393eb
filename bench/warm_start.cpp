// Where five kinds of solve spend their time, and what the SVD's warm start gains in each:
//   bench_warm_start FOOTAGE TABLE

#include "blws/io/table.hpp"
#include "harness.hpp"
#include "media/frames.hpp"

namespace {

using namespace bench;

/// A backend with a stopwatch, which may be made to forget all between calls.
template <blws::SvdBackend Backend>
struct Watched {
  using Scalar = typename Backend::Scalar;

  bool warm = true;
  double* seconds = nullptr;
  Backend backend{};

  blws::PartialSvd<Scalar> compute(const blws::OperatorRef<Scalar>& A,
                                   const blws::SvdRequest& request) {
    const blws::detail::Stopwatch clock;
    if (!warm) reset();
    blws::PartialSvd<Scalar> svd = backend.compute(A, request);
    *seconds += clock.seconds();
    return svd;
  }

  void warm_start(const blws::LowRank<Scalar>& X) { backend.warm_start(X); }
  void reset() { backend.reset(); }
  [[nodiscard]] static bool any_route() { return true; }
};

/// Warm and cold runs take turns, and the median of three counts.
template <blws::SvdBackend Backend = blws::AutoSvd<double>>
void compare(std::string_view work,
             const std::type_identity_t<std::function<void(Watched<Backend>)>>& solve) {
  using Times = std::pair<double, double>;  // In all, and in the backend.
  std::array<std::array<Times, 3>, 2> times{};
  for (std::size_t run = 0; run < 6; ++run) {
    Times& time = times[run % 2][run / 2];
    const blws::detail::Stopwatch clock;
    solve({run % 2 == 0, &time.second});
    time.first = clock.seconds();
  }
  for (auto& runs : times) std::sort(runs.begin(), runs.end());
  const auto [warm, in_backend] = times[0][1];
  const double cold = times[1][1].first;
  fmt::print("| {} | {:.2f} | {:.0f}% | {:.2f} | {:.2f} |\n", work, warm, 100 * in_backend / warm,
             cold, cold / warm);
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 3) throw std::invalid_argument("usage: bench_warm_start FOOTAGE TABLE");
  fmt::print("| work | seconds | in the SVD | seconds, cold | gain |\n|---|---|---|---|---|\n");

  const planted::Corrupted square(1000, 1000, 100, 0.1);
  compare("square", [&](auto svd) { blws::robust_pca(square.D, {}, svd); });
  compare("square, plain ADM",
          [&](auto svd) { blws::robust_pca(square.D, {.factor_steps = 0}, svd); });

  const Eigen::MatrixXd tall =
      blws::media::read_frames(argv[1], {.frames = 200, .max_width = 192}).matrix<double>();
  compare("tall", [&](auto svd) { blws::robust_pca(tall, {}, svd); });

  const planted::Sampled exact(5000, 5000, 10, planted::oversampled(5000, 10, 6));
  compare("exact completion", [&](auto svd) { blws::complete(exact.seen, {.lambda = 0}, svd); });

  const blws::Observations<double> table(blws::io::read_table(argv[2]).values);
  compare("a chosen model", [&](auto svd) { blws::complete(table, {}, svd); });

  const blws::media::Frames footage = blws::media::read_frames(argv[1], {.max_width = 320});
  const Eigen::MatrixXf frames = footage.matrix<float>();
  compare<blws::BlwsSvd<float>>("video", [&](auto svd) {
    blws::BackgroundModel model(footage.shape().width, footage.shape().height,
                                footage.shape().channels, {}, svd);
    model.add(frames);
    model.learn();
    benchmark::DoNotOptimize(model.mask(frames));
  });
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
