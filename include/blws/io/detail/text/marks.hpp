#pragma once

#include <string>
#include <vector>

#include "blws/io/detail/text/numbers.hpp"

namespace blws::io::detail {

/// The user's own marks for a missing value. One that is a number matches it however it is written.
class MissingMarks {
 public:
  MissingMarks(const std::vector<std::string>& texts, char decimal) {
    for (const std::string& text : texts) {
      std::optional<double> number = parse_number(text, decimal);
      if (!number) number = parse_number(text, decimal == '.' ? ',' : '.');
      marks_.push_back({text, number.value_or(std::nan(""))});
    }
  }

  [[nodiscard]] bool empty() const { return marks_.empty(); }

  /// `value` is the cell's, or NaN if that is not known.
  bool match(std::string_view cell, double value = std::nan("")) {
    bool found = false;
    for (Mark& mark : marks_) {
      if (mark.text == cell || mark.number == value) found = mark.matched = true;
    }
    return found;
  }

  void note_unmatched(std::vector<std::string>& notes) const {
    for (const Mark& mark : marks_) {
      if (!mark.matched)
        notes.push_back(
            join("no cell holds ", excerpt(mark.text), ", which was given to --missing"));
    }
  }

 private:
  struct Mark {
    std::string text;
    double number;
    bool matched = false;
  };

  std::vector<Mark> marks_;
};

}  // namespace blws::io::detail
