#include "blws/io/ratings.hpp"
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

TEST_CASE("solar radiation from 7 to 334 is not taken for an angle", "[data]") {
  REQUIRE_SHARED_DATA();
  const blws::Observations<double> seen(table_of("airquality.csv"));
  CHECK(blws::complete(seen, {.lambda = 1}).wrapping_columns.empty());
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

TEST_CASE("clean finds wrong cells in real tables far better than a z-score", "[data]") {
  REQUIRE_SHARED_DATA();
  for (const std::string file : {"birmingham_parking.csv", "metaboliteDataComplete.csv"}) {
    CAPTURE(file);
    Eigen::MatrixXd D = table_of(file);
    blws::Mask wrong = blws::Mask::Constant(D.rows(), D.cols(), false);
    Eigen::MatrixXd z_scores = D;
    Random random(1);
    for (Index j = 0; j < D.cols(); ++j) {
      std::array<double, 3> sums{};
      for (const double x : D.col(j)) {
        if (!std::isnan(x)) sums = {sums[0] + 1, sums[1] + x, sums[2] + x * x};
      }
      const double mean = sums[1] / sums[0];
      const double deviation = std::sqrt(sums[2] / sums[0] - mean * mean);
      for (Index i = 0; i < D.rows(); ++i) {
        wrong(i, j) = random.uniform() < 0.02 && deviation > 0 && !std::isnan(D(i, j));
        if (wrong(i, j)) D(i, j) += (random.uniform() < 0.5 ? 2 : -2) * deviation;
        z_scores(i, j) = (D(i, j) - mean) / deviation;
      }
    }
    const auto fit = blws::clean(D);
    CHECK(fit.report.converged());
    // The share of the wrong cells that are among as many with the highest scores.
    const auto found_by = [&](const auto& scores) {
      std::vector<double> sizes(D.size());
      for (Index k = 0; k < D.size(); ++k)
        sizes[k] = std::isnan(scores(k)) ? 0 : std::abs(scores(k));
      const std::vector<Index> order = blws::detail::decreasing_order(sizes);
      const Index count = wrong.count();
      return static_cast<double>(std::count_if(order.begin(), order.begin() + count,
                                               [&](Index k) { return wrong(k); })) /
             static_cast<double>(count);
    };
    CHECK(found_by(fit.scores) > 0.7);
    CHECK(found_by(z_scores) < 0.4);
  }
}

TEST_CASE("clean does not overfit ratings that are nearly all missing", "[data]") {
  REQUIRE_SHARED_DATA();
  const auto seen = blws::io::read_ratings<float>(shared_data("completion/filmtrust_ratings.txt"),
                                                  {.repeats = blws::Repeats::last})
                        .observations;
  Matrix<float> D = Matrix<float>::Constant(seen.rows(), seen.cols(), NAN);
  seen.for_each([&](Index i, Index j, float rating) { D(i, j) = rating; });
  const auto fit = blws::clean(D);
  CHECK(fit.report.converged());
  CHECK(fit.report.noise == Approx(0.8).margin(0.2));
  CHECK(fit.report.flagged < seen.size() / 50);
}

TEST_CASE("clean gives real footage a low rank, and flags little of it", "[data]") {
  REQUIRE_SHARED_DATA();
  const auto fit = blws::clean(
      blws::media::read_frames(shared_data("video/RobustPCA_video_demo.avi")).matrix<float>());
  CHECK(fit.report.converged());
  CHECK(fit.report.rank < 15);
  CHECK(fit.report.flagged > fit.report.known / 50);
  CHECK(fit.report.flagged < fit.report.known / 10);
}
