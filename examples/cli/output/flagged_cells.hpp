#pragma once

#include <complex>

#include "input/input.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

struct FlaggedCell {
  Index row = 0;  ///< In the whole matrix.
  Index col = 0;
  std::complex<double> value;
  std::complex<double> expected;
  float score = 0;  ///< The magnitude, if it is complex.
};

/// Writes cells.csv with the cells of all processes, worst first, and shows the first few.
void save_flagged_cells(const Session& session, OutputFolder& output, const Input& input,
                        std::vector<FlaggedCell> cells);

}  // namespace blws::cli
