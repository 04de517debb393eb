// Uses every public header and name of the release 0cc963f, and lists the fields of each aggregate
// in their released order. It compiles against that release too.
#include <blws/blws.hpp>
#include <blws/core/checkpoint_store.hpp>
#include <blws/core/low_rank.hpp>
#include <blws/core/observations.hpp>
#include <blws/core/report.hpp>
#include <blws/core/types.hpp>
#include <blws/io/checkpoint_folder.hpp>
#include <blws/io/file_error.hpp>
#include <blws/io/matrix_info.hpp>
#include <blws/io/matrix_market.hpp>
#include <blws/io/matrix_market_writer.hpp>
#include <blws/io/npy.hpp>
#include <blws/io/ratings.hpp>
#include <blws/io/table.hpp>
#include <blws/io/table_types.hpp>
#include <blws/io/table_writer.hpp>
#include <blws/operators/augmented.hpp>
#include <blws/operators/dense.hpp>
#include <blws/operators/matrix_like.hpp>
#include <blws/operators/operator.hpp>
#include <blws/operators/sparse.hpp>
#include <blws/operators/sparse_plus_low_rank.hpp>
#include <blws/solvers/complete.hpp>
#include <blws/solvers/completion_options.hpp>
#include <blws/solvers/completion_result.hpp>
#include <blws/solvers/fold_in.hpp>
#include <blws/solvers/recover.hpp>
#include <blws/solvers/robust_pca.hpp>
#include <blws/solvers/robust_pca_options.hpp>
#include <blws/solvers/robust_pca_result.hpp>
#include <blws/solvers/split_columns.hpp>
#include <blws/svd/auto.hpp>
#include <blws/svd/backend.hpp>
#include <blws/svd/block_lanczos_evd.hpp>
#include <blws/svd/blws.hpp>
#include <blws/svd/full.hpp>
#include <blws/svd/lanczos.hpp>
#include <blws/svd/partial_svd.hpp>
#include <blws/svd/shrink.hpp>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <sstream>

#ifdef WITH_MPI
#include <blws/mpi/communicator.hpp>
#include <blws/mpi/mpi.hpp>
#endif

namespace {

using namespace blws;
using Dense = Matrix<double>;
using Sparse = Eigen::SparseMatrix<double>;
using Triplets = std::vector<Eigen::Triplet<double>>;

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::cerr << "not as released: " << what << '\n';
  failures += holds ? 0 : 1;
}

bool near(double a, double b) { return std::abs(a - b) < 1e-3 * (1 + std::abs(b)); }

/// Of rank 1, with the singular value 20.
Dense ones() { return Dense::Ones(25, 16); }

struct Trace {
  using Scalar = double;
  [[nodiscard]] static Index rows() { return 1; }
  [[nodiscard]] static Index cols() { return 1; }
  [[nodiscard]] static Vector<double> measure(const Dense& X) { return X; }
  [[nodiscard]] static Dense adjoint(const Vector<double>& y) { return y; }
};

struct Store : CheckpointStore {
  bool due() override { return true; }
  void save(std::uint64_t number, const std::function<void(std::ostream&)>& write) override {
    write(texts[number]);
  }
  std::vector<std::uint64_t> saved() override { return {}; }
  void load(std::uint64_t number, const std::function<void(std::istream&)>& read) override {
    read(texts[number]);
  }
  std::map<std::uint64_t, std::stringstream> texts;
};

static_assert(ScalarType<std::complex<float>> && std::same_as<Real<std::complex<float>>, float>);
static_assert(TripletRange<Triplets, double> && DenseMatrix<Dense> && blws::SparseMatrix<Sparse>);
static_assert(HasScalar<Dense> && MatrixLike<Dense> && Operator<DenseOperator<double>>);
static_assert(HasCompute<FullSvd<double>> && HasReset<FullSvd<double>> && Measurements<Trace>);
static_assert(SvdBackend<AutoSvd<double>> && SvdBackendFor<BlwsSvd<double>&, double>);
static_assert(static_cast<int>(Status::converged) == 0 &&
              static_cast<int>(Status::iteration_limit) == 1 &&
              static_cast<int>(Status::diverged) == 2 &&
              to_string(Status::cancelled) == "cancelled");
static_assert(static_cast<int>(Center::automatic) == 0 && static_cast<int>(Center::none) == 1 &&
              static_cast<int>(Center::both) == 2 && static_cast<int>(CompletionMethod::apg) == 3);

