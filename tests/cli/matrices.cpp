#include "blws/io/matrix_market.hpp"
#include "blws/io/table.hpp"
#include "cli/command.hpp"

using namespace blws;

TEST_CASE("svd writes the factors and a report, with every backend") {
  const Scratch s;
  const auto file = s.write(
      "a.mtx",
      "%%MatrixMarket matrix coordinate real general\n3 4 4\n1 2 9\n2 4 -5\n3 1 1\n1 2 3\n");
  for (const char* backend : {"auto", "blws", "lanczos", "full"}) {
    const Outcome outcome =
        succeed({"svd", file, "--rank", "2", "--out", s / "out", "--svd", backend});
    CHECK(relative_error(factors_in(s / "out"),
                         RealMatrix{{0, 3, 0, 0}, {0, 0, 0, -5}, {0, 0, 0, 0}}) < 1e-9);
    CHECK(io::inspect_npy(s / "out/s.npy").dimensions == 1);
    CHECK_THAT(outcome.errors, says("1 entry repeats an earlier pair; the last value was taken"));
  }
  const cli::Document report = report_in(s / "out");
  CHECK(report.text("status") == "converged");
  CHECK(report.number("rank") == 2);
  CHECK(report.number("repeats") == 1);
  for (const char* key : {"iterations", "objective", "seconds"}) CHECK(report.number(key) >= 0);
  CHECK_THAT(refusal({"svd", file, "--rank", "2", "--out", s / "out", "--repeats", "reject"}),
             says("row 1 and column 2"));
}

TEST_CASE("rpca recovers a complex matrix with gaps, in both precisions") {
  using S = std::complex<double>;
  const Scratch s;
  const ComplexMatrix truth = planted<S>(60, 50);
  io::write_npy(s / "d.npy", spoiled(spoiled(truth, 0.03, 20), 0.1, gap));
  succeed({"rpca", s / "d.npy", "--out", s / "out", "--duality-gap"});
  CHECK(relative_error(factors_in<S>(s / "out"), truth) < 1e-4);
  CHECK(relative_error(io::read_npy<S>(s / "out/low_rank.npy"), truth) < 1e-4);
  CHECK(report_in(s / "out").number("duality_gap") <
        1e-2 * report_in(s / "out").number("objective"));
  const Outcome quiet = succeed({"rpca", s / "d.npy", "--out", s / "out", "--float", "--quiet"});
  CHECK((quiet.out + quiet.errors).empty());
  CHECK_THAT(contents(s / "out/u.npy").substr(10, 60), says("c8"));
  CHECK(relative_error(factors_in<S>(s / "out"), truth) < 1e-2);
}

TEST_CASE("rpca answers Matrix Market in Matrix Market") {
  const Scratch s;
  const RealMatrix D = spoiled(planted(50, 40), 0.03, 20);
  io::write_matrix_market(s / "d.mtx", Eigen::SparseMatrix<double>(D.sparseView()));
  succeed({"rpca", s / "d.mtx", "--out", s / "out", "--preset", "paper"});
  const RealMatrix low_rank = io::read_matrix_market<double>(s / "out/low_rank.mtx");
  const RealMatrix sparse = io::read_matrix_market<double>(s / "out/sparse.mtx");
  CHECK(io::inspect_matrix_market(s / "out/sparse.mtx").is_sparse);
  CHECK(relative_error<double>(low_rank + sparse, D) < 1e-5);
}

TEST_CASE("rpca names a table's largest outlier by its labels") {
  const Scratch s;
  io::Table table{.values = planted(40, 30), .label_columns = {{0, "site"}}};
  for (int k = 0; k < 40; ++k) table.label_columns[0].labels.push_back("site " + std::to_string(k));
  for (int k = 0; k < 30; ++k) table.column_names.push_back("day" + std::to_string(k));
  table.values(7, 11) += 50;
  io::write_table(s / "t.csv", table);
  const Outcome outcome = succeed({"rpca", s / "t.csv", "--out", s / "out"});
  CHECK_THAT(outcome.out, says("a header, labels in column 1): 40 x 30, 1200 values, 0 missing"));
  CHECK_THAT(outcome.out, says("outliers:\n  row \"site 7\", column \"day11\""));
  CHECK(contents(s / "out/outliers.csv")
            .starts_with("row,column,value,expected,outlier\nsite 7,day11,"));
  CHECK(io::read_table(s / "out/sparse.csv").values(7, 11) == Approx(50).epsilon(1e-4));
}

TEST_CASE("An iteration limit gives exit code 1 and results all the same") {
  const Scratch s;
  io::write_npy(s / "d.npy", spoiled(planted(30, 30), 0.05, 20));
  const Outcome outcome =
      run_expecting(1, command({"rpca", s / "d.npy", "--out", s / "out", "--max-iterations", "2"}));
  CHECK_THAT(outcome.out, says("Not converged after 2 iterations"));
  CHECK(report_in(s / "out").text("status") == "iteration_limit");
  CHECK(io::read_npy<double>(s / "out/sparse.npy").rows() == 30);
}

TEST_CASE("--rank takes a share of the variance") {
  const Scratch s;
  io::write_npy(s / "a.npy", RealMatrix(planted(50, 20).array() + 9 +
                                        0.01 * detail::Random(7).gaussian<double>(50, 20).array()));
  succeed({"svd", s / "a.npy", "--center", "--rank", "0.99", "--out", s / "out"});
  CHECK(report_in(s / "out").numbers("explained_variance_ratio").size() == 2);
  for (const char* rank : {"1.5", "1.0", "-0.5"})
    CHECK_THAT(refusal({"svd", s / "a.npy", "--rank", rank, "--out", s / "out"}),
               says("or a share"));
}
