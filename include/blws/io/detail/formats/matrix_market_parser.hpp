#pragma once

#include <complex>
#include <functional>

#include "blws/io/detail/text/line_reader.hpp"
#include "blws/io/detail/text/numbers.hpp"
#include "blws/io/matrix_info.hpp"

namespace blws::io::detail {

/// Reads the header at once, and then the entries one by one with symmetry expanded.
class MatrixMarketParser {
 public:
  using Visit = std::function<void(Index row, Index col, std::complex<double> value)>;

  MatrixMarketParser(const Source& source, std::istream& in)
      : source_(source), size_(bytes_left(in)), lines_(source, in) {
    read_banner();
    read_size();
  }

  [[nodiscard]] const MatrixInfo& info() const { return info_; }
  [[nodiscard]] Index line() const { return lines_.line(); }

  void for_each(const Visit& visit) {
    Index row = first_listed_row(0);
    Index col = 0;
    for (Index done = 0; done < entries_; ++done) {
      if (!next_line()) {
        source_.fail_at(line(), 1, "the file ends after ", done, " of its ", entries_, " entries");
      }
      if (info_.is_sparse) {
        row = integer("a row", 1, info_.rows) - 1;
        col = integer("a column", 1, info_.cols) - 1;
      }
      const double real = pattern_ ? 1 : number();
      const std::complex<double> value(real, info_.is_complex ? number() : 0);
      end_line();
      visit(row, col, value);
      if (symmetry_ != Symmetry::general && row != col) visit(col, row, mirrored(value));
      if (!info_.is_sparse && ++row == info_.rows) row = first_listed_row(++col);
    }
    if (next_line()) {
      source_.fail_at(line(), 1, "there are more entries than the ", entries_, " declared");
    }
    if (!info_.is_sparse && symmetry_ == Symmetry::skew) {
      for (Index k = 0; k < info_.rows; ++k) visit(k, k, 0);
    }
  }

 private:
  enum class Symmetry { general, symmetric, skew, hermitian };

  template <Printable... Parts>
  [[noreturn]] void fail(const Parts&... cause) const {
    source_.fail_at(line(), column_, cause...);
  }

  /// Moves to the next line that is neither blank nor a comment.
  bool next_line() {
    while (const std::optional<std::string_view> text = lines_.next()) {
      rest_ = trimmed(*text);
      column_ = 0;
      if (!rest_.empty() && !rest_.starts_with('%') && rest_ != "\x1A") return true;
    }
    return false;
  }

  std::string_view word() {
    ++column_;
    while (!rest_.empty() && is_blank(rest_.front())) rest_.remove_prefix(1);
    std::size_t length = 0;
    while (length < rest_.size() && !is_blank(rest_[length])) ++length;
    const std::string_view found = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return found;
  }

  void end_line() {
    const std::string_view extra = word();
    if (!extra.empty() && !extra.starts_with('%')) fail("unexpected ", excerpt(extra));
  }

  Index integer(std::string_view what, Index low, Index high) {
    const std::string_view text = word();
    const std::optional<Index> value = parse_integer(text);
    if (!value || *value < low || *value > high) {
      fail("expected ", what, " from ", low, " to ", high, ", found ", excerpt(text));
    }
    return *value;
  }

  double number() {
    const std::string_view text = word();
    std::optional<double> value = parse_plain_number(text);
    if (const std::size_t d = value ? text.npos : text.find_first_of("dD"); d != text.npos) {
      value = parse_plain_number(std::string(text).replace(d, 1, "e"));  // Fortran's 1.5D+03.
    }
    if (!value) fail("expected a number, found ", excerpt(text));
    if (std::isinf(*value)) fail(excerpt(text), " is not a finite number");
    return *value;
  }

  /// The position of the next word among `allowed`.
  Index keyword(std::initializer_list<std::string_view> allowed) {
    const std::string_view text = word();
    const auto* found = std::find(allowed.begin(), allowed.end(), lower_case(text));
    if (found != allowed.end()) return found - allowed.begin();
    std::string list;
    for (const std::string_view name : allowed)
      list.append(list.empty() ? "" : " or ").append(name);
    fail("expected ", list, ", found ", excerpt(text));
  }

  void read_banner() {
    while (rest_.empty()) {
      const std::optional<std::string_view> text = lines_.next();
      if (!text) source_.fail("is empty");
      rest_ = trimmed(*text);
    }
    const std::string banner = lower_case(word());
    if (banner != "%%matrixmarket" && banner != "%matrixmarket") {
      fail("a Matrix Market file starts with %%MatrixMarket");
    }
    keyword({"matrix"});
    info_.is_sparse = keyword({"array", "coordinate"}) == 1;
    const Index field =
        keyword({"complex", "pattern", "real", "double", "integer", "unsigned-integer"});
    info_.is_complex = field == 0;
    pattern_ = field == 1;
    if (pattern_ && !info_.is_sparse) fail("an array cannot be a pattern");
    symmetry_ =
        static_cast<Symmetry>(keyword({"general", "symmetric", "skew-symmetric", "hermitian"}));
  }

  void read_size() {
    if (!next_line()) source_.fail_at(line(), 1, "the file ends before the line with its size");
    info_.rows = integer("a number of rows", 0, max_dimension);
    info_.cols = integer("a number of columns", 0, max_dimension);
    if (symmetry_ != Symmetry::general && info_.rows != info_.cols) {
      fail("a matrix with symmetry must be square, not ", info_.rows, " x ", info_.cols);
    }
    const Index side = info_.rows - first_listed_row(0);
    entries_ = symmetry_ == Symmetry::general ? info_.rows * info_.cols : side * (side + 1) / 2;
    if (info_.is_sparse) entries_ = integer("a number of entries", 0, Index{1} << 48);
    end_line();
    if (size_ >= 0 && entries_ > size_) {
      source_.fail_at(line(), 1, "the header claims ", entries_, " entries, but the file has only ",
                      size_, " bytes");
    }
  }

  /// An array with symmetry lists only its lower triangle.
  [[nodiscard]] Index first_listed_row(Index col) const {
    if (symmetry_ == Symmetry::general) return 0;
    return symmetry_ == Symmetry::skew ? col + 1 : col;
  }

  [[nodiscard]] std::complex<double> mirrored(std::complex<double> value) const {
    if (symmetry_ == Symmetry::skew) return -value;
    return symmetry_ == Symmetry::hermitian ? std::conj(value) : value;
  }

  const Source& source_;
  Index size_;
  LineReader lines_;
  std::string_view rest_;
  Index column_ = 0;
  MatrixInfo info_;
  Symmetry symmetry_ = Symmetry::general;
  bool pattern_ = false;
  Index entries_ = 0;
};

}  // namespace blws::io::detail
