// Every process runs every test, on uneven bands of which one is empty when there are three.

#include "blws/mpi/mpi.hpp"
#include "support/backends.hpp"
#include "support/memory_store.hpp"
#include "support/planted.hpp"
#include "support/tables.hpp"

namespace {

using blws::detail::Range;
using blws::mpi::Communicator;

static_assert(!blws::mpi::DistributedBackend<blws::FullSvd<double>, double>);

/// The first process gets a fifth of the rows, the last the rest, and any between get none.
Range uneven_band(Index rows, const Communicator& comm) {
  if (comm.size() == 1) return {0, rows};
  if (comm.rank() == 0) return {0, rows / 5};
  return {rows / 5, comm.rank() + 1 == comm.size() ? rows - rows / 5 : 0};
}

bool matches(const oracle::Wide& local, const oracle::Wide& whole, Range band, double tolerance) {
  return (local - whole.middleRows(band.begin, band.size)).norm() <= tolerance * whole.norm();
}

struct FailingOperator {
  using Scalar = double;
  bool fails;

  [[nodiscard]] static Index rows() { return 10; }
  [[nodiscard]] static Index cols() { return 10; }
  void apply(const blws::ConstBlock<double>& X, blws::Block<double> Y) const {
    if (fails) throw std::runtime_error("from the operator");
    Y = X;
  }
  void apply_adjoint(const blws::ConstBlock<double>& X, blws::Block<double> Y) const {
    apply(X, Y);
  }
};

}  // namespace

TEMPLATE_TEST_CASE("a distributed SVD is the serial one", "", double, ComplexFloat) {
  using S = TestType;
  const Communicator comm(MPI_COMM_WORLD);
  for (const auto& [rows, cols] : {std::pair<Index, Index>{220, 170}, {400, 12}, {9, 60}}) {
    const Matrix<S> A = Random(1).gaussian<S>(rows, cols);
    const Range band = uneven_band(rows, comm);
    const Matrix<S> local = A.middleRows(band.begin, band.size);
    const Eigen::SparseMatrix<S> sparse = local.sparseView();
    const auto serial = blws::partial_svd(A, 4);
    for (const auto& svd :
         {blws::mpi::partial_svd(comm, local, 4), blws::mpi::partial_svd(comm, sparse, 4),
          blws::mpi::partial_svd(comm, sparse, 4, {}, blws::BlwsSvd<S>()),
          blws::mpi::partial_svd(comm, local, 4, {}, blws::LanczosSvd<S>())}) {
      CHECK(svd.report.converged());
      CHECK(matches(wide<S>(svd), wide<S>(serial), band, by_precision<S>(1e-7, 5e-3)));
    }
  }
}

TEST_CASE("distributed Robust PCA is the serial one, with holes and noise too") {
  const Communicator comm(MPI_COMM_WORLD);
  for (const auto& [rows, cols] : {std::pair<Index, Index>{120, 100}, {500, 40}}) {
    const Range band = uneven_band(rows, comm);
    const Eigen::MatrixXd clean = planted::Corrupted(rows, cols, 2, 0.04).D;
    const Eigen::MatrixXd noise = Random(2).gaussian<double>(rows, cols);
    using Case = std::pair<Eigen::MatrixXd, blws::RobustPcaOptions>;
    for (const auto& [D, options] :
         {Case{clean, {.duality_gap = true}}, Case{clean, blws::RobustPcaOptions::paper()},
          Case{(noise.array() > 1.5).select(NAN, clean), {}},
          Case{clean + 0.1 * noise, {.noise = 0.1, .tolerance = 1e-7}}}) {
      const auto serial = blws::robust_pca(D, options);
      const auto fit = blws::mpi::robust_pca(comm, D.middleRows(band.begin, band.size), options);
      CHECK(fit.report.converged());
      CHECK(fit.report.rank == serial.report.rank);
      CHECK(fit.report.objective == Approx(serial.report.objective).epsilon(1e-6));
      CHECK(matches(wide(fit.low_rank), wide(serial.low_rank), band, 1e-5));
      CHECK(matches(wide(fit.sparse), wide(serial.sparse), band, 1e-6));
    }
  }
}

