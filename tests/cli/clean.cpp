#include "blws/io/matrix_market.hpp"
#include "blws/io/table.hpp"
#include "cli/command.hpp"

using namespace blws;

namespace {

/// Of rank 2 with noise, a large outlier at (5, 3), a smaller one at (20, 7), and a gap at (8, 1).
template <ScalarType S = double>
Matrix<S> with_two_outliers() {
  Matrix<S> D = with_noise(planted<S>(40, 20), 0.1);
  D(5, 3) += 30;
  D(20, 7) -= 10;
  D(8, 1) = gap;
  return D;
}

/// The arrays agree with each other, and only those three cells were replaced.
template <ScalarType S>
void check_cleaned(const std::filesystem::path& out, Matrix<S> D, const Matrix<S>& cleaned) {
  const Matrix<S> expected = io::read_npy<S>(out / "expected.npy");
  CHECK(relative_error(expected, planted<S>(40, 20)) < 0.05);
  CHECK(relative_error(factors_in<S>(out), expected) < 1e-6);
  for (const auto& [i, j] : {std::pair{5, 3}, {20, 7}, {8, 1}}) D(i, j) = expected(i, j);
  CHECK(same_values(cleaned, D));
  const Matrix<S> scores = io::read_npy<S>(out / "scores.npy");
  CHECK(std::real(scores(20, 7)) == Approx(-100).epsilon(0.25));
  CHECK(detail::is_missing(scores(8, 1)));
  CHECK(report_in(out).number("rank") == 2);
  CHECK(report_in(out).number("flagged") == 2);
}

Words clean_words(const Scratch& s, const std::string& name) {
  return {"clean", s / name, "--out", s / "out", "--cut", "6"};
}

}  // namespace

TEST_CASE("clean writes arrays back with only the flagged and missing cells changed") {
  const Scratch s;
  const RealMatrix D = with_two_outliers();
  io::write_npy(s / "d.npy", D);
  for (const Words& more : {Words{}, Words{"--float"}, Words{"--svd", "full"}}) {
    const Outcome outcome = succeed(clean_words(s, "d.npy") + more);
    CHECK_THAT(outcome.out, says("rank 2; noise 0."));
    CHECK_THAT(outcome.out, says("; 2 cells (0.25%) are outliers"));
    CHECK(outcome.errors.empty());
    check_cleaned(s / "out", D, io::read_npy<double>(s / "out/cleaned.npy"));
  }
  CHECK(contents(s / "out/cells.csv").starts_with("row,column,value,expected,score\n5,3,"));
  const RealMatrix cells = io::read_table(s / "out/cells.csv", {.label_columns = 0}).values;
  REQUIRE(cells.rows() == 2);
  CHECK(cells(1, 2) == D(20, 7));
  CHECK(cells(1, 3) == io::read_npy<double>(s / "out/expected.npy")(20, 7));
  CHECK(cells(1, 4) == Approx(io::read_npy<double>(s / "out/scores.npy")(20, 7)));
  CHECK(io::read_npy<double>(s / "out/column_noise.npy")(4) == Approx(0.1).epsilon(0.25));

  io::write_matrix_market(s / "d.mtx", D);
  succeed(clean_words(s, "d.mtx"));
  check_cleaned(s / "out", D, RealMatrix(io::read_matrix_market<double>(s / "out/cleaned.mtx")));

  const ComplexMatrix Z = with_two_outliers<std::complex<double>>();
  io::write_npy(s / "z.npy", Z);
  succeed(clean_words(s, "z.npy"));
  check_cleaned(s / "out", Z, io::read_npy<std::complex<double>>(s / "out/cleaned.npy"));
  CHECK_THAT(contents(s / "out/cells.csv"), says("j),("));
}

TEST_CASE("clean keeps the text of a table and of ratings, and lists cells by their labels") {
  const Scratch s;
  const RealMatrix D = with_two_outliers();
  std::string table = "region,site";
  std::string ratings = "user,item,rating\n";
  for (Index j = 0; j < D.cols(); ++j) table += ",c" + std::to_string(j);
  for (Index i = 0; i < D.rows(); ++i) {
    table += "\nnorth,s" + std::to_string(i);
    for (Index j = 0; j < D.cols(); ++j) {
      table += "," + std::to_string(D(i, j));
      ratings += detail::join("s", i, ",c", j, ",", std::to_string(D(i, j)), "\n");
    }
  }
  for (const std::string& text : {table, ratings}) {
    s.write("d.csv", text);
    succeed(clean_words(s, "d.csv"));
    CHECK(contents(s / "out/cells.csv").starts_with("row,column,value,expected,score\ns5,c3,"));
    std::istringstream given(text);
    std::istringstream cleaned(contents(s / "out/cleaned.csv"));
    int changed = 0;
    for (std::string before, after; std::getline(given, before) && std::getline(cleaned, after);)
      changed += before == after ? 0 : 1;
    CHECK(changed == 3);
    CHECK(cleaned.str().find("nan") == std::string::npos);
  }
}

TEST_CASE("clean obeys a rank, and warns of data with no structure; rpca names it for noise") {
  const Scratch s;
  io::write_npy(s / "d.npy", with_two_outliers());
  succeed(clean_words(s, "d.npy") + Words{"--rank", "4"});
  CHECK(report_in(s / "out").number("rank") == 4);
  CHECK_THAT(refusal(clean_words(s, "d.npy") + Words{"--rank", "21"}), says("rank is 21"));
  CHECK_THAT(succeed({"rpca", s / "d.npy", "--out", s / "out"}).errors, says("blws clean"));
  CHECK(report_in(s / "out").truth("not_sparse"));

  io::write_npy(s / "noise.npy", with_noise<double>(RealMatrix::Zero(40, 20), 1));
  CHECK_THAT(succeed(clean_words(s, "noise.npy")).errors, says("no low-rank structure"));
  CHECK(contents(s / "out/cells.csv") == "row,column,value,expected,score\n");
}
