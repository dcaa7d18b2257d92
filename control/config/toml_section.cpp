#include "control/config/toml_section.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>

#include "control/report/json.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

std::string file_of_node(const toml::node& node) { return node.source().path ? *node.source().path : ""; }

std::string place_of_node(const toml::node& node) {
  return fmt::format("{}:{}", file_of_node(node), node.source().begin.line);
}

[[noreturn]] void fail_at_node(const toml::node& node, const std::string& why) {
  throw std::runtime_error(place_of_node(node) + ": " + why);
}

/// One value stands for a list of one.
std::vector<const toml::node*> elements_of_node(const toml::node& node) {
  if (!node.is_array()) return {&node};
  std::vector<const toml::node*> nodes;
  for (const toml::node& element : *node.as_array()) nodes.push_back(&element);
  return nodes;
}

Json json_of_scalar(const toml::node& node) {
  if (node.is_boolean()) return node.as_boolean()->get();
  if (node.is_integer()) return node.as_integer()->get();
  return node.value_or(std::string());
}

}  // namespace

const toml::node* TomlSection::first(std::string_view key) const {
  for (const toml::table* part : parts_) {
    if (const toml::node* node = part->get(key)) return node;
  }
  return nullptr;
}

void TomlSection::refuse_second_setting(std::string_view key) const {
  const toml::node* earliest = first(key);
  for (const toml::table* part : parts_) {
    if (const toml::node* node = part->get(key); node != nullptr && node != earliest)
      fail_at_node(*node, fmt::format("{} is already set at {}", printable(octets_of(key)), place(key)));
  }
}

const toml::node* TomlSection::find(std::string_view key) {
  known_keys_.push_back(key);
  refuse_second_setting(key);
  return first(key);
}

std::vector<const toml::node*> TomlSection::find_all(std::string_view key) {
  known_keys_.push_back(key);
  std::vector<const toml::node*> nodes;
  for (const toml::table* part : parts_) {
    if (const toml::node* node = part->get(key)) nodes.push_back(node);
  }
  return nodes;
}

std::string TomlSection::place(std::string_view key) const {
  return place_of_node(has(key) ? *first(key) : *parts_[0]);
}

GivenKey TomlSection::given(std::string_view key) const {
  const toml::node& node = *first(key);
  Json values = Json::array();
  for (const toml::node* element : elements_of_node(node)) values.push_back(json_of_scalar(*element));
  return {std::string(key), (node.is_array() ? values : values[0]).dump(), place_of_node(node)};
}

void TomlSection::fail(std::string_view key, const std::string& why) const {
  throw std::runtime_error(place(key) + ": " + why);
}

bool TomlSection::knows(std::string_view key) const {
  return std::ranges::find(known_keys_, key) != known_keys_.end();
}

