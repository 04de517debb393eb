#pragma once

#include "blws/io/reference.hpp"
#include "input/input.hpp"

namespace blws::cli {

/// The names that a reference keeps of the table that it is learnt from.
io::ReferenceInfo reference_info(const Arguments& arguments, const Input& input);

/// Reads a table whose columns an earlier fit has named, in one piece or in many. The fit says what
/// each column holds, however few rows there are to tell.
class NewRowReader {
 public:
  NewRowReader(Session& session, const io::SavedReference& saved);

  /// Takes whole lines. Gives nothing while there is no row yet. The rows count on from piece to
  /// piece, and the first has the header in its text.
  std::optional<Input> read(std::string bytes, bool whole);

  /// In place of reading a line.
  void skip_line() { ++line_; }

  /// For each of the fit's columns, its place among the numbers that are read.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }

 private:
  /// Takes the lines above the data off `text`. False if no data follows them.
  bool find_columns(std::string_view& text);
  [[nodiscard]] bool is_header(const io::detail::Record& record, bool first) const;
  [[nodiscard]] bool is_ignored(Index place, const std::string& name) const;
  void assign_roles(std::vector<std::string> names, bool named);
  [[nodiscard]] io::TableCategories categories_in(const io::Table& table) const;

  Session& session_;
  const io::SavedReference& saved_;
  io::detail::Source source_;
  io::TableOptions options_;
  std::string waiting_;
  io::Table empty_;  ///< With the columns' roles.
  std::vector<Index> numeric_;
  std::vector<Index> order_;
  std::vector<Index> category_places_;
  Index width_ = 0;
  Index least_width_ = 0;
  bool has_header_ = false;
  Index line_ = 1;
  Index rows_ = 0;
};

}  // namespace blws::cli
