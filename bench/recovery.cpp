// The recovery diagram: Robust PCA over rank and corruption, on the usual schedule and on ours.

#include "harness.hpp"

int main(int argc, char** argv) {
  using namespace bench;
  return run_suite(argc, argv, [](Suite& suite) {
    const Index m = suite.full() ? 400 : 200;
    for (const std::string_view schedule : {"usual", "adaptive"}) {
      for (Index rank_percent = 5; rank_percent <= 35; rank_percent += 5) {
        for (Index corrupted_percent = 5; corrupted_percent <= 35; corrupted_percent += 5) {
          suite.add(
              fmt::format("recovery/{}/{}/{}", schedule, rank_percent, corrupted_percent), [=] {
                const planted::Corrupted problem(m, m, m * rank_percent / 100,
                                                 static_cast<double>(corrupted_percent) / 100);
                const blws::RobustPcaOptions usual{.tolerance = 1e-7,
                                                   .schedule = blws::PenaltySchedule::geometric};
                const auto fit = blws::robust_pca(
                    problem.D, schedule == "usual" ? usual : blws::RobustPcaOptions{},
                    blws::FullSvd<double>());
                const Eigen::MatrixXd A = problem.truth.dense();
                const double planted_objective =
                    blws::partial_svd(A, problem.truth.L.cols()).s.sum() +
                    fit.lambda * (problem.D - A).cwiseAbs().sum();
                Figures figures = figures_of(fit.report, problem.truth.error(fit.low_rank));
                figures["above_planted"] = fit.report.objective / planted_objective - 1;
                return figures;
              });
        }
      }
    }
    suite.run();
  });
}
