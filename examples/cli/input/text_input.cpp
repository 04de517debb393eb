#include <set>

#include "blws/io/table.hpp"
#include "input/input.hpp"

namespace blws::cli {
namespace {

/// What the first lines of a text say about its first three columns.
struct TripletSigns {
  Index lines = 0;
  Index width = 0;
  bool ids_only = true;
  bool gaps = false;
  bool named = false;
  bool names_times = false;  ///< In its second column, as repeated measures do.
  Index numbers = 0;
  std::array<std::set<std::string_view>, 2> ids;
  std::set<std::pair<std::string_view, std::string_view>> pairs;
  std::array<Index, 2> text_ids{};

  void add(const io::detail::Record& record) {
    using namespace io::detail;
    if (!is_number(record[2]) &&
        !(record.size() > 2 && is_missing_mark(record[2]) && !record[1].empty()) && lines == 0) {
      const std::string names =
          lower_case(join(',', record[0], ',', record[1], ',', record[2], ','));
      const std::size_t user = names.find("user");
      named = named || user < names.size() - record[2].size() - 1 ||
              names.find(",rating,") != names.npos;
      for (const char* word : {"time", "visit", "wave", "day", "week", "month", "year", "age"})
        names_times = names_times || lower_case(record[1]).starts_with(word);
      return;
    }
    ++lines;
    numbers += is_number(record[2]) ? 1 : 0;
    width = std::max(width, record.size());
    gaps = gaps || is_missing_mark(record[2]);
    pairs.emplace(record[0], record[1]);
    for (const Index k : {0, 1}) {
      ids[k].insert(record[k]);
      const bool number = is_number(record[k]);
      const bool whole =
          parse_integer(record[k]) || record[k].find_first_not_of("0123456789") == record[k].npos;
      ids_only = ids_only && (named || !is_missing_mark(record[k])) && (whole || !number);
      text_ids[k] += number ? 0 : 1;
    }
  }
};

/// Ratings have two columns of ids that recur, in pairs that hardly ever do.
bool holds_ratings(const Arguments& arguments, const io::detail::Source& source,
                   std::string_view text) {
  if (arguments.format != "auto" || arguments.label_columns || !arguments.ignore.empty())
    return arguments.format == "ratings";
  const std::string separator = io::detail::find_separator(source, text, arguments.separator);
  if (separator == "::") return true;
  const auto sample = io::detail::sample_records({source, text, separator}, 20);
  if (arguments.recommend && io::detail::holds_bare_pairs(sample)) return true;
  const auto fields = io::detail::find_rating_fields(sample);
  TripletSigns signs;
  io::detail::RecordReader reader(source, text, separator);
  for (io::detail::Record record;
       signs.lines < 20000 && signs.ids_only && signs.width <= 8 && reader.next(record);) {
    fields.put_first(record);
    if (!record.is_empty() && !record.is_comment()) signs.add(record);
  }
  if (!signs.ids_only || signs.numbers == 0 || signs.width > 8) return false;
  const auto recurrence = [&](int k) {
    return static_cast<double>(signs.lines) / static_cast<double>(signs.ids[k].size());
  };
  const bool distinct_pairs = 10 * std::ssize(signs.pairs) >= 7 * signs.lines;
  if (signs.named && distinct_pairs && std::max(recurrence(0), recurrence(1)) > 1) return true;
  if (signs.width > 4 || !distinct_pairs) return false;
  // Repeated measures: subjects at the same few times, with gaps to fill.
  const bool full_grid = 2 * signs.pairs.size() >= signs.ids[0].size() * signs.ids[1].size();
  const bool wants_lists = arguments.top || arguments.recommend || !arguments.predict.empty();
  if (arguments.command == "complete" && signs.gaps && !wants_lists &&
      (full_grid || signs.names_times))
    return false;
  if (2 * std::min(signs.text_ids[0], signs.text_ids[1]) > signs.lines &&
      (signs.width == 3 || std::max(recurrence(0), recurrence(1)) > 1))
    return true;
  // As a table it would have nothing to complete.
  const bool both_recur = std::min(recurrence(0), recurrence(1)) > 1;
  if (arguments.command == "complete" && !signs.gaps && (signs.width == 3 || both_recur))
    return true;
  if (std::min(recurrence(0), recurrence(1)) < 1.5 || signs.lines < 10) return false;
  if (signs.lines >= 200 && 100 * std::ssize(signs.pairs) >= 99 * signs.lines) return true;
  source.fail(
      "it may be a table of ", signs.width,
      " columns or lines of user, item and rating; pass --format table or --format ratings");
}

std::string describe_separator(const std::string& separator) {
  if (separator == "\t") return "separated by tabs";
  return separator == " " ? "separated by spaces"
                          : "separated by " + io::detail::excerpt(separator);
}

std::string describe_table(const io::Table& table) {
  const io::TableLayout& layout = table.layout;
  std::string labels = table.label_columns.empty() ? "no labels" : "labels in column";
  if (table.label_columns.size() > 1) labels += 's';
  for (const io::LabelColumn& column : table.label_columns)
    labels += detail::join(' ', column.position + 1);
  return detail::join(
      "a table (", layout.encoding, ", ", describe_separator(layout.separator),
      layout.decimal == ',' ? ", decimal comma, " : ", ",
      layout.title.empty() ? "" : counted(std::ssize(layout.title), "title line") + ", ",
      table.column_names.empty() ? "no header, " : "a header, ", labels, ")");
}

}  // namespace

void read_text_input(Session& session, Input& input) {
  const Arguments& a = session.arguments();
  const auto held = std::make_shared<const io::detail::Text>(
      input.piped ? io::detail::decode_text(input.source, input.piped->whole())
                  : io::detail::read_text(input.source, a.input));
  const io::detail::Text& text = *held;
  if (a.command == "clean") input.text = held;
  io::detail::CellPlaces* const places = input.text ? &input.places : nullptr;
  io::TableOptions options{.separator = a.separator,
                           .label_columns = a.label_columns,
                           .missing = a.missing,
                           .ignore = a.ignore};
  if (!a.decimal.empty()) options.decimal = a.decimal == "comma" ? ',' : '.';
  if (!a.header.empty()) options.header = a.header == "yes";
  input.ending = std::filesystem::path(a.input).extension().string();
  if (input.ending.empty()) input.ending = ".csv";

  if (holds_ratings(a, input.source, text.utf8)) {
    auto& ratings = input.ratings.emplace(
        io::detail::parse_ratings<double>(input.source, text.utf8,
                                          {options.separator, options.decimal, options.header,
                                           a.missing, repeats_policy(a), a.recommend.has_value()},
                                          places));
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
  input.info = {.rows = table.values.rows(), .cols = table.values.cols()};
  for (const io::LabelColumn& column : table.label_columns) {
    const bool filled = std::any_of(column.labels.begin(), column.labels.end(),
                                    [](const std::string& label) { return !label.empty(); });
    if (filled && input.row_ids.labels.empty()) input.row_ids.labels = column.labels;
  }
  input.column_ids.labels = table.column_names;
  if (a.command == "complete") input.categories = io::find_categories(table, options);
  input.description = describe_table(table);
  for (const std::string& note : table.notes) session.warn(note);
}

}  // namespace blws::cli