TEMPLATE_TEST_CASE("distributed clean is the serial one", "", double, ComplexFloat) {
  using S = TestType;
  const Communicator comm(MPI_COMM_WORLD);
  for (const auto& [rows, cols] : {std::pair<Index, Index>{150, 120}, {4200, 30}}) {
    const Matrix<S> D = planted::Noisy<S>(rows, cols, 3, {.holes = 0.1, .uneven = 0.3}).D;
    const Range band = uneven_band(rows, comm);
    const Matrix<S> local = D.middleRows(band.begin, band.size);
    const auto serial = blws::clean(D);
    const auto fit = blws::mpi::clean(comm, local);
    CHECK(fit.report.converged());
    CHECK(fit.report.rank == 3);
    CHECK(fit.report.iterations == serial.report.iterations);
    CHECK(fit.report.flagged == Approx(serial.report.flagged).margin(2));
    CHECK(fit.report.noise == Approx(serial.report.noise).epsilon(1e-3));
    CHECK(fit.outliers.rows() == band.size);
    CHECK(matches(wide(fit.low_rank), wide(serial.low_rank), band, 2e-3));
  }
  Matrix<S> D = Matrix<S>::Ones(4, 3);
  if (comm.size() > 1)
    CHECK_THROWS_WITH(blws::mpi::clean(comm, D, {.cut = 3.0 + comm.rank()}),
                      says("options differ"));
  if (comm.rank() + 1 == comm.size()) D(1, 2) = INFINITY;
  CHECK_THROWS_WITH(blws::mpi::clean(comm, D),
                    says(blws::detail::join("D(", 4 * comm.size() - 3, ", 2)")));
}

TEST_CASE("distributed clean judges by rows and by columns as the serial one does") {
  const Communicator comm(MPI_COMM_WORLD);
  for (const auto& [rows, cols] : {std::pair<Index, Index>{300, 6}, {9, 200}}) {
    const Eigen::MatrixXd D = planted::Noisy<double>(rows, cols, 2, {.holes = 0.05}).D;
    const Range band = uneven_band(rows, comm);
    const blws::CleanOptions options{.model = rows > cols ? blws::CleanModel::rows
                                                          : blws::CleanModel::columns};
    const auto serial = blws::clean(D, options);
    const auto fit = blws::mpi::clean(comm, D.middleRows(band.begin, band.size), options);
    CHECK(fit.report.flagged == serial.report.flagged);
    CHECK(fit.report.odd_rows == serial.report.odd_rows);
    CHECK(matches(wide(fit.low_rank), wide(serial.low_rank), band, 1e-9));
  }
}

TEST_CASE("a rank high enough for the processes to share the work on V is recovered") {
  const Communicator comm(MPI_COMM_WORLD);
  const Range band = uneven_band(500, comm);
  const planted::Corrupted problem(band, 500, 50, 0.1);
  const auto fit = blws::mpi::robust_pca(comm, problem.D);
  CHECK(fit.report.converged());
  CHECK(fit.report.rank == 50);
  CHECK(problem.truth.error(fit.low_rank, comm.bands(band.size, 500)) < 1e-6);
}

TEST_CASE("distributed factor steps are the serial ones, where a value is cancelled too") {
  const Communicator comm(MPI_COMM_WORLD);
  const planted::Corrupted problem(300, 260, 8, 0.08);
  const Eigen::MatrixXd truth = problem.truth.dense();
  const Range band = uneven_band(300, comm);
  for (const Eigen::MatrixXd& D : {problem.D, (truth + (problem.D - truth).cwiseAbs()).eval()}) {
    const auto fit = blws::mpi::robust_pca(comm, D.middleRows(band.begin, band.size));
    CHECK(fit.report.converged());
    CHECK(fit.report.iterations == Approx(blws::robust_pca(D).report.iterations).margin(1));
    CHECK(matches(wide(fit.low_rank), wide(truth), band, 3e-7));
  }
}

TEST_CASE("distributed completion is the serial one") {
  const Communicator comm(MPI_COMM_WORLD);
  const Range band = uneven_band(120, comm);
  using Case = std::pair<double, blws::CompletionOptions>;
  for (const auto& [noise, options] :
       {Case{0, {.lambda = 0}}, Case{0, {.method = blws::CompletionMethod::svt}}, Case{0.3, {}},
        Case{0.3,
             {.lambda = 2,
             .scale_columns = true,
             .refit_singular_values = true,
             .duality_gap = true}}}) {
    const auto serial = blws::complete(planted::Sampled(120, 90, 3, 0.4, 1, noise).seen, options);
    const auto fit =
        blws::mpi::complete(comm, planted::Sampled(band, 90, 3, 0.4, 1, noise).seen, options);
    CHECK(fit.report.converged());
    CHECK(fit.report.rank == serial.report.rank);
    CHECK(fit.lambda == Approx(serial.lambda));
    CHECK(fit.coverage.components == 1);
    CHECK(matches(wide(fit.dense()), wide(serial.dense()), band, 2e-4));
  }
}

