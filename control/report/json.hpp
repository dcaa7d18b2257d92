#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace bgpsieve {

/// Keeps its keys in the order in which they were set.
using Json = nlohmann::ordered_json;

/// One line of JSON Lines. It cannot fail, whatever the strings hold.
std::string json_line(const Json& value);

/// For a key that the object lacks. The library would first compare it with every other.
inline Json& add_field(Json& object, std::string_view key, Json value) {
  return object.get_ref<Json::object_t&>().emplace_back(key, std::move(value)).second;
}

/// Empties a value that is not deep. The library's destructor, which allows for any depth, takes as long as
/// building it did.
void dismantle(Json& value);

/// A string's text, a number's digits, or `-` for null.
inline std::string text_of(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.is_null() ? "-" : value.dump();
}

}  // namespace bgpsieve
