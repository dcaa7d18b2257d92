#pragma once

#include <toml++/toml.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "control/config/given_key.hpp"

namespace bgpsieve {

/// One table of the configuration, of which several files may each have a part. Every error names the file,
/// the line and what is allowed. It remembers which keys were asked for, so the code that reads a table is
/// also the list of its keys.
class TomlSection {
 public:
  /// One string of a list.
  struct Item {
    std::string text;
    std::string place;
  };

  TomlSection(std::vector<const toml::table*> parts, std::string title, const TomlSection* top = nullptr)
      : parts_(std::move(parts)), title_(std::move(title)), top_(top) {}

  // Each leaves `value` alone if the key is absent, and throws if two files set it.
  void read(std::string_view key, bool& value);
  void read(std::string_view key, std::string& value);
  template <class Number>
  void read(std::string_view key, Number& value, int64_t least, int64_t most) {
    if (const toml::node* node = find(key)) value = static_cast<Number>(number(key, *node, least, most));
  }
  /// A relative path starts at the folder of the file that has the key.
  void read_path(std::string_view key, std::string& path);
  /// A number, or in quotes `65001`, `AS65001` or `1.10`.
  void read_as_number(std::string_view key, uint32_t& value);

  std::optional<std::string> text(std::string_view key);
  /// The index among `names`.
  std::optional<size_t> choice(std::string_view key, std::span<const std::string_view> names);
  /// A list, or one value that stands for a list of one. Absent if the key is.
  std::optional<std::vector<int64_t>> numbers(std::string_view key, int64_t least, int64_t most);

  // These join what the files have.
  std::vector<Item> items(std::string_view key);
  std::vector<std::string> texts(std::string_view key);
  std::optional<TomlSection> section(std::string_view key);
  std::vector<TomlSection> sections(std::string_view key);

  /// For a table whose keys are not known beforehand.
  std::vector<std::string_view> keys() const;
  bool has(std::string_view key) const { return first(key) != nullptr; }
  bool is_table(std::string_view key) const { return has(key) && first(key)->is_table(); }
  /// Of a key that it has, and that has been read.
  GivenKey given(std::string_view key) const;
  /// Throws if two files set the key.
  void refuse_second_setting(std::string_view key) const;
  /// Throws if the key belongs to the top level.
  void refuse_key_of_top(std::string_view key) const;

  /// Runs `parse`, and gives any error that it throws the key's place.
  template <class Parse>
  auto at_key(std::string_view key, Parse parse) const {
    try {
      return parse();
    } catch (const std::runtime_error& error) {
      fail(key, std::string(key) + ": " + error.what());
    }
  }

  /// Throws if the table has a key that nobody asked for.
  void finish() const;
  /// `file:line` of the key, or of the table if it lacks the key.
  std::string place(std::string_view key) const;
  [[noreturn]] void fail(std::string_view key, const std::string& why) const;

 private:
  bool knows(std::string_view key) const;
  const toml::node* first(std::string_view key) const;
  const toml::node* find(std::string_view key);
  std::vector<const toml::node*> find_all(std::string_view key);
  int64_t number(std::string_view key, const toml::node& node, int64_t least, int64_t most) const;

  std::vector<const toml::table*> parts_;
  std::string title_;
  const TomlSection* top_;
  std::vector<std::string_view> known_keys_;
};

}  // namespace bgpsieve
