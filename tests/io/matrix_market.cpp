#include "blws/io/matrix_market.hpp"

#include "io/scratch.hpp"
#include "support/shared_data.hpp"

using namespace blws;

namespace {

ComplexMatrix expected_mtx(const std::string& name) {
  using namespace std::complex_literals;
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  using M = ComplexMatrix;
  if (has("2col_array")) return M{{10, 20}, {11, 21}, {12, 22}};
  if (has("matrix_array_")) return M{{1, 11}, {2, 22}, {3, 33}};
  if (has("lines_indented")) return M::Ones(1, 1);
  if (has("row_3by4")) return M{{1, 2, 3, 4}, {0, 0, 0, 0}, {0, 0, 0, 0}};
  if (has("nist_ex1")) {
    return M{{1, 0, 0, 6, 0},
             {0, 10.5, 0, 0, 0},
             {0, 0, 0.015, 0, 0},
             {0, 250.5, 0, -280, 33.32},
             {0, 0, 0, 0, 12}};
  }
  if (has("kepner")) {
    M graph = M::Zero(7, 7);
    for (const int edge : {21, 41, 52, 72, 63, 14, 34, 65, 36, 37, 47, 57})
      graph(edge / 10 - 1, edge % 10 - 1) = 1;
    return graph;
  }
  if (has("array_hermitian"))
    return M{{1, 22. - 1i, 33. - 1i}, {22. + 1i, 2, 44. - 1i}, {33. + 1i, 44. + 1i, 3}};
  if (has("array_skew")) return M{{0, -22, -33}, {22, 0, -44}, {33, 44, 0}};
  if (has("array_symmetric")) return M{{1, 22, 33}, {22, 2, 44}, {33, 44, 3}};
  // In the files named matrix_*, the corner is listed as it stands even where symmetry forbids it.
  const double corner = name.starts_with("matrix_") ? 1 : 0;
  if (has("pattern_symmetric")) return M{{0, 0, 1}, {0, 0, 1}, {1, 1, corner}};
  if (has("skew")) return M{{0, 0, -10}, {0, 0, -20}, {10, 20, 30 * corner}};
  if (has("symmetric") || has("hermitian_real")) return M{{0, 0, 10}, {0, 0, 20}, {10, 20, 30}};
  if (has("hermitian"))
    return M{{0, 0, 10. - 1i}, {0, 0, 20. - 2i}, {10. + 1i, 20. + 2i, 30. + 3i * corner}};
  return M::Identity(3, 3);
}

std::string coordinate(const std::string& body) {
  return "%%MatrixMarket matrix coordinate real general\n" + body;
}

}  // namespace

TEST_CASE("Every public Matrix Market file gives its values, whole and in bands", "[data]") {
  REQUIRE_SHARED_DATA();
  using S = std::complex<double>;
  int files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(shared_data("mtx"))) {
    if (!entry.is_regular_file()) continue;
    ++files;
    INFO(entry.path());
    const ComplexMatrix expected = expected_mtx(entry.path().filename().string());
    CHECK(same_values<S>(io::read_matrix_market<S>(entry, {.repeats = Repeats::last}), expected));
    const io::RowBand band{expected.rows() / 3, expected.rows() / 2};
    CHECK(same_values<S>(io::read_matrix_market<S>(entry, {Repeats::last, band}),
                         expected.middleRows(band.first, band.rows)));
  }
  CHECK(files >= 52);
  CHECK(io::read_matrix_market<double>(shared_data("svd/illc1850.mtx")).nonZeros() == 8758);
  CHECK(io::read_matrix_market<S>(shared_data("svd/mhd1280b.mtx")).nonZeros() == 2 * 12029 - 1280);
}

TEST_CASE("Matrix Market keeps zeros, skips NaN and never sums") {
  const Scratch scratch;
  const auto file = scratch.write("a.mtx", coordinate("2 2 4\n1 1 0\n2 1 1D0\n2 1 +4\n2 2 nan\n"));
  const auto seen = io::read_matrix_market_observations<double>(file, {.repeats = Repeats::mean});
  CHECK(seen.values() == std::vector{0.0, 2.5});
  CHECK(seen.repeats() == 1);
  CHECK_THROWS_WITH(io::read_matrix_market_observations<double>(file),
                    says("row 2 and column 1 is given more than once"));
  CHECK_THROWS_WITH(io::read_matrix_market<double>(file, {.repeats = Repeats::last}),
                    says("row 2 and column 2 is NaN"));
}

TEST_CASE("Matrix Market reads back exactly in both layouts") {
  using S = std::complex<double>;
  const Scratch scratch;
  ComplexMatrix A = ComplexMatrix::Random(4, 3);
  A(0, 0) = {-2.2250738585072014e-308, -0.00012345678901234567};
  A(1, 0) = 0;
  io::write_matrix_market(scratch / "a.mtx", A);
  CHECK(same_values<S>(io::read_matrix_market<S>(scratch / "a.mtx"), A));
  io::write_matrix_market(scratch / "a.mtx", Eigen::SparseMatrix<S>(A.sparseView()));
  CHECK(io::inspect_matrix_market(scratch / "a.mtx").is_sparse);
  CHECK(same_values<S>(io::read_matrix_market<S>(scratch / "a.mtx"), A));
}

TEST_CASE("Lines are counted across the reader's chunks") {
  const Scratch scratch;
  std::string body = "1 30001 30001\r\n";
  for (int k = 1; k <= 30000; ++k) body += "1 " + std::to_string(k) + " 1\r\n";
  CHECK_THROWS_WITH(
      io::read_matrix_market<double>(scratch.write("a.mtx", coordinate(body + "1 x 1"))),
      says("line 30003, column 2"));
}

TEST_CASE("A bad Matrix Market file is refused with its place and cause") {
  const Scratch scratch;
  const auto read = [&](const std::string& text) {
    return io::read_matrix_market<double>(scratch.write("a.mtx", text));
  };
  CHECK_THROWS_WITH(read(""), says("is empty"));
  CHECK_THROWS_WITH(read("1 2 3\n"), says("starts with %%MatrixMarket"));
  CHECK_THROWS_WITH(read("%%MatrixMarket vector array real general\n"),
                    says("column 2: expected matrix"));
  CHECK_THROWS_WITH(read("%%MatrixMarket matrix array real symmetric\n2 3\n"), says("square"));
  CHECK_THROWS_WITH(read("%%MatrixMarket matrix array real general\n900000 900000\n1\n"),
                    says("claims 810000000000"));
  CHECK_THROWS_WITH(read(coordinate("2 2 1\n3 1 1\n")),
                    says("a.mtx, line 3, column 1: expected a row from 1 to 2"));
  CHECK_THROWS_WITH(read(coordinate("2 2 1\n1 1 1,5\n")),
                    says("line 3, column 3: expected a number"));
  CHECK_THROWS_WITH(read(coordinate("2 2 1\n1 1 1e999\n")), says("not a finite"));
  CHECK_THROWS_WITH(read(coordinate("2 2 1\n1 1 1 1\n")), says("column 4: unexpected"));
  CHECK_THROWS_WITH(read(coordinate("2 2 2\n1 1 1\n")), says("ends after 1 of its 2"));
  CHECK_THROWS_WITH(read(coordinate("2 2 1\n1 1 1\n2 2 1\n")), says("more entries"));
  CHECK_THROWS_WITH(read(coordinate("3000000000 2 0\n")), says("2147483647"));
}
