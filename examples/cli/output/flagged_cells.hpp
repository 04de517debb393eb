#pragma once

#include <complex>

#include "output/list_format.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

struct FlaggedCell {
  Index row = 0;  ///< In the whole matrix.
  Index col = 0;
  std::complex<double> value;
  std::complex<double> expected;
  double score = 0;    ///< Its size ranks the cells. The magnitude, if it is complex.
  double outlier = 0;  ///< Of rpca, whose scores are those in their columns' scales.
};

inline bool comes_first(const FlaggedCell& a, const FlaggedCell& b) {
  return std::tuple(-std::abs(a.score), a.row, a.col) <
         std::tuple(-std::abs(b.score), b.row, b.col);
}

/// Writes the cells of all processes, worst first, and shows the first few: cells.csv for clean,
/// and outliers.csv for rpca.
void save_flagged_cells(const Session& session, OutputFolder& output, const Input& input,
                        std::vector<FlaggedCell> cells);

/// The lines below the header, which end in the scores or else in the outliers.
void write_flagged_cells(std::ostream& out, const ListFormat& format,
                         const std::vector<FlaggedCell>& cells, bool is_complex, bool scores);

}  // namespace blws::cli
