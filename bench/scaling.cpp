// How near the machine's limits the default solvers run: time in products, memory, long tables, and
// ratings of Netflix's shape (a tenth of it, and with --full the whole).

#include <algorithm>
#include <limits>
#include <string>

#include "harness.hpp"

namespace {

using namespace bench;
using blws::detail::Form;
using blws::detail::Random;
using Eigen::MatrixXd;

double median(const std::vector<Eigen::Array2d>& pairs, Index which) {
  std::vector<double> values(pairs.size());
  std::transform(pairs.begin(), pairs.end(), values.begin(),
                 [&](const auto& pair) { return pair[which]; });
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

/// The products of an iteration, on the BLAS alone.
template <std::floating_point T>
class BareProducts {
 public:
  BareProducts(const MatrixXd& D, Index rank)
      : W_(D.cast<T>()), A_(W_), X_(W_.leftCols(rank)), Y_(X_), core_(X_.topRows(rank)) {}

  /// The seconds of the three with an m x m matrix, and of those with the five on the factors.
  Eigen::Array2d seconds() {
    const blws::detail::Stopwatch clock;
    blws::detail::multiply<T>(Form::plain, W_, X_, Y_);
    blws::detail::multiply<T>(Form::adjoint_left, W_, X_, Y_);
    blws::detail::multiply<T>(Form::adjoint_right, X_, Y_, A_);
    const double large = clock.seconds();
    for (int i = 0; i < 3; ++i) blws::detail::multiply<T>(Form::plain, X_, core_, Y_);
    for (int i = 0; i < 2; ++i) benchmark::DoNotOptimize(blws::detail::lower_gram<T>(X_, {}));
    return {large, clock.seconds()};
  }

 private:
  blws::Matrix<T> W_;
  blws::Matrix<T> A_;
  blws::Matrix<T> X_;
  blws::Matrix<T> Y_;
  blws::Matrix<T> core_;
};

/// The bare products are timed after each iteration of plain ADM, so that a machine's drift
/// cancels. Iterations run in single precision until the residual nears its rounding.
Figures product_share(Index m) {
  const planted::Corrupted problem(m, m, m / 10, 0.1);
  BareProducts<float> single(problem.D, m / 10);
  BareProducts<double> exact(problem.D, m / 10);
  std::vector<Eigen::Array2d> early;
  std::vector<Eigen::Array2d> late;
  double residual = 0;
  blws::detail::Stopwatch clock;
  const auto compare = [&](const blws::Report& report) {
    const double seconds = clock.seconds();
    if (residual > 1e-5) early.emplace_back(single.seconds() / seconds);
    if (residual > 0 && residual < 3e-6) late.emplace_back(exact.seconds() / seconds);
    residual = report.primal_residual;
    clock = {};
    return blws::Control::proceed;
  };
  const auto fit = blws::robust_pca(problem.D, {.callback = compare, .factor_steps = 0});
  return {{"seconds", fit.report.seconds},
          {"large_share_single", median(early, 0)},
          {"share_single", median(early, 1)},
          {"large_share_double", median(late, 0)},
          {"share_double", median(late, 1)}};
}

/// Peak memory in m x n arrays: the input, the result and all workspace, less the planted factors.
Figures memory(Index m, Index n, Index rank, double corrupted) {
  reset_peak_memory();
  const double before = peak_megabytes();
  const planted::Corrupted problem(m, n, rank, corrupted);
  const auto fit = blws::robust_pca(problem.D);
  const double values = (peak_megabytes() - before) * 1e6 / sizeof(double);
  const auto factors = static_cast<double>((m + n) * rank);
  Figures figures = figures_of(fit.report, problem.truth.error(fit.low_rank));
  figures["peak_arrays"] = (values - factors) / static_cast<double>(m * n);
  figures["factor_arrays"] = factors / static_cast<double>(m * n);
  return figures;
}

/// Rank 30 plus noise. Row lengths are log-normal, and a column's popularity falls as a power of
/// its place; the least of both still determine their factors.
blws::Observations<double> skewed_ratings(const planted::Factors<double>& truth, double entries) {
  const Index m = truth.L.rows();
  const Index n = truth.R.rows();
  Random random(9);
  Eigen::ArrayXd activity = random.gaussian<double>(m, 1).array().exp().min(50) + 0.5;
  activity *= entries / activity.sum();
  const MatrixXd right = truth.R.transpose();
  std::vector<Index> starts{0};
  std::vector<std::int32_t> columns;
  std::vector<double> values;
  columns.reserve(static_cast<std::size_t>(entries) + m);
  values.reserve(columns.capacity());
  std::vector<Index> last_row(n, -1);
  for (Index i = 0; i < m; ++i) {
    const Eigen::VectorXd left = truth.L.row(i).transpose();
    for (Index wanted = std::min<Index>(std::lround(activity[i]), n / 2); wanted > 0;) {
      const auto j = static_cast<Index>(static_cast<double>(n) * std::pow(random.uniform(), 2));
      if (std::exchange(last_row[j], i) == i) continue;
      columns.push_back(static_cast<std::int32_t>(j));
      values.push_back(right.col(j).dot(left) + 0.5 * random.normal());
      --wanted;
    }
    starts.push_back(std::ssize(values));
  }
  return blws::Observations<double>::from_compressed_rows(n, std::move(starts), std::move(columns),
                                                          std::move(values));
}

/// The relative error of the predictions, on cells drawn at random.
double sampled_error(const blws::Completion<double>& fit, const planted::Factors<double>& truth) {
  Random random(10);
  double misses = 0;
  double squares = 0;
  for (int draw = 0; draw < 100000; ++draw) {
    const auto i = static_cast<Index>(random.bits() % truth.L.rows());
    const auto j = static_cast<Index>(random.bits() % truth.R.rows());
    const double value = truth.L.row(i).dot(truth.R.row(j));
    misses += std::pow(fit.predict(i, j) - value, 2);
    squares += value * value;
  }
  return std::sqrt(misses / squares);
}

Figures ratings(Index m, Index n, double entries) {
  reset_peak_memory();
  const planted::Factors<double> truth({0, m}, n, 30, 1);
  const auto seen = skewed_ratings(truth, entries);
  const auto fit = blws::complete(seen);
  const double megabytes = peak_megabytes();
  Figures figures = figures_of(fit.report, sampled_error(fit, truth));
  const auto size = static_cast<double>(seen.size());
  figures["entries"] = size;
  figures["megabytes"] = megabytes;
  figures["ns_per_entry"] = 1e9 * fit.report.seconds / size;
  return figures;
}

/// Twenty columns. The error is relative, on the gaps, and against the values without noise.
Figures long_table(Index m, Index rank, double noise, double missing) {
  Random random(11);
  const MatrixXd truth = planted::Factors<double>({0, m}, 20, rank, 1).dense();
  MatrixXd table = truth + noise * random.gaussian<double>(m, 20);
  for (double& cell : table.reshaped()) {
    if (random.uniform() < missing) cell = std::numeric_limits<double>::quiet_NaN();
  }
  const auto fit = blws::complete(blws::Observations<double>(table));
  const MatrixXd gaps = table.array().isNaN().cast<double>();
  Figures figures = figures_of(fit.report, (fit.dense() - truth).cwiseProduct(gaps).norm() /
                                               truth.cwiseProduct(gaps).norm());
  figures[std::string(to_string(fit.model))] = 1;
  return figures;
}

}  // namespace

int main(int argc, char** argv) {
  return run_suite(argc, argv, [](Suite& suite) {
    suite.add("robust_pca/3000x3000", [] { return memory(3000, 3000, 300, 0.1); });
    suite.add("robust_pca/500000x50", [] { return memory(500000, 50, 1, 0.01); });
    suite.add("product_share/3000x3000", [] { return product_share(3000); });
    for (const Index m : {100000, 1000000}) {
      const std::string name = fmt::format("table/{}x20/", m);
      suite.add(name + "noisy", [m] { return long_table(m, 15, 0.3, 0.2); });
      suite.add(name + "exact", [m] { return long_table(m, 3, 0, 0.2); });
      suite.add(name + "thin", [m] { return long_table(m, 3, 0.3, 0.8); });
    }
    suite.add("ratings/tenth", [] { return ratings(48019, 17770, 1e7); });
    if (suite.full()) suite.add("ratings/whole", [] { return ratings(480189, 17770, 1e8); });
    suite.run();
  });
}