void core() {
  const Report report{.status = Status::converged,
                      .iterations = 1,
                      .rank = 2,
                      .primal_residual = 0,
                      .dual_residual = 0,
                      .objective = 0,
                      .duality_gap = 0.0,
                      .products = 3,
                      .seconds = 0};
  const Callback callback = [](const Report& now) {
    return now.converged() ? Control::cancel : Control::proceed;
  };
  expect(callback(report) == Control::cancel, "Report");
  LowRank<double> X{.U = Dense::Ones(1, 1), .s = Vector<double>::Ones(1), .V = Dense::Ones(1, 1)};
  expect(X(0, 0) == 1 && X.dense().size() == X.rows() * X.cols(), "LowRank");
  X.truncate(0);
  expect(X.rank() == LowRank<double>::zero(1, 1).rank(), "truncate");

  const Triplets twice{{0, 0, 1}, {0, 0, 3}};
  expect(Observations<double>(1, 1, twice, Repeats::first).values()[0] == 1 &&
             Observations<double>(1, 1, twice, Repeats::last).repeats() == 1 &&
             Observations<double>(1, 1, twice, Repeats::mean).values()[0] == 2,
         "Repeats");
  const auto seen =
      Observations<double>::from_compressed_rows(2, {0, 1}, {1}, {5}, Repeats::reject);
  seen.for_each([&](Index i, Index j, Observations<double>::Scalar value) {
    expect(i == seen.row_starts()[0] && j == seen.columns()[0] && value == 5, "for_each");
  });
  const Sparse sparse = ones().sparseView();
  expect(Observations<double>(sparse).size() == 400 && seen.rows() < seen.cols() &&
             Observations<double>(ones(), Mask::Constant(25, 16, false)).size() == 0,
         "Observations");
}

void operators_and_svds() {
  const Dense A = ones();
  const Sparse sparse = A.sparseView();
  const DenseOperator dense_view(A);
  const SparseOperator sparse_view(sparse);
  const Dense L = Dense::Ones(25, 1);
  const Dense R = Dense::Ones(16, 1);
  const SparsePlusLowRank<double> sum(sparse_view, L, R, 2);
  const AugmentedOperator<double> augmented(dense_view);
  const OperatorRef<double> ref(sum);
  Dense left = L;
  Dense right = R;
  ref.apply(ConstBlock<double>(R), Block<double>(left));
  ref.apply_adjoint(L, right);
  expect(left(0, 0) == 48 && right(0, 0) == 75 && ref.dense().size() == ref.rows() * ref.cols(),
         "operators");

  const SvdRequest request{.count = 1,
                           .threshold = 1.0,
                           .max_count = 2,
                           .tolerance = 1e-8,
                           .absolute_tolerance = 0,
                           .verify = true,
                           .max_iterations = 9,
                           .callback = {}};
  AutoSvd<double> automatic(AutoSvdOptions{.seed = 1});
  BlwsSvd<double> warm(BlwsOptions{.steps = 2, .step = BlwsStep::paper, .guard = 1, .seed = 1});
  LanczosSvd<double> lanczos(LanczosOptions{.max_basis = 50, .seed = 1});
  FullSvd<double> full;
  const PartialSvd<double> svd = full.compute(dense_view, request);
  automatic.warm_start(svd);
  warm.warm_start(svd);
  expect(svd.verified && svd.report.converged() &&
             near(warm.compute(dense_view, request).s[0], 20) &&
             near(lanczos.compute(sparse_view, request).s[0], 20) &&
             near(automatic.compute(dense_view, request).s[0], 20),
         "backends");
  expect(warm.last_count() > 0 && automatic.last_count() > 0 &&
             warm.options().step != BlwsStep::one_sided &&
             automatic.options().seed == lanczos.options().seed,
         "the backends' state");
  automatic.reset();
  warm.reset();
  lanczos.reset();
  full.reset();

  const PartialSvdOptions options{
      .tolerance = 1e-8, .max_iterations = 9, .seed = 1, .callback = {}};
  expect(near(partial_svd(A, 1).s[0], partial_svd(sparse, 1, options, lanczos).s[0]),
         "partial_svd");
  const Shrunk<double> shrunk = shrink_singular_values(A, 5, warm,
                                                       ShrinkOptions{.tolerance = 1e-8,
                                                                     .absolute_tolerance = 0,
                                                                     .verify = true,
                                                                     .expected_rank = 1,
                                                                     .max_rank = 3});
  expect(near(shrunk.s[0], 15) && !shrunk.capped && shrunk.report.rank == 1,
         "shrink_singular_values");
  const PartialEvd<double> evd = block_lanczos_evd(
      augmented, Dense::Ones(41, 1),
      BlockLanczosOptions{.steps = 2, .tolerance = 1e-8, .max_iterations = 5, .seed = 1});
  expect(near(evd.values[0], 20) && evd.vectors.cols() == evd.residuals.size() &&
             evd.report.converged(),
         "block_lanczos_evd");
}

