#include "blws/io/matrix_market.hpp"

#include "harness.hpp"

using namespace blws;

void fuzz(const io::detail::Source& source, const std::string& bytes) {
  std::istringstream in(bytes);
  io::detail::MatrixMarketParser parser(source, in);
  const Repeats repeats = bytes.size() % 2 == 0 ? Repeats::reject : Repeats::mean;
  const auto [seen, missing] =
      io::detail::parse_entries<std::complex<float>>(source, parser, {.repeats = repeats});
  ensure(io::detail::to_sparse(source, seen).nonZeros() == seen.size());
  ensure(parser.info().is_sparse || seen.size() + std::ssize(missing) == seen.rows() * seen.cols());
}
