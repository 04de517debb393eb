#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "blws/io/detail/text/numbers.hpp"

// JSON (RFC 8259), as far as a flat object needs it.

namespace blws::io::detail {

using JsonTexts = std::vector<std::string>;
using JsonNumbers = std::vector<double>;
/// The first stands for null, and for what has no place in a flat object.
using JsonValue =
    std::variant<std::monostate, bool, std::int64_t, double, std::string, JsonTexts, JsonNumbers>;
using JsonMembers = std::vector<std::pair<std::string, JsonValue>>;

class JsonParser {
 public:
  JsonParser(const Source& source, std::string_view text) : source_(source), rest_(text) {}

  JsonMembers whole_object() {
    require(take("{"));
    JsonMembers found = members(0);
    skip_blanks();
    require(rest_.empty());
    return found;
  }

 private:
  void require(bool sound) const {
    if (!sound) source_.fail("is not a JSON object");
  }

  void skip_blanks() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
  }

  bool take(std::string_view word) {
    skip_blanks();
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  JsonMembers members(int depth) {
    JsonMembers found;
    while (!take("}")) {
      require((found.empty() || take(",")) && take("\""));
      std::string key = text();
      require(take(":"));
      found.emplace_back(std::move(key), value(depth + 1));
    }
    return found;
  }

  JsonValue value(int depth) {
    constexpr int deepest = 64;
    require(depth < deepest);
    if (take("\"")) return text();
    if (take("[")) return list(depth);
    if (take("true")) return true;
    if (take("false")) return false;
    if (take("null")) return {};
    if (take("{")) {
      members(depth);
      return {};
    }
    const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("+-.0123456789eE"));
    const std::optional<double> number = parse_plain_number(digits);
    require(number && std::isfinite(*number));
    rest_.remove_prefix(digits.size());
    return number.value_or(0);
  }

  JsonValue list(int depth) {
    JsonTexts texts;
    JsonNumbers numbers;
    std::size_t count = 0;
    for (; !take("]"); ++count) {
      require(count == 0 || take(","));
      JsonValue item = value(depth + 1);
      if (auto* word = std::get_if<std::string>(&item)) texts.push_back(std::move(*word));
      if (const auto* number = std::get_if<double>(&item)) numbers.push_back(*number);
    }
    if (texts.size() == count) return texts;
    return numbers.size() == count ? JsonValue(std::move(numbers)) : JsonValue();
  }

  char next() {
    require(!rest_.empty());
    const char c = rest_.front();
    rest_.remove_prefix(1);
    return c;
  }

  std::uint32_t code_unit() {
    std::uint32_t code = 0;
    require(rest_.size() >= 4 &&
            std::from_chars(rest_.data(), rest_.data() + 4, code, 16).ptr == rest_.data() + 4);
    rest_.remove_prefix(4);
    return code;
  }

  /// After its opening quote.
  std::string text() {
    std::string found;
    for (char c = next(); c != '"'; c = next()) {
      if (c != '\\') {
        found += c;
      } else if (const char escape = next(); escape != 'u') {
        const std::size_t place = std::string_view("\"\\/bfnrt").find(escape);
        require(place != std::string_view::npos);
        found += "\"\\/\b\f\n\r\t"[place];
      } else {
        std::uint32_t code = code_unit();
        if (code >> 10U == 0x36 && rest_.starts_with("\\u")) {
          rest_.remove_prefix(2);
          code = 0x10000 + ((code & 0x3FFU) << 10U) + (code_unit() & 0x3FFU);
        }
        append_utf8(found, code >> 11U == 0x1B ? 0xFFFD : code);
      }
    }
    return found;
  }

  const Source& source_;
  std::string_view rest_;
};

/// A file's name need not be UTF-8; then it is taken as Windows-1252.
inline std::string to_json(const std::string& text) {
  std::string quoted = "\"";
  for (const char c : is_utf8(text) ? text : from_windows_1252(text)) {
    if (static_cast<unsigned char>(c) < 0x20) {
      quoted += {'\\', 'u', '0', '0', c < 16 ? '0' : '1', "0123456789abcdef"[c % 16]};
    } else {
      quoted.append(c == '"' || c == '\\' ? 1 : 0, '\\') += c;
    }
  }
  return quoted += '"';
}

inline std::string to_json(double number) {
  if (!std::isfinite(number)) return "null";
  const std::string text = format_number(number);
  return text.find_first_of(".e") == text.npos ? text + ".0" : text;
}

inline std::string to_json(std::int64_t number) { return std::to_string(number); }
inline std::string to_json(bool truth) { return truth ? "true" : "false"; }
inline std::string to_json(std::monostate /*nothing*/) { return "null"; }

template <std::copyable T>
std::string to_json(const std::vector<T>& items) {
  std::string text;
  for (const T& item : items) text.append(text.empty() ? "[\n    " : ",\n    ") += to_json(item);
  return items.empty() ? "[]" : text + "\n  ]";
}

}  // namespace blws::io::detail
