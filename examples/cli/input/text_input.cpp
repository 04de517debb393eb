

#include "blws/io/detail/formats/text_kind.hpp"
#include "blws/io/table.hpp"
#include "input/input.hpp"

namespace blws::cli {
namespace {

std::string describe_separator(const std::string& separator) {
  if (separator == "\t") return "separated by tabs";
  return separator == " " ? "separated by spaces"
                          : "separated by " + io::detail::excerpt(separator);
}

std::string describe_table(const io::Table& table, bool has_header) {
  const io::TableLayout& layout = table.layout;
  std::string labels = table.label_columns.empty() ? "no labels" : "labels in column";
  if (table.label_columns.size() > 1) labels += 's';
  for (const io::LabelColumn& column : table.label_columns)
    labels += detail::join(' ', column.position + 1);
  return detail::join(
      "a table (", layout.encoding, ", ", describe_separator(layout.separator),
      layout.decimal == ',' ? ", decimal comma, " : ", ",
      layout.title.empty() ? "" : counted(std::ssize(layout.title), "title line") + ", ",
      has_header ? "a header, " : "no header, ", labels, ")");
}

std::string ending_of_text(const Arguments& a) {
  const std::string ending = std::filesystem::path(a.input).extension().string();
  return ending.empty() ? ".csv" : ending;
}

/// Only the categories proper.
io::TableCategories without_names(const io::TableCategories& all) {
  io::TableCategories kept;
  std::vector<Index> places;
  for (Index c = 0; c < std::ssize(all.columns); ++c) {
    if (all.columns[c].is_category) kept.columns.push_back(all.columns[places.emplace_back(c)]);
  }
  kept.codes.resize(all.codes.rows(), std::ssize(places));
  for (Index c = 0; c < kept.codes.cols(); ++c)
    std::copy_n(&all.codes(0, places[c]), all.codes.rows(), &kept.codes(0, c));
  return kept;
}

}  // namespace

io::TableOptions table_options(const Arguments& a) {
  io::TableOptions options{.separator = a.separator,
                           .label_columns = a.label_columns,
                           .missing = a.missing,
                           .ignore = a.ignore,
                           .codes_as_numbers = a.codes_as_numbers,
                           .not_codes = a.angles};
  if (!a.decimal.empty()) options.decimal = a.decimal == "comma" ? ',' : '.';
  if (!a.header.empty()) options.header = a.header == "yes";
  return options;
}

void take_table(const Arguments& arguments, Input& input, bool has_header) {
  const io::Table& table = input.table.value();
  input.ending = ending_of_text(arguments);
  input.info = {.rows = table.values.rows(), .cols = table.values.cols()};
  for (const io::LabelColumn& column : table.label_columns) {
    const bool filled = std::any_of(column.labels.begin(), column.labels.end(),
                                    [](const std::string& label) { return !label.empty(); });
    if (filled && input.row_ids.labels.empty()) input.row_ids.labels = column.labels;
  }
  input.column_ids.labels = table.column_names;
  input.column_ids.count = input.info.cols;
  input.description = describe_table(table, has_header);
}

void read_text_input(Session& session, Input& input) {
  const Arguments& a = session.arguments();
  const auto held = std::make_shared<const io::detail::Text>(
      input.piped ? io::detail::decode_text(input.source, input.piped->whole())
                  : io::detail::read_text(input.source, a.input));
  const io::detail::Text& text = *held;
  if (a.command == "clean" || a.command == "complete") input.text = held;
  io::detail::CellPlaces* const places = input.text ? &input.places : nullptr;
  const io::TableOptions options = table_options(a);
  input.ending = ending_of_text(a);

  const io::detail::TextUse use{a.command == "complete", a.top || a.recommend || !a.predict.empty(),
                                a.recommend.has_value()};
  const bool open = a.format == "auto" && !a.label_columns && a.ignore.empty();
  if (open ? io::detail::holds_ratings(input.source, text.utf8, a.separator, use)
           : a.format == "ratings") {
    auto& ratings = input.ratings.emplace(
        io::detail::parse_ratings<double>(input.source, text.utf8,
                                          {options.separator, options.decimal, options.header,
                                           a.missing, repeats_policy(a), a.recommend.has_value()},
                                          a.command == "clean" ? places : nullptr));
    if (a.command != "clean") input.text = nullptr;
    input.format = Format::ratings;
    input.info = {
        .rows = std::ssize(ratings.users), .cols = std::ssize(ratings.items), .is_sparse = true};
    input.row_ids.labels = std::move(ratings.users);
    input.column_ids.labels = std::move(ratings.items);
    input.description = detail::join("lines of user, item and rating (", text.encoding, ", ",
                                     describe_separator(ratings.separator),
                                     ratings.has_header ? ", a header" : ", no header",
                                     a.format == "auto" ? "; if not, pass --format table)" : ")");
    if (ratings.unrated > 0)
      session.warn(counted(ratings.unrated, "line has", "lines have") + " no rating");
    for (const std::string& note : ratings.notes) session.warn(note);
    return;
  }
  const io::Table& table =
      input.table.emplace(io::detail::parse_table(input.source, text, options, places));
  take_table(a, input, !table.column_names.empty());
  if (a.command == "complete") input.categories = io::find_categories(table, options);
  if (a.command == "clean") input.categories = without_names(io::find_categories(table, options));
  for (const std::string& note : table.notes) session.warn(note);
}

}  // namespace blws::cli
