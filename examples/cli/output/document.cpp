#include "output/document.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace blws::cli {

using Json = nlohmann::ordered_json;

Document Document::parse(const std::string& name, const std::string& json) {
  const Json object = Json::parse(json, nullptr, false);
  if (!object.is_object()) throw std::runtime_error(name + ": is not a JSON object");
  Document document;
  document.name_ = name;
  const auto is_string = [](const Json& item) { return item.is_string(); };
  const auto is_number = [](const Json& item) { return item.is_number(); };
  for (auto member = object.begin(); member != object.end(); ++member) {
    if (member->is_boolean()) document.set(member.key(), member->get<bool>());
    if (member->is_number()) document.set(member.key(), member->get<double>());
    if (member->is_string()) document.set(member.key(), member->get<std::string>());
    if (member->is_array() && std::all_of(member->begin(), member->end(), is_string)) {
      document.set(member.key(), member->get<Texts>());
    } else if (member->is_array() && std::all_of(member->begin(), member->end(), is_number)) {
      document.set(member.key(), member->get<Numbers>());
    }
  }
  return document;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved from.
void Document::set(const std::string& key, Value value) {
  members_.emplace_back(key, std::move(value));
}

std::string Document::json() const {
  Json object = Json::object();
  for (const auto& member : members_) {
    std::visit([&](const auto& value) { object[member.first] = value; }, member.second);
  }
  // A file name need not be UTF-8.
  return object.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

bool Document::has(const std::string& key) const { return find(key) != nullptr; }

double Document::number(const std::string& key) const {
  if (const auto* whole = std::get_if<std::int64_t>(find(key))) return static_cast<double>(*whole);
  if (const auto* real = std::get_if<double>(find(key))) return *real;
  lacks(key);
}

const std::string& Document::text(const std::string& key) const {
  if (const auto* value = std::get_if<std::string>(find(key))) return *value;
  lacks(key);
}

const Document::Texts& Document::texts(const std::string& key) const {
  if (const auto* value = std::get_if<Texts>(find(key))) return *value;
  lacks(key);
}

const Document::Numbers& Document::numbers(const std::string& key) const {
  if (const auto* value = std::get_if<Numbers>(find(key))) return *value;
  lacks(key);
}

const Document::Value* Document::find(const std::string& key) const {
  for (const auto& [name, value] : members_) {
    if (name == key) return &value;
  }
  return nullptr;
}

void Document::lacks(const std::string& key) const {
  throw std::runtime_error(name_ + ": has no valid \"" + key + '"');
}

}  // namespace blws::cli
