#pragma once

#include "output/list_format.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {

/// Of this process's rows.
struct RowVerdicts {
  const Vector<double>& scores;
  const std::vector<Index>& columns;
  double cut;
  std::function<double(Index, Index)> cell_score;
};

/// The lines of rows.csv, for rows that count from `first`.
void write_row_verdicts(std::ostream& out, const ListFormat& format, const RowVerdicts& verdicts,
                        Index first, bool header);

/// Such as `row "17": a score of 8.1, mostly from column "flow"`.
std::string describe_odd_row(const ListFormat& format, Index row, double score, Index column);

/// Writes rows.csv and cells.png, and shows the worst rows.
void save_row_verdicts(const Session& session, OutputFolder& output, const Input& input,
                       const RowVerdicts& verdicts);

}  // namespace blws::cli