std::vector<std::string_view> TomlSection::keys() const {
  std::vector<std::string_view> all;
  for (const toml::table* part : parts_) {
    for (const auto& entry : *part) all.push_back(entry.first.str());
  }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

void TomlSection::refuse_key_of_top(std::string_view key) const {
  if (top_ != nullptr && top_->knows(key))
    fail(key, fmt::format("unknown key '{}' {}; it belongs at the top of the file, above the first [heading]",
                          key, title_));
}

void TomlSection::finish() const {
  for (const std::string_view key : keys()) {
    if (knows(key)) continue;
    refuse_key_of_top(key);
    fail(key, fmt::format("unknown key '{}' {}; the keys there are {}", printable(octets_of(key)), title_,
                          fmt::join(known_keys_, ", ")));
  }
}

void TomlSection::read(std::string_view key, bool& value) {
  const toml::node* node = find(key);
  if (node == nullptr) return;
  if (!node->is_boolean()) fail(key, fmt::format("{} must be true or false, without quotes", key));
  value = node->as_boolean()->get();
}

void TomlSection::read(std::string_view key, std::string& value) { value = text(key).value_or(value); }

void TomlSection::read_path(std::string_view key, std::string& path) {
  const std::optional<std::string> given = text(key);
  if (!given) return;
  path = given->empty() ? ""
                        : (std::filesystem::path(file_of_node(*first(key))).parent_path() / *given).string();
}

void TomlSection::read_as_number(std::string_view key, uint32_t& value) {
  const toml::node* node = find(key);
  if (node == nullptr) return;
  // Without quotes, 1.10 is the same as 1.1.
  const std::string text = node->is_integer() ? std::to_string(node->as_integer()->get())
                                              : node->value_exact<std::string>().value_or("");
  value = parse_as_number(text).value_or(0);
  if (value == 0)
    fail(key,
         fmt::format(R"({} takes whole numbers from 1 to {}, or in quotes the likes of "AS65001" and "1.10")",
                     key, UINT32_MAX));
}

std::optional<std::string> TomlSection::text(std::string_view key) {
  const toml::node* node = find(key);
  if (node == nullptr) return std::nullopt;
  if (!node->is_string()) fail(key, fmt::format("{} must be a string in quotes", key));
  return node->as_string()->get();
}

int64_t TomlSection::number(std::string_view key, const toml::node& node, int64_t least, int64_t most) const {
  if (!node.is_integer() || node.as_integer()->get() < least || node.as_integer()->get() > most) {
    fail(key, fmt::format("{} takes whole numbers from {} to {}, without quotes", key, least, most));
  }
  return node.as_integer()->get();
}

std::optional<size_t> TomlSection::choice(std::string_view key, std::span<const std::string_view> names) {
  const toml::node* node = find(key);
  if (node == nullptr) return std::nullopt;
  const std::string given = node->value_or(std::string());
  const auto found = std::find(names.begin(), names.end(), lower_case(given));
  if (found == names.end()) {
    fail(key, fmt::format("{} must be one of \"{}\"{}", key, fmt::join(names, "\", \""),
                          given.empty() ? "" : ", not \"" + printable(octets_of(given)) + '"'));
  }
  return static_cast<size_t>(found - names.begin());
}

std::optional<std::vector<int64_t>> TomlSection::numbers(std::string_view key, int64_t least, int64_t most) {
  const toml::node* node = find(key);
  if (node == nullptr) return std::nullopt;
  std::vector<int64_t> values;
  for (const toml::node* element : elements_of_node(*node))
    values.push_back(number(key, *element, least, most));
  return values;
}

std::vector<TomlSection::Item> TomlSection::items(std::string_view key) {
  std::vector<Item> found;
  for (const toml::node* node : find_all(key)) {
    for (const toml::node* element : elements_of_node(*node)) {
      if (!element->is_string()) fail_at_node(*element, fmt::format("{} takes strings in quotes", key));
      found.push_back({element->as_string()->get(), place_of_node(*element)});
    }
  }
  return found;
}

std::vector<std::string> TomlSection::texts(std::string_view key) {
  std::vector<std::string> values;
  for (Item& item : items(key)) values.push_back(std::move(item.text));
  return values;
}

std::optional<TomlSection> TomlSection::section(std::string_view key) {
  std::vector<const toml::table*> parts;
  for (const toml::node* node : find_all(key)) {
    if (!node->is_table()) fail_at_node(*node, fmt::format("{0} must be a table, written [{0}]", key));
    parts.push_back(node->as_table());
  }
  if (parts.empty()) return std::nullopt;
  return TomlSection(std::move(parts), fmt::format("in [{}]", key), this);
}

std::vector<TomlSection> TomlSection::sections(std::string_view key) {
  std::vector<TomlSection> found;
  for (const toml::node* node : find_all(key)) {
    for (const toml::node* element : elements_of_node(*node)) {
      if (!element->is_table() || element == node)
        fail_at_node(*node, fmt::format("{0} must be a list of tables, each written [[{0}]]", key));
      found.emplace_back(std::vector{element->as_table()}, fmt::format("in [[{}]]", key), this);
    }
  }
  return found;
}

}  // namespace bgpsieve
