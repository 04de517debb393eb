#include "output/table_summary.hpp"

#include <map>

#include "blws/solvers/detail/model/screen/suspects.hpp"

namespace blws::cli {
namespace {

/// "a", "a and b", "a, b and c"; of many, only the first.
std::string listed(const std::vector<std::string>& items, std::size_t most = 6) {
  const std::size_t shown = items.size() > most + 1 ? most : items.size();
  std::string text;
  for (std::size_t k = 0; k < shown; ++k)
    text += (k == 0 ? "" : k + 1 == items.size() ? " and " : ", ") + items[k];
  return shown < items.size() ? detail::join(text, " and ", items.size() - shown, " more") : text;
}

std::string name_of(const io::LabelColumn& column) {
  return column.name.empty() ? std::to_string(column.position + 1) : column.name;
}

/// As a spreadsheet counts them, if they have no names.
std::string name_of_column(const Input& input, Index col) {
  if (input.table && col >= input.info.cols)
    return name_of(
        input.table->label_columns[input.categories.columns[col - input.info.cols].label_column]);
  if (!input.table || !input.column_ids.labels.empty()) return input.column_ids[col];
  for (const io::LabelColumn& column : input.table->label_columns)
    col += column.position <= col ? 1 : 0;
  return std::to_string(col + 1);
}

}  // namespace

std::string describe_parts(Session& session, const Input& input, const TableParts& parts) {
  std::vector<std::string> names;
  std::vector<std::string> words;
  std::string flags;
  const auto add = [&](const std::string& name, const std::string& in_words) {
    names.push_back(name);
    flags += " --" + name + " yes";
    if (!in_words.empty()) words.push_back(in_words);
  };
  if (!parts.logarithms.empty()) {
    std::vector<std::string> columns;
    columns.reserve(parts.logarithms.size());
    for (const Index j : parts.logarithms) columns.push_back(name_of_column(input, j));
    session.report().set("logarithms", columns);
    session.say("The model is of the logarithms of " +
                std::string(columns.size() > 1 ? "columns " : "column ") + listed(columns) + ".");
    add("logarithms", "");
  }
  if (!parts.angles.empty()) names.emplace_back("angles");
  for (const Index j : parts.angles)
    flags += detail::join(" --angle ", (input.table ? input.places.fields[j] : j) + 1);
  if (parts.categories) add("use-categories", "the categories");
  if (parts.row_groups) {
    session.report().set("row_groups", name_of_column(input, *parts.row_groups));
    add("row-groups",
        "other rows with the same value in column " + name_of_column(input, *parts.row_groups));
  }
  if (parts.row_order) add("row-order", "the order of the rows");
  if (parts.mixture) add("mixture", "a mixture of local linear models");
  names.insert(names.end(), parts.others.begin(), parts.others.end());
  words.insert(words.end(), parts.others.begin(), parts.others.end());
  session.report().set("model_parts", names);
  if (!words.empty())
    session.say("The fills draw on " + listed(words) + ", blended with a linear model.");
  return flags;
}

void describe_categories(Session& session, const Input& input) {
  if (!input.table) return;
  std::vector<std::string> categories;
  std::vector<std::string> left;
  Index filled = 0;
  const io::TableOptions marks{.missing = session.arguments().missing};
  auto next = input.categories.columns.begin();
  for (Index k = 0; k < std::ssize(input.table->label_columns); ++k) {
    const io::LabelColumn& column = input.table->label_columns[k];
    const bool recurs = next != input.categories.columns.end() && next->label_column == k;
    Index gaps = 0;
    for (Index i = 0; i < std::ssize(column.labels); ++i)
      gaps += io::detail::is_gap(column, i, marks) ? 1 : 0;
    if (recurs && (next++)->is_category) {
      categories.push_back(name_of(column));
      filled += gaps;
    } else if (!column.ignored && gaps > 0 && gaps < std::ssize(column.labels)) {
      left.push_back(name_of(column));
    }
  }
  if (!categories.empty()) {
    session.report().set("categories", categories);
    session.report().set("filled_categories", filled);
    session.say("Taken for categories (see --ignore): " + listed(categories) + ". " +
                counted(filled, "gap in them was", "gaps in them were") + " filled.");
  }
  if (left.empty()) return;
  session.report().set("unfilled_labels", left);
  session.say("Carried through as labels, with their gaps: " + listed(left) + ".");
}

void describe_suspects(Session& session, const Input& input, const std::vector<Suspect>& suspects) {
  using io::detail::format_number;
  constexpr std::size_t most_cells = 20;
  const auto text_of = [&](double value) {
    return session.arguments().single_precision ? format_number(static_cast<float>(value))
                                                : format_number(value);
  };
  const auto fate = [](bool set_aside) {
    return set_aside ? "left out of the fit, and kept in the output" : "taken as data";
  };
  std::map<double, std::vector<Suspect>> marks;
  std::vector<std::string> strays;
  Index left_out = 0;
  for (const Suspect& suspect : suspects) {
    if (suspect.repeated) {
      marks[suspect.value].push_back(suspect);
      continue;
    }
    left_out += suspect.set_aside ? 1 : 0;
    strays.push_back(detail::join(text_of(suspect.value), " in row ",
                                  suspect.row + input.row_ids.first, " of column ",
                                  name_of_column(input, suspect.col)));
  }
  for (const auto& [value, cells] : marks) {
    std::vector<std::string> columns;
    for (const Suspect& cell : cells) {
      const std::string name = name_of_column(input, cell.col);
      if (std::find(columns.begin(), columns.end(), name) == columns.end()) columns.push_back(name);
    }
    session.warn(detail::join(
        text_of(value), " stands ", cells.size(), " times, far from all other values, in ",
        columns.size() > 1 ? "columns " : "column ", listed(columns), ". It was ",
        fate(cells[0].set_aside), "; if it marks a missing value, ",
        input.table ? "pass --missing=" + text_of(value) : "replace it by NaN"));
  }
  if (strays.empty()) return;
  const std::string fates = left_out == 0 || left_out == std::ssize(strays)
                                ? detail::join("Each was ", fate(left_out > 0))
                                : detail::join(left_out, " of them were ", fate(true));
  session.report().set("far_values", strays);
  session.warn(
      detail::join(counted(std::ssize(strays), "value lies", "values lie"),
                   " far from what the rest of the table suggests, as a slipped decimal would: ",
                   listed(strays, most_cells), ". ", fates, " (see --set-aside)"));
}

void warn_of_angles(Session& session, const Input& input, const std::vector<Index>& columns) {
  for (const Index j : columns) {
    const std::string name = name_of_column(input, j);
    session.warn(
        detail::join("column ", name,
                     " looks like an angle in degrees, and its fills took "
                     "the two ends of the turn to be far apart; if it is one, pass --angle ",
                     name));
  }
}

void warn_of_marks(Session& session, const Input& input) {
  if (!input.table) return;
  std::vector<Suspect> suspects = detail::find_marks(Observations<double>(input.table->values));
  for (Suspect& suspect : suspects) suspect.set_aside = false;
  describe_suspects(session, input, suspects);
}

}  // namespace blws::cli