TEST_CASE("a table's model, its uncertainty and its scaled split are the serial ones") {
  const Communicator comm(MPI_COMM_WORLD);
  using Case = std::tuple<Index, Index, blws::CompletionOptions>;
  for (const auto& [rows, cols, options] :
       {Case{150, 12, {}}, Case{150, 12, {.refine = blws::Refine::no}},
        Case{15, 90, {.uncertainty = true, .covariance_ridge = 0.01}}}) {
    Random random(3);
    tables::Table given = tables::low_rank(random, rows, cols, 2, 0.3).array() + 2;
    given.block(5, 3, rows / 3, 4).setConstant(NAN);
    const Range band = uneven_band(rows, comm);
    const blws::Observations<double> whole(given);
    const blws::Observations<double> local(given.middleRows(band.begin, band.size));
    const auto serial = blws::complete(whole, options);
    const auto fit = blws::mpi::complete(comm, local, options);
    CHECK((fit.report.converged() && fit.model == serial.model));
    CHECK(matches(wide(fit.dense()), wide(serial.dense()), band, 2e-3));
    CHECK(matches(wide(blws::uncertainty(fit, local)), wide(blws::uncertainty(serial, whole)), band,
                  2e-2));
    const blws::RobustPcaOptions scaled{.noise = 0.2, .tolerance = 1e-7, .scale_columns = true};
    const auto split = blws::mpi::robust_pca(comm, given.middleRows(band.begin, band.size), scaled);
    CHECK(
        matches(wide(split.low_rank), wide(blws::robust_pca(given, scaled).low_rank), band, 1e-3));
  }
}

TEST_CASE("a model that is chosen on a sample of the rows is the serial one") {
  const Communicator comm(MPI_COMM_WORLD);
  Random random(3);
  tables::Table given = tables::low_rank(random, 60000, 4, 1, 0.3);
  given.col(1).segment(11950, 100).setConstant(NAN);
  const Range band = uneven_band(given.rows(), comm);
  const auto serial = blws::complete(blws::Observations<double>(given));
  const auto fit = blws::mpi::complete(
      comm, blws::Observations<double>(given.middleRows(band.begin, band.size)));
  CHECK((fit.report.converged() && fit.model == serial.model));
  CHECK(fit.validation_rmse.value_or(0) ==
        Approx(serial.validation_rmse.value_or(1)).epsilon(1e-3));
  CHECK(matches(wide(fit.dense()), wide(serial.dense()), band, 2e-3));
}

TEST_CASE("a failure or a cancellation in one process ends all") {
  const Communicator comm(MPI_COMM_WORLD);
  const bool last = comm.rank() + 1 == comm.size();
  const Eigen::MatrixXd D = planted::Corrupted(uneven_band(100, comm), 80, 2, 0.05).D;
  Eigen::MatrixXd bad = D;
  if (last) bad(bad.rows() - 1, 7) = INFINITY;
  CHECK_THROWS_WITH(blws::mpi::robust_pca(comm, bad), says("D(99, 7) is inf"));
  CHECK_THROWS_WITH(blws::mpi::partial_svd(comm, bad, 2), says("A(99, 7) is inf"));

  const auto cut = blws::mpi::robust_pca(comm, D, {.callback = last ? cancel_at(3) : nullptr});
  CHECK(cut.report.status == blws::Status::cancelled);
  CHECK(cut.report.iterations == 3);
  const auto fail = [&](const blws::Report&) {
    return last ? throw std::runtime_error("from the callback") : blws::Control::proceed;
  };
  CHECK_THROWS_WITH(blws::mpi::robust_pca(comm, D, {.callback = fail}), says("from the callback"));

  CHECK_THROWS_WITH(blws::mpi::partial_svd(comm, FailingOperator{last}, 2),
                    says("from the operator"));

  if (comm.size() == 1) return;
  CHECK_THROWS_WITH(
      blws::mpi::robust_pca(comm, D, {}, blws::BlwsSvd<double>({.guard = comm.rank()})),
      says("options differ"));
  CHECK_THROWS_WITH(blws::mpi::robust_pca(comm, D.leftCols(last ? 70 : 80)),
                    says("has 70 columns"));
  CHECK_THROWS_WITH(blws::mpi::robust_pca(comm, D, {.noise = last ? 1.0 : 0.0}),
                    says("options differ"));
}

TEST_CASE("processes resume from the newest checkpoint that all have") {
  const Communicator comm(MPI_COMM_WORLD);
  const Range band = uneven_band(100, comm);
  const Eigen::MatrixXd D = planted::Corrupted(band, 80, 2, 0.05).D;
  MemoryStore store;
  blws::mpi::robust_pca(comm, D, {.callback = cancel_at(8), .checkpoints = &store});
  if (comm.rank() == 0) store.checkpoints.erase(7);
  const auto next =
      blws::mpi::robust_pca(comm, D, {.callback = cancel_at(0), .checkpoints = &store});
  CHECK(next.report.iterations == 7);
  const auto fit = blws::mpi::robust_pca(comm, D, {.checkpoints = &store});
  CHECK(fit.report.converged());
  CHECK(matches(wide(fit.low_rank), wide(planted::Corrupted(100, 80, 2, 0.05).truth.dense()), band,
                1e-5));
}