void splitting() {
  Dense D = ones();
  D(3, 4) = 9;
  Store store;
  const RobustPcaOptions options{.lambda = 0.2,
                                 .noise = 0,
                                 .tolerance = 1e-7,
                                 .dual_tolerance = 1e-3,
                                 .max_iterations = 500,
                                 .schedule = PenaltySchedule::adaptive,
                                 .penalty_growth = 1.5,
                                 .duality_gap = true,
                                 .seed = 1,
                                 .callback = {},
                                 .checkpoints = &store};
  const RobustPca<double> fit =
      robust_pca(masked(D, Mask::Constant(25, 16, true)), options, FullSvd<double>());
  const RobustPca<double> copy{.low_rank = fit.low_rank,
                               .sparse = fit.sparse,
                               .lambda = fit.lambda,
                               .noise_weight = fit.noise_weight,
                               .report = fit.report};
  expect(near(copy.sparse(3, 4), 8) && near(robust_pca(D).sparse(3, 4), 8) && !store.texts.empty(),
         "robust_pca");
  RobustPcaAdm<BlwsSvd<double>> solver(RobustPcaOptions::paper(), {});
  expect(near(solver.solve(D).sparse(3, 4), 8) && solver.backend().last_count() > 0 &&
             RobustPcaOptions::paper().schedule == PenaltySchedule::geometric,
         "RobustPcaAdm");
  const ColumnSplit<double> split = split_columns(
      fit, D, ColumnSplitOptions{.tolerance = 1e-7, .max_iterations = 500, .callback = {}});
  expect(near(split.background(3, 4) + split.sparse(3, 4), 9) && split.report.converged(),
         "split_columns");
}

void completing() {
  Dense table = ones();
  table(3, 4) = NAN;
  const Observations<double> seen(table);
  const CompletionOptions options{.lambda = 1e-3,
                                  .method = CompletionMethod::automatic,
                                  .center = Center::none,
                                  .scale_columns = false,
                                  .clip = Interval{.low = 0, .high = 2},
                                  .max_rank = 3,
                                  .refit_singular_values = true,
                                  .validation_share = 0.1,
                                  .tolerance = 1e-4,
                                  .max_iterations = 500,
                                  .factor_steps = 25,
                                  .svt_threshold = 100.0,
                                  .svt_step = 1.0,
                                  .duality_gap = true,
                                  .seed = 1,
                                  .callback = {},
                                  .checkpoints = nullptr};
  static_assert(std::same_as<decltype(options.scale_columns), bool>);
  const Completion<double> fit = complete(seen, options, LanczosSvd<double>());
  const Completion<double> copy{
      .low_rank = fit.low_rank,
      .row_offsets = fit.row_offsets,
      .column_offsets = fit.column_offsets,
      .column_scales = fit.column_scales,
      .clip = fit.clip,
      .lambda = fit.lambda,
      .offset_ridge = fit.offset_ridge,
      .validation_rmse = fit.validation_rmse,
      .coverage = Coverage{.empty_rows = 0, .empty_columns = 0, .components = 1},
      .report = fit.report};
  expect(near(copy.predict(3, 4), 1) &&
             near(copy.predict({Cell{.row = 3, .col = 4}})[0], copy.dense()(3, 4)),
         "Completion");
  expect(near(complete(seen).predict(3, 4), 1) && near(refit(fit, seen).predict(3, 4), 1) &&
             near(fold_in(copy, seen).predict(3, 4), 1),
         "complete, refit and fold_in");
  expect(complete_path(seen, {max_lambda(seen)})[0].low_rank.rank() == 0, "complete_path");
  CompletionSvt<FullSvd<double>> svt(CompletionOptions::paper(25, 16));
  CompletionAdm<FullSvd<double>> adm;
  CompletionApg<FullSvd<double>> apg({.lambda = 1e-3});
  CompletionSolver<CompletionMethod::adm, FullSvd<double>>& same = adm;
  same.backend().reset();
  expect(svt.solve(seen).report.converged() && near(adm.solve(seen).predict(3, 4), 1) &&
             near(apg.solve(seen).predict(3, 4), 1),
         "the completion solvers");
  const Recovery<double> found = recover(Trace(), Vector<double>::Ones(1), {}, FullSvd<double>());
  expect(near(found.low_rank(0, 0), 1) && found.report.converged(), "recover");
}

