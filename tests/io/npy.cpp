#include "blws/io/npy.hpp"

#include "io/scratch.hpp"
#include "support/shared_data.hpp"

using namespace blws;

namespace {

std::string npy_file(const std::string& type, const std::string& shape, const std::string& data,
                     const std::string& fortran = "False") {
  const std::string header =
      "{'descr': '" + type + "', 'fortran_order': " + fortran + ", 'shape': " + shape + "}\n";
  return detail::join("\x93NUMPY\1", '\0', static_cast<char>(header.size()), '\0', header, data);
}

/// What an array of shape (2, 3, 4) becomes, given its value at (frame, y, x).
ComplexMatrix frames_of(const std::function<std::complex<double>(int, int, int)>& value) {
  ComplexMatrix frames(12, 2);
  for (int k = 0; k < 24; ++k) frames(k) = value(k / 12, k / 4 % 3, k % 4);
  return frames;
}

/// Empty for the files that must be refused.
ComplexMatrix expected_npy(const std::string& name) {
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  if (has("scalar") || has("structured")) return {};
  if (has("1x1")) return ComplexMatrix::Constant(1, 1, 42);
  if (has("6x1")) return ComplexMatrix{{0}, {1}, {2}, {3}, {4}, {5}};
  if (has("nans_inf")) return ComplexMatrix{{gap}, {-detail::infinity}, {0}, {detail::infinity}};
  if (has("plain")) return ComplexMatrix{{1}, {3.5}, {-6}, {2.3}};
  if (has("python")) return ComplexMatrix::Ones(2, 1);
  if (has("-order")) return frames_of([](int f, int y, int) { return 3 * f + y + 1; });
  if (has("bool"))
    return frames_of([](int f, int y, int x) { return (12 * f + 4 * y + x) % 5 % 2 == 0 ? 1 : 0; });
  if (has("2x3x4") || has("example_")) {
    return frames_of([&](int f, int y, int x) {
      const double k = 12 * f + 4 * y + x;
      return std::complex(k, has("c64") ? -k : 0);
    });
  }
  if (has("2x3_forder")) return ComplexMatrix{{0, 2, 4}, {1, 3, 5}};
  return ComplexMatrix{{0, 1, 2}, {3, 4, 5}};
}

}  // namespace

TEST_CASE("Every public .npy file gives its values, whole and in bands", "[data]") {
  REQUIRE_SHARED_DATA();
  int files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(shared_data("npy"))) {
    if (!entry.is_regular_file()) continue;
    ++files;
    INFO(entry.path());
    const ComplexMatrix expected = expected_npy(entry.path().filename().string());
    if (expected.size() == 0) {
      CHECK_THROWS_WITH(io::read_npy<double>(entry), says("0 dimensions") || says("structured"));
      continue;
    }
    CHECK(same_values(io::read_npy<std::complex<double>>(entry), expected));
    const io::RowBand band{expected.rows() / 2, (expected.rows() + 2) / 3};
    CHECK(same_values<std::complex<double>>(io::read_npy<std::complex<double>>(entry, band),
                                            expected.middleRows(band.first, band.rows)));
  }
  CHECK(files >= 48);
}

TEMPLATE_TEST_CASE("A .npy file reads back exactly", "", float, std::complex<double>) {
  const Scratch scratch;
  const Matrix<TestType> A = Matrix<TestType>::Random(5, 3);
  io::write_npy(scratch / "a.npy", A);
  CHECK(same_values(io::read_npy<TestType>(scratch / "a.npy"), A));
  CHECK(io::read_npy<TestType>(scratch / "a.npy", io::RowBand{5, 0}).cols() == 3);
  CHECK_THROWS_WITH(io::read_npy<TestType>(scratch / "a.npy", io::RowBand{4, 2}),
                    says("band.rows"));
  io::write_npy(scratch / "a.npy", A.col(1));
  CHECK(io::inspect_npy(scratch / "a.npy").dimensions == 1);
  CHECK(same_values<TestType>(io::read_npy<TestType>(scratch / "a.npy"), A.col(1)));
  io::write_npy(scratch / "a.npy", Matrix<TestType>(4, 0));
  CHECK(io::read_npy<TestType>(scratch / "a.npy").rows() == 4);
  CHECK(count_files(scratch / "") == 1);
}

TEST_CASE("Half precision is widened") {
  const Scratch scratch;
  const auto file =
      scratch.write("h.npy", npy_file(">f2", "(1, 3)", std::string("\x3C\0\xC1\0\0\1", 6)));
  CHECK(same_values(io::read_npy<double>(file), RealMatrix{{1, -2.5, 0x1p-24}}));
}

TEST_CASE("A bad .npy file is refused with its cause") {
  const Scratch scratch;
  const auto read = [&](const std::string& bytes) {
    return io::read_npy<float>(scratch.write("a.npy", bytes));
  };
  const std::string data(64, '\x7E');
  CHECK_THROWS_WITH(read("1,2,3\n4,5,6\n"), says("a.npy: is not a .npy file"));
  CHECK_THROWS_WITH(read("PK\3\4 archive"), says(".npz"));
  CHECK_THROWS_WITH(read("\x93NUMPY\x09\1\1\1"), says("version 9"));
  CHECK_THROWS_WITH(read("\x93NUMPY\2\1\xFF\xFF\xFF\xFF"), says("claims a header"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(2, 2)", data).substr(0, 30)), says("inside its header"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(2000000000, 2000000000)", data)), says("cut short"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(99999999999999999999, 1)", data)), says("limit"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(-1, 1)", data)), says("'shape'"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(1, 1, 1, 1)", data)), says("4 dimensions"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(1, 1)", data, "1")), says("fortran_order"));
  CHECK_THROWS_WITH(read(npy_file("|O", "(1, 1)", data)), says("type \"|O\""));
  CHECK_THROWS_WITH(read(npy_file("<c8", "(1, 1)", data)), says("complex"));
  CHECK_THROWS_WITH(read(npy_file("<f8", "(1, 1)", data)), says("too large for single precision"));
  CHECK_THROWS_AS(io::read_npy<float>(scratch / "absent.npy"), io::FileError);

  std::istringstream in(npy_file("|u1", "(8, 8)", data));
  CHECK_THROWS_WITH(io::detail::parse_npy<float>({.name = "a", .memory = {100}}, in, {}),
                    says("of memory"));
}

TEST_CASE("A failed write keeps the old file and leaves nothing else") {
  const Scratch scratch;
  const auto file = scratch.write("a.npy", "old");
  const auto failing = [](std::ostream& out) { (out << "new").setstate(std::ios::badbit); };
  CHECK_THROWS_WITH(io::detail::write_atomically(file, failing), says("a.npy: cannot be written"));
  CHECK_THROWS_AS(io::write_npy(scratch / "absent/a.npy", RealMatrix{{1, 2}}), io::FileError);
  CHECK(contents(file) == "old");
  CHECK(count_files(scratch / "") == 1);
}
