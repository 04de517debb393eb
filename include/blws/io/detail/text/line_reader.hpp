#pragma once

#include <istream>
#include <optional>
#include <string>
#include <string_view>

#include "blws/io/detail/text/text.hpp"

namespace blws::io::detail {

/// The lines of a stream, with any mix of line ends, holding only a small part of it at a time.
class LineReader {
 public:
  LineReader(const Source& source, std::istream& in) : source_(source), in_(in) {
    refill();
    if (is_utf16(buffer_) || is_gzip(buffer_)) {
      read_rest(source_, in_, buffer_);
      buffer_ = decode_text(source_, std::move(buffer_)).utf8;
    }
    if (buffer_.starts_with(utf8_mark)) start_ = utf8_mark.size();
  }

  /// The view lasts until the next call.
  std::optional<std::string_view> next() {
    std::size_t length = 0;
    do {
      while (start_ + length < buffer_.size() && !is_line_end(buffer_[start_ + length])) ++length;
      if (length > max_line) source_.fail_at(line_ + 1, 1, "the line is longer than 16 MB");
      // One byte past the line end must be in view, to tell CR from CR LF.
    } while (start_ + length + 1 >= buffer_.size() && refill());
    if (start_ >= buffer_.size()) return {};
    const std::string_view rest = std::string_view(buffer_).substr(start_);
    start_ += length + (rest.substr(length).starts_with("\r\n") ? 2 : 1);
    ++line_;
    return rest.substr(0, length);
  }

  [[nodiscard]] Index line() const { return line_; }

 private:
  static constexpr std::size_t max_line = 1 << 24;

  bool refill() {
    if (!in_) return false;
    constexpr Index chunk = 1 << 16;
    buffer_.erase(0, start_);
    start_ = 0;
    const Index kept = std::ssize(buffer_);
    buffer_.resize(kept + chunk);
    buffer_.resize(kept + in_.read(buffer_.data() + kept, chunk).gcount());
    if (in_.bad()) source_.fail("cannot be read: ", last_system_error());
    return true;
  }

  const Source& source_;
  std::istream& in_;
  std::string buffer_;
  std::size_t start_ = 0;
  Index line_ = 0;
};

}  // namespace blws::io::detail
