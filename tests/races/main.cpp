// Runs each solver on several threads, for ThreadSanitizer. The inputs are just large enough to be
// cut into parts.

#include <iostream>

#include "blws/blws.hpp"
#include "support/planted.hpp"

namespace {

using blws::Index;
using Dense = blws::Matrix<float>;

int failures = 0;

void expect(bool holds, const char* what) {
  std::cerr << what << (holds ? ": right\n" : ": wrong\n");
  failures += holds ? 0 : 1;
}

void split() {
  const planted::Corrupted<float> square(260, 240, 6, 0.05);
  expect(square.truth.error(blws::robust_pca(square.D).low_rank) < 1e-3, "a square split");
  const planted::Corrupted<float> tall(3000, 24, 2, 0.02);
  const Dense noisy = tall.D + 0.05F * blws::detail::Random(1).gaussian<float>(3000, 24);
  expect(tall.truth.error(blws::robust_pca(noisy, {.noise = 0.05}).low_rank) < 0.2, "a tall split");
  blws::RobustPcaStream<blws::AutoSvd<float>> stream({.window = 16, .noise = 0.05});
  expect(stream.push(noisy).count() > 0 && stream.report().windows == 2, "a stream");
}

void clean() {
  for (const Index rows : {300, 3000}) {
    const planted::Noisy<float> problem(rows, 120000 / rows, 3, {.holes = 0.1});
    const auto fit = blws::clean(problem.D);
    expect(fit.report.converged() && fit.report.rank == 3, "a split with noise");
  }
  const auto narrow = blws::clean(planted::Noisy<float>(1000, 8, 2, {.holes = 0.1}).D);
  expect(narrow.report.model == blws::CleanModel::rows && narrow.report.flagged > 0, "wrong cells");
}

void threshold() {
  for (const Index rows : {400, 3000}) {
    const Dense W = planted::Factors<float>({0, rows}, 300, 5, 1).dense();
    blws::Thresholder shrink{blws::BlwsSvd<float>()};
    for (const float growth : {1.0F, 1.01F, 1.02F})
      expect(shrink(Dense(growth * W), 1).rank() == 5, "thresholding in a loop");
  }
}

void complete() {
  const planted::Sampled<float> problem(1500, 36, 4, 0.8, 1, 0.3);
  const auto fit = blws::complete(problem.seen);
  expect(fit.report.converged() && fit.validation_rmse < 0.5, "a chosen model");
  expect(blws::uncertainty(fit, problem.seen).maxCoeff() > 0.2, "its uncertainty");
  expect(blws::fold_in(fit, problem.seen).dense().isApprox(fit.dense(), 0.05F), "its new rows");
  expect(!blws::top_columns(fit, problem.seen, 2).empty(), "its lists");
}

void mask() {
  constexpr Index side = 160;
  Dense frames = 2 * blws::detail::Random(2).gaussian<float>(side * side, 24).array() + 100;
  for (Index t = 0; t < frames.cols(); ++t)
    frames.col(t).reshaped(side, side).block(6 * t, 60, 12, 12).setConstant(200);
  blws::BackgroundModel model(side, side);
  model.add(frames);
  model.learn();
  const double marked = model.mask(frames).cast<double>().sum() / 255;
  expect(marked > 100 * 24 && marked < 200 * 24, "masks");
}

}  // namespace

int main() {
  split();
  clean();
  threshold();
  complete();
  mask();
  return failures == 0 ? 0 : 1;
}
