#pragma once

#include <filesystem>
#include <vector>

#include "blws/io/detail/tables/body.hpp"
#include "blws/io/detail/tables/columns.hpp"
#include "blws/io/detail/tables/summary_rows.hpp"
#include "blws/io/detail/text/rewrite.hpp"
#include "blws/io/table_writer.hpp"

namespace blws::io {
namespace detail {

/// Fills in `places`, if it is given.
inline Table parse_table(const Source& source, const Text& input, const TableOptions& options,
                         CellPlaces* places = nullptr) {
  require_decimal(options.decimal);
  std::string_view text = input.utf8;
  Table table;
  TableLayout& layout = table.layout;
  layout.encoding = input.encoding;
  layout.separator = find_separator(source, text, options.separator);
  if (const auto end = text.find_first_of("\r\n");
      end != text.npos && text.substr(end).starts_with("\r\n")) {
    layout.line_end = "\r\n";
  }

  const TableSurvey survey(source, options, sample_records({source, text, layout.separator}, 1000));
  layout.short_header = survey.short_header();
  for (Index k = 0; k < survey.first_data() - (survey.header() != nullptr ? 1 : 0); ++k) {
    std::vector<std::string>& line = layout.title.emplace_back();
    for (const Field& field : survey.sample()[k].fields) line.push_back(field.label());
  }
  std::vector<Index> numeric = ColumnRoles(source, options, survey).assign(table);

  const Record& first = survey.sample()[survey.first_data()];
  text.remove_prefix(first.offset);
  layout.decimal = options.decimal
                       ? *options.decimal
                       : find_decimal(source, text, layout.separator, first.line, numeric);
  const Index width = survey.width();
  TableBody body(source, options, table, numeric, width,
                 width - (survey.is_blank_column(width - 1) ? 1 : 0));
  body.read(text, first.line);
  if (table.values.rows() == 0) source.fail("has no rows of numbers");
  set_summary_rows_aside(table);
  if (places != nullptr) {
    numeric.resize(table.values.cols());
    *places = {layout.separator, layout.decimal, std::move(numeric)};
    for (Index i = 0; i < table.values.rows(); ++i) places->lines.push_back({body.row_start(i), i});
  }
  return table;
}

}  // namespace detail

/// Reads delimited text as spreadsheets, R and pandas write it. Where the file can be read in two
/// ways, it throws a FileError that names the option which settles it.
inline Table read_table(const std::filesystem::path& path, const TableOptions& options = {}) {
  const detail::Source source{path.string()};
  return detail::parse_table(source, detail::read_text(source, path), options);
}

}  // namespace blws::io
