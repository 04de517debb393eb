#include "input/new_rows.hpp"

#include <set>

#include "blws/io/table.hpp"

namespace blws::cli {
namespace {

using Names = std::vector<std::string>;

Names labels_in(const io::detail::Record& record) {
  Names labels;
  for (const io::detail::Field& field : record.fields) labels.push_back(field.label());
  return labels;
}

/// What a table without a header calls its columns of numbers.
Names numbered(Index count) {
  Names names;
  for (Index j = 0; j < count; ++j) names.push_back(std::to_string(j));
  return names;
}

}  // namespace

io::ReferenceInfo reference_info(const Arguments& arguments, const Input& input) {
  if (!input.table) return {.columns = input.column_ids.labels};
  const io::Table& table = *input.table;
  const bool named = !table.column_names.empty();
  io::ReferenceInfo info{
      .columns = table.column_names,
      .fields = named ? table.column_names : numbered(input.info.cols),
      .missing = arguments.missing,
      .separator_beside_commas = table.layout.decimal == ',' ? table.layout.separator : ""};
  const auto name_of = [&](const io::LabelColumn& own) {
    return named ? own.name : detail::join("labels ", own.position + 1);
  };
  for (const io::LabelColumn& column : table.label_columns)
    info.fields.insert(info.fields.begin() + std::min(column.position, std::ssize(info.fields)),
                       name_of(column));
  for (const io::TableCategories::Column& column : input.categories.columns)
    info.categories.push_back({name_of(table.label_columns[column.label_column]), column.levels});
  return info;
}

NewRowReader::NewRowReader(Session& session, const io::SavedReference& saved)
    : session_(session),
      saved_(saved),
      source_{session.arguments().input, io::detail::memory_limit(1)},
      options_(table_options(session.arguments())) {
  options_.missing.insert(options_.missing.end(), saved.info.missing.begin(),
                          saved.info.missing.end());
}

/// Most of the fit's names make a header, below any title. So does a first line of text alone.
bool NewRowReader::is_header(const io::detail::Record& record, bool first) const {
  if (options_.header == false) return false;
  const Names& columns = saved_.info.columns;
  const Names labels = labels_in(record);
  const std::set<std::string> present(labels.begin(), labels.end());
  if (2 * std::count_if(columns.begin(), columns.end(),
                        [&](const std::string& name) { return present.contains(name); }) >
      std::ssize(columns))
    return true;
  const auto is_data = [&](const std::string& cell) {
    return io::detail::is_number(cell) ||
           (!cell.empty() && io::detail::is_missing_label(cell, options_));
  };
  const auto texts = std::count_if(labels.begin(), labels.end(),
                                   [](const std::string& cell) { return !cell.empty(); });
  return first && (options_.header || (texts >= saved_.reference.cols() &&
                                       std::none_of(labels.begin(), labels.end(), is_data)));
}

bool NewRowReader::find_columns(std::string_view& text) {
  constexpr Index most_title_lines = 50;
  empty_.layout.separator = io::detail::find_separator(source_, text, options_.separator);
  if (!options_.decimal && empty_.layout.separator == saved_.info.separator_beside_commas)
    options_.decimal = ',';
  const std::vector<io::detail::Record> first =
      io::detail::sample_records({source_, text, empty_.layout.separator}, most_title_lines);
  auto header = std::find_if(first.begin(), first.end(),
                             [&](const auto& record) { return is_header(record, false); });
  if (header == first.end() && !first.empty() && is_header(first[0], true)) header = first.begin();
  has_header_ = header != first.end();
  const auto data = has_header_ ? header + 1 : first.begin();
  if (data == first.end()) return false;

  Names names = has_header_ ? labels_in(*header) : Names(data->size());
  // R gives the rows' names no cell in the header.
  if (data->size() == std::ssize(names) + 1 && !(*data)[data->size() - 1].empty())
    names.emplace(names.begin());
  assign_roles(std::move(names), has_header_ && !saved_.info.columns.empty());
  text.remove_prefix(data->offset);
  line_ = data->line;
  return true;
}

bool NewRowReader::is_ignored(Index place, const std::string& name) const {
  const Names& ignore = options_.ignore;
  return place < options_.label_columns.value_or(0) ||
         std::count(ignore.begin(), ignore.end(), std::to_string(place + 1)) > 0 ||
         (has_header_ && std::count(ignore.begin(), ignore.end(), name) > 0);
}

void NewRowReader::assign_roles(Names names, bool named) {
  const io::ReferenceInfo& info = saved_.info;
  const Index n = saved_.reference.cols();
  Names wanted = info.columns.empty() ? numbered(n) : info.columns;
  Names carried = info.fields.empty() ? wanted : info.fields;
  width_ = std::ssize(names);
  Names keys = names;
  std::vector<Index> used;
  for (Index j = 0; j < width_; ++j) {
    is_ignored(j, names[j]) ? carried.push_back(names[j]) : used.push_back(j);
  }
  if (!named) {  // They are taken in the fit's order: all of its columns, or its numbers alone.
    const Names& all =
        info.fields.empty() || (std::ssize(used) == n && width_ != std::ssize(info.fields))
            ? wanted
            : info.fields;
    if (width_ == std::ssize(all)) {
      used.resize(width_);
      std::iota(used.begin(), used.end(), 0);
    }
    if (used.size() != all.size())
      source_.fail("has ", counted(std::ssize(used), "column"), ", and the fit had ", all.size(),
                   "; without names to match, they must be the same");
    keys.assign(width_, "");
    for (std::size_t k = 0; k < used.size(); ++k) keys[used[k]] = all[k];
    if (has_header_ || !info.columns.empty())
      session_.warn(detail::join(has_header_ ? "the fit had" : "the table has",
                                 " no header, so the columns were taken in the fit's order"));
  }
  const bool numbers_alone = !named && std::ssize(used) == n;
  for (const io::CategoryLevels& category :
       numbers_alone ? std::vector<io::CategoryLevels>() : info.categories)
    wanted.push_back(category.name);
  const std::vector<Index> places =
      detail::match_columns(wanted, carried, keys, source_.name + ":");

  numeric_.assign(places.begin(), places.begin() + n);
  for (const Index j : numeric_) {
    if (is_ignored(j, names[j]))
      source_.fail("column ", j + 1,
                   " is one that the fit judges; to ignore it, fit again without it");
  }
  category_places_.assign(places.begin() + n, places.end());
  std::sort(numeric_.begin(), numeric_.end());
  for (Index k = 0; k < n; ++k)
    order_.push_back(std::lower_bound(numeric_.begin(), numeric_.end(), places[k]) -
                     numeric_.begin());
  for (Index j = 0; j < width_; ++j) {
    const std::string& name = has_header_ ? names[j] : keys[j];
    if (std::binary_search(numeric_.begin(), numeric_.end(), j)) {
      // A column that has a name is kept even if it is empty.
      empty_.column_names.push_back(name.empty() ? std::to_string(empty_.column_names.size())
                                                 : name);
    } else {
      empty_.label_columns.push_back({.position = j, .name = name});
    }
  }
  least_width_ = std::max(width_ - 1, std::min(numeric_.back() + 1, width_));
}

/// A level that the fit had not counts as a gap.
io::TableCategories NewRowReader::categories_in(const io::Table& table) const {
  io::TableCategories found;
  found.codes = Categories::Constant(table.values.rows(), saved_.reference.categories, -1);
  for (Index c = 0; c < std::ssize(category_places_); ++c) {
    const auto column = std::find_if(
        table.label_columns.begin(), table.label_columns.end(),
        [&](const io::LabelColumn& own) { return own.position == category_places_[c]; });
    const Names& levels = saved_.info.categories[c].levels;
    found.columns.push_back({column - table.label_columns.begin(), levels, true});
    for (Index i = 0; i < table.values.rows(); ++i) {
      const auto level = std::find(levels.begin(), levels.end(), column->labels[i]);
      if (level != levels.end() && !io::detail::is_gap(*column, i, options_))
        found.codes(i, c) = static_cast<int>(level - levels.begin());
    }
  }
  return found;
}

std::optional<Input> NewRowReader::read(std::string bytes, bool whole) {
  const bool first = numeric_.empty();
  if (first) bytes = waiting_ += bytes;
  auto held =
      std::make_shared<io::detail::Text>(io::detail::decode_text(source_, std::move(bytes)));
  std::string_view text = held->utf8;
  if (text.empty() || (first && !find_columns(text))) return {};
  waiting_ = {};
  io::TableLayout& layout = empty_.layout;
  if (first) layout.encoding = held->encoding;
  if (!first) held->encoding = "UTF-8";  // A copy gets one byte-order mark at most.
  if (layout.decimal == '.')
    layout.decimal = options_.decimal ? *options_.decimal
                                      : io::detail::find_decimal(source_, text, layout.separator,
                                                                 line_, numeric_);

  Input input{.source = source_, .text = held};
  io::Table& table = input.table.emplace(empty_);
  io::detail::TableBody body(source_, options_, table, numeric_, width_, least_width_);
  body.read(text, line_);
  line_ += std::count(text.begin(), text.end(), '\n');
  if (whole && table.values.rows() > 0) io::detail::set_summary_rows_aside(table);
  input.places = {layout.separator, layout.decimal, numeric_};
  for (Index i = 0; i < table.values.rows(); ++i)
    input.places.lines.push_back({body.row_start(i), i});
  input.categories = categories_in(table);
  take_table(session_.arguments(), input, has_header_);
  input.band = {0, input.info.rows};
  input.row_ids.count = input.info.rows;
  input.rows_before = std::exchange(rows_, rows_ + input.info.rows);
  input.row_ids.first += input.rows_before;
  // A few rows need not hold a mark for a missing value.
  std::erase_if(table.notes, [](const std::string& note) { return note.ends_with("--missing"); });
  for (const std::string& note : whole ? table.notes : Names()) session_.warn(note);
  return input;
}

}  // namespace blws::cli
