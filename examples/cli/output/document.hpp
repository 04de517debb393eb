#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace blws::cli {

/// A flat JSON object. It keeps the JSON library, which is slow to compile, in one source file.
class Document {
 public:
  using Texts = std::vector<std::string>;
  using Numbers = std::vector<double>;
  using Value = std::variant<bool, std::int64_t, double, std::string, Texts, Numbers>;

  /// Throws std::runtime_error, with `name` in the message, unless the text is a JSON object.
  static Document parse(const std::string& name, const std::string& json);

  void set(const std::string& key, Value value);
  [[nodiscard]] std::string json() const;

  /// The getters throw if the key is absent or holds another type.
  [[nodiscard]] bool has(const std::string& key) const;
  [[nodiscard]] double number(const std::string& key) const;
  [[nodiscard]] const std::string& text(const std::string& key) const;
  [[nodiscard]] const Texts& texts(const std::string& key) const;
  [[nodiscard]] const Numbers& numbers(const std::string& key) const;

 private:
  [[nodiscard]] const Value* find(const std::string& key) const;
  [[noreturn]] void lacks(const std::string& key) const;

  std::string name_;
  std::vector<std::pair<std::string, Value>> members_;
};

}  // namespace blws::cli