void files(const std::filesystem::path& folder) {
  io::CheckpointFolder store(folder, 0, 0);
  store.save(1, [](std::ostream& out) { out << 'x'; });
  store.load(store.saved().at(0),
             [&](std::istream& in) { expect(in.get() == 'x' && store.due(), "CheckpointFolder"); });

  io::write_npy(folder / "a.npy", ones());
  const io::MatrixInfo info{.rows = 25,
                            .cols = 16,
                            .is_complex = false,
                            .is_sparse = false,
                            .dimensions = 2,
                            .frame_width = 0};
  const io::RowBand band{.first = 1, .rows = 2};
  expect(io::inspect_npy(folder / "a.npy").rows == info.rows &&
             io::read_npy<double>(folder / "a.npy", band).rows() == 2,
         ".npy");
  io::write_matrix_market(folder / "a.mtx", ones());
  io::write_matrix_market(folder / "b.mtx", Sparse(ones().sparseView()));
  const io::MatrixMarketOptions part{.repeats = Repeats::last, .band = band};
  expect(io::inspect_matrix_market(folder / "b.mtx").is_sparse &&
             io::read_matrix_market<double>(folder / "a.mtx", part).rows() == 2 &&
             io::read_matrix_market_observations<double>(folder / "b.mtx").size() == 400,
         "Matrix Market");

  const io::Table table{
      .values = Dense::Ones(1, 1),
      .column_names = {"x"},
      .label_columns = {io::LabelColumn{.position = 0, .name = "id", .labels = {"a"}}},
      .layout = io::TableLayout{.encoding = "UTF-8",
                                .separator = ";",
                                .decimal = ',',
                                .line_end = "\n",
                                .title = {},
                                .short_header = false},
      .notes = {}};
  io::write_table(folder / "t.csv", table);
  const io::TableOptions how{
      .separator = ";", .decimal = ',', .header = true, .label_columns = 1, .missing = {"-"}};
  expect(io::read_table(folder / "t.csv", how).values == table.values, "tables");
  std::ofstream(folder / "r.txt") << "u,i,4\n";
  const io::Ratings<double> ratings =
      io::read_ratings<double>(folder / "r.txt", io::RatingsOptions{.separator = ",",
                                                                    .decimal = '.',
                                                                    .header = false,
                                                                    .missing = {},
                                                                    .repeats = Repeats::last});
  expect(ratings.observations.size() == 1 && ratings.users[0] == "u" && ratings.items[0] == "i" &&
             ratings.separator == "," && !ratings.has_header && ratings.unrated == 0,
         "ratings");
  try {
    io::read_table(folder / "absent.csv");
    expect(false, "FileError");
  } catch (const io::FileError& error) {
    expect(std::string(error.what()).find("absent.csv") != std::string::npos,
           "FileError's message");
  }
}

#ifdef WITH_MPI
static_assert(mpi::DistributedBackend<BlwsSvd<double>, double>);

/// Only compiled here; tests/mpi runs these calls.
[[maybe_unused]] Index distributed() {
  const mpi::Communicator comm(MPI_COMM_WORLD);
  comm.together([&] { MPI_Barrier(comm.handle()); });
  const Observations<double> seen(ones());
  mpi::partial_svd(comm, ones(), 1);
  mpi::partial_svd(comm, ones(), 1, {}, BlwsSvd<double>());
  mpi::robust_pca(comm, ones());
  mpi::robust_pca(comm, ones(), {}, BlwsSvd<double>());
  mpi::complete(comm, seen);
  mpi::complete(comm, seen, {}, BlwsSvd<double>());
  const mpi::Band band = mpi::even_band(25, comm);
  const mpi::Traffic traffic = comm.traffic();
  return band.first + band.rows + traffic.messages + traffic.bytes + comm.rank() + comm.size();
}
#endif

}  // namespace

int main(int argc, char** argv) {
  core();
  operators_and_svds();
  splitting();
  completing();
  files(argc > 1 ? argv[1] : "scratch");
  return failures == 0 ? 0 : 1;
}
