#pragma once

#include "blws/io/detail/text/json.hpp"

namespace blws::io::detail {

/// A flat JSON object, whose members keep their order.
class Document {
 public:
  using Texts = JsonTexts;
  using Numbers = JsonNumbers;

  static Document parse(const std::string& name, std::string_view json) {
    Document document;
    document.name_ = name;
    document.members_ = JsonParser({name}, json).whole_object();
    return document;
  }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved from.
  void set(const std::string& key, JsonValue value) {
    for (auto& member : members_) {
      if (member.first != key) continue;
      member.second = std::move(value);
      return;
    }
    members_.emplace_back(key, std::move(value));
  }

  [[nodiscard]] std::string json() const {
    std::string text = "{";
    for (const auto& [key, value] : members_) {
      text.append(text.size() > 1 ? ",\n  " : "\n  ").append(to_json(key)).append(": ") +=
          std::visit([](const auto& own) { return to_json(own); }, value);
    }
    return text + "\n}\n";
  }

  /// One that is null counts as absent.
  [[nodiscard]] bool has(const std::string& key) const { return find(key) != nullptr; }

  /// The getters throw if the key is absent or holds another type.
  [[nodiscard]] double number(const std::string& key) const {
    if (const auto* whole = std::get_if<std::int64_t>(find(key)))
      return static_cast<double>(*whole);
    return get<double>(key);
  }
  [[nodiscard]] bool truth(const std::string& key) const { return get<bool>(key); }
  [[nodiscard]] const std::string& text(const std::string& key) const {
    return get<std::string>(key);
  }
  [[nodiscard]] const Texts& texts(const std::string& key) const { return get<Texts>(key); }
  [[nodiscard]] const Numbers& numbers(const std::string& key) const { return get<Numbers>(key); }

  [[noreturn]] void lacks(const std::string& key) const {
    throw FileError(name_ + ": has no valid \"" + key + '"');
  }

 private:
  [[nodiscard]] const JsonValue* find(const std::string& key) const {
    for (const auto& [name, value] : members_) {
      if (name == key && value.index() > 0) return &value;
    }
    return nullptr;
  }

  template <std::copyable T>
  [[nodiscard]] const T& get(const std::string& key) const {
    const T* value = std::get_if<T>(find(key));
    if (value == nullptr) lacks(key);
    return *value;
  }

  std::string name_;
  JsonMembers members_;
};

}  // namespace blws::io::detail
