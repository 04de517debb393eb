#pragma once

#include <string>
#include <vector>

#include "input/input.hpp"

namespace blws::cli {

/// A cell to predict. An id that the model has not seen has the index -1.
struct Pair {
  std::string row_id;
  std::string column_id;
  Index row = 0;
  Index col = 0;
};

/// Reads lines of `row column [more]`, under an optional header. Unknown ids are an error unless
/// `allow_new` is set, as it is for ratings, where new users and items are to be expected.
std::vector<Pair> read_pairs(const std::string& path, const Ids& rows, const Ids& columns,
                             bool allow_new);

}  // namespace blws::cli
