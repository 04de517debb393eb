#include "blws/io/ratings.hpp"

#include "harness.hpp"

using namespace blws;

void fuzz(const io::detail::Source& source, const std::string& bytes) {
  io::RatingsOptions options{.repeats = bytes.size() % 2 == 0 ? Repeats::reject : Repeats::mean};
  if (bytes.size() % 5 == 1) options.header = bytes.size() % 3 == 0;
  const auto ratings = io::detail::parse_ratings<float>(
      source, io::detail::decode_text(source, bytes).utf8, options);
  ensure(ratings.observations.rows() == std::ssize(ratings.users));
  ensure(ratings.observations.cols() == std::ssize(ratings.items));
}
