// Prints how fast the text readers are, on generated files. It is a measurement, not a test.
#include <ctime>
#include <iostream>

#include "blws/core/detail/random.hpp"
#include "blws/io/matrix_market.hpp"
#include "blws/io/ratings.hpp"
#include "blws/io/table.hpp"
#include "scratch.hpp"

using namespace blws;

namespace {

/// The best of three runs, in processor time, with the file in the page cache.
void measure(const std::string& name, const std::filesystem::path& file,
             const std::function<void()>& read) {
  double seconds = detail::infinity;
  for (int run = 0; run < 3; ++run) {
    const std::clock_t start = std::clock();
    read();
    seconds = std::min(seconds, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  const double megabytes = static_cast<double>(file_size(file)) / 1e6;
  std::cout << name << ", " << std::lround(megabytes) << " MB: " << std::lround(megabytes / seconds)
            << " MB/s\n";
}

}  // namespace

int main() try {
  const Scratch scratch;
  const std::filesystem::path file = scratch / "input";
  const auto measure_table = [&](const std::string& name, const io::Table& table) {
    io::write_table(file, table);
    measure(name, file, [&] { io::read_table(file); });
  };
  const RealMatrix values = detail::Random().gaussian<double>(40000, 100);
  const RealMatrix cents = (values.array() * 10000).round() / 100;
  measure_table("table, 17 digits", {.values = values});
  measure_table("table, 2 decimals", {.values = cents});
  measure_table("table, 2 decimals, a quarter of the rows", {.values = cents.topRows(10000)});
  measure_table("table, decimal commas",
                {.values = cents, .layout = {.separator = ";", .decimal = ','}});

  io::write_matrix_market(file, Eigen::SparseMatrix<double>(values.topRows(20000).sparseView()));
  measure("Matrix Market", file, [&] { io::read_matrix_market_observations<double>(file); });
  {
    std::ofstream out(file);
    for (int k = 0; k < 2000000; ++k)
      out << k / 100 << "::" << k * 97L % 10007 << "::" << k % 5 << "::978300760\n";
  }
  measure("ratings", file, [&] { io::read_ratings<double>(file); });
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
