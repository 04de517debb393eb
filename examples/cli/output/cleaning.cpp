#include "output/cleaning.hpp"

#include <iomanip>

namespace blws::cli {
namespace {

/// Such as 112,406.
std::string in_thousands(Index count) {
  std::string digits = std::to_string(count);
  for (Index at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, ",");
  return digits;
}

/// Such as 0.30 and 5.0.
std::string in_two_digits(double value) {
  if (value == 0 || value >= 9.95) return rounded(std::round(value));
  std::ostringstream text;
  text << std::showpoint << std::setprecision(2) << value;
  return text.str();
}

}  // namespace

std::vector<std::string> clean_names(const Arguments& arguments, const Input& input) {
  std::vector<std::string> names = io::detail::reference_files();
  names.insert(names.end(), {"cells.csv", "rows.csv", "cells.png"});
  if (input.frame_shape) names = Footage::names(arguments);
  names.insert(names.end(), {"cleaned" + input.ending, "expected.npy", "scores.npy",
                             "row_noise.npy", "column_noise.npy"});
  return result_names(names);
}

void describe_cleaning(Session& session, const CleanReport& report, double cut, bool has_rows) {
  session.report().set("model", std::string(to_string(report.model)));
  session.report().set("flagged", report.flagged);
  session.report().set("odd_rows", report.odd_rows);
  session.report().set("looks_clean", report.looks_clean);
  session.report().set("empty_columns", report.empty_columns);
  session.report().set("noise", report.noise);
  session.report().set("cut", cut);
  session.report().set("structured", report.structured);
  session.report().set("rank_limited", report.rank_limited);
  session.report().set("patchy", report.patchy);
  const double percent = 100 * static_cast<double>(report.flagged) /
                         static_cast<double>(std::max<Index>(report.known, 1));
  const bool one = report.flagged == 1;
  const std::string model =
      report.model == CleanModel::factors && !session.arguments().model.empty()
          ? "each row was judged by the fit's factors"
      : report.model == CleanModel::factors
          ? detail::join("rank ", report.rank, "; noise ", in_two_digits(report.noise))
          : detail::join("each cell was judged by the rest of its ",
                         report.model == CleanModel::rows ? "row" : "column");
  session.say(detail::join("Result: ", model, "; ", in_thousands(report.flagged),
                           one ? " cell (" : " cells (", in_two_digits(percent),
                           one ? "%) is an outlier." : "%) are outliers."));
  if (has_rows)
    session.say(in_thousands(report.odd_rows) +
                (report.odd_rows == 1 ? " row is odd." : " rows are odd."));
  if (has_rows && report.looks_clean)
    session.say("The table looks clean: chance alone would flag as much.");
  if (report.patchy)
    session.say(
        "They come in patches, so they were taken for objects, as in footage, and not for "
        "structure.");
  if (report.empty_columns > 0 && !session.arguments().model.empty()) {
    session.warn(counted(report.empty_columns, "column") +
                 " had no known cell in the fit, so nothing there is judged");
  } else if (report.empty_columns > 0) {
    session.warn(counted(report.empty_columns, "column has", "columns have") +
                 " no known cell; the value expected there is 0 for want of any other");
  }
  const CleanOptions& given = session.arguments().clean;
  if (report.converged() && !report.structured && session.arguments().model.empty()) {
    session.warn(
        "no low-rank structure stands above the noise, so each cell was judged only against the "
        "rest of its column");
  } else if (report.rank_limited && !given.rank && !given.max_rank) {
    session.warn(
        "the rank is as high as this many known cells allow, and the data has more structure "
        "still; some of it counts as noise");
  }
}

}  // namespace blws::cli
