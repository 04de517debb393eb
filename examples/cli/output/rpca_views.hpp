#pragma once

#include <functional>

#include "input/input.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

/// Gives the entry at a row of this process's band and a column.
using Entries = std::function<double(Index row, Index col)>;

/// For a list of cells: one that the spreadsheet which wrote the input will read.
io::TableLayout layout_for_lists(const Input& input);

/// Writes outliers.csv with the largest entries of the sparse part, and shows the first few.
/// They are ranked in the columns' scales, if there are any.
void save_outliers(const Session& session, OutputFolder& output, const Input& input,
                   const Entries& data, const Entries& low_rank, const Entries& sparse,
                   const std::vector<double>& scales);

}  // namespace blws::cli
