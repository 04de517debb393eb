#include "blws/io/table.hpp"
#include "media/frames.hpp"
#include "support/backends.hpp"
#include "support/shared_data.hpp"

// Reference objectives come from dense accelerated Soft-Impute and from ADM with an exact SVD.

namespace {

Eigen::MatrixXd table_of(const std::string& file) {
  return blws::io::read_table(shared_data("completion/" + file)).values;
}

/// Over the cells that `truth` has and `given` lacks.
double held_out_rmse(const Eigen::MatrixXd& predicted, const Eigen::MatrixXd& given,
                     const Eigen::MatrixXd& truth) {
  const blws::Mask held = given.array().isNaN() && !truth.array().isNaN();
  return Eigen::MatrixXd(held.select(predicted - truth, 0)).norm() / std::sqrt(held.count());
}

}  // namespace

TEST_CASE("fixed-lambda objectives match the references with every backend", "[data]") {
  REQUIRE_SHARED_DATA();
  using Case = std::tuple<std::string, double, double, Index>;
  const auto [file, lambda, objective, rank] = GENERATE(
      Case{"metaboliteData.csv", 1, 97.960576, 25}, Case{"jester5k.csv", 300, 3802574.13, 17});
  const blws::Observations<double> seen(table_of(file));
  for (const std::string& name : all_backends) {
    const auto fit = blws::complete(seen, {.lambda = lambda}, NamedBackend<double>(name));
    CHECK(fit.report.converged());
    CHECK(fit.report.objective == Approx(objective).epsilon(1e-6));
    CHECK(fit.low_rank.rank() == rank);
  }
}

TEST_CASE("the metabolite table is filled in with no options", "[data]") {
  REQUIRE_SHARED_DATA();
  const Eigen::MatrixXd given = table_of("metaboliteData.csv");
  const auto fit = blws::complete(blws::Observations<double>(given));
  CHECK(fit.report.converged());
  CHECK(held_out_rmse(fit.dense(), given, table_of("metaboliteDataComplete.csv")) <= 0.156);
}

TEST_CASE("Jester is predicted with no options, and new users fold in", "[data]") {
  REQUIRE_SHARED_DATA();
  const Eigen::MatrixXd truth = table_of("jester5k.csv");
  Eigen::MatrixXd given = truth;
  for (Index j = 0; j < given.cols(); ++j) {
    for (Index i = (5 - j % 5) % 5; i < given.rows(); i += 5) given(i, j) = NAN;
  }
  const auto all = blws::complete(blws::Observations<double>(given));
  CHECK(all.report.converged());
  CHECK(held_out_rmse(all.dense(), given, truth) <= 4.04);

  const auto early = blws::complete(blws::Observations<double>(given.topRows(4500)),
                                    {.lambda = all.lambda, .center = blws::Center::both});
  const Eigen::MatrixXd late = given.bottomRows(500);
  const auto folded = blws::fold_in(early, blws::Observations<double>(late));
  CHECK(held_out_rmse(folded.dense(), late, truth.bottomRows(500)) <=
        1.03 * held_out_rmse(all.dense().bottomRows(500), late, truth.bottomRows(500)));
}

TEST_CASE("real footage reaches the optimum's objective without polishing noise", "[data]") {
  REQUIRE_SHARED_DATA();
  const auto D =
      blws::media::read_frames(shared_data("video/RobustPCA_video_demo.avi")).matrix<double>();
  const auto fit = blws::robust_pca(D, {.duality_gap = true});
  CHECK(fit.report.converged());
  CHECK(fit.report.objective <= 108762);
  CHECK(fit.report.objective - fit.report.duality_gap.value_or(0) <= 108755.8);
  CHECK(fit.report.iterations <= 60);
  // At this rank, steps that stayed in single precision for too long would stall.
  CHECK(blws::robust_pca(D, {}, blws::BlwsSvd<double>()).report.iterations <= 60);
  CHECK(blws::robust_pca(D, {.noise = 3}).low_rank.rank() < fit.low_rank.rank() / 3);
}

TEST_CASE("a figure that stands in real footage is masked, and leaves no ghost", "[data]") {
  REQUIRE_SHARED_DATA();
  const blws::media::Frames video =
      blws::media::read_frames(shared_data("video/RobustPCA_video_demo.avi"));
  const blws::media::Shape shape = video.shape();
  const auto learnt_from = [&](const Matrix<float>& frames) {
    blws::BackgroundModel model(shape.width, shape.height);
    model.add(frames);
    model.learn();
    CHECK(model.report().misfit == blws::BackgroundMisfit::none);
    return model;
  };
  Matrix<float> frames = video.matrix<float>();
  const Vector<float> empty = learnt_from(frames).background();
  const Index stay = frames.cols() * 2 / 3;
  const auto pixel = [&](Index k) { return shape.at(3 + k / 10, 3 + k % 10); };
  for (Index k = 0; k < 160; ++k) frames.row(pixel(k)).head(stay).setConstant(255);
  const blws::BackgroundModel<> model = learnt_from(frames);
  const blws::MaskFrames masks = model.mask(frames.leftCols(stay));
  const Vector<float> background = model.background();
  double marked = 0;
  double ghost = 0;
  for (Index k = 0; k < 160; ++k) {
    marked += masks.row(pixel(k)).cast<double>().mean() / 255 / 160;
    ghost += std::abs(background[pixel(k)] - empty[pixel(k)]) / 160;
  }
  CHECK(marked > 0.9);
  CHECK(ghost < 10);
}
