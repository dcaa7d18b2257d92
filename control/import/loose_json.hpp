// JSON as scripts and databases really write it. A field that is absent, null or of another type reads as
// empty.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

namespace bgpsieve {

using LooseJson = nlohmann::json;

/// It takes Latin-1 octets, raw control characters and half surrogate pairs within strings. Throws, naming
/// the line.
LooseJson parse_loose_json(std::string_view text);

/// A string without the white space around it, or a number's digits.
std::string loose_text(const LooseJson& value);
std::string loose_text(const LooseJson& object, const char* key);
/// Whether the field says no, as `false`, `0` or in words.
bool loose_denial(const LooseJson& object, const char* key);
/// One value stands for a list of one, and lists within the list are flattened.
std::vector<const LooseJson*> loose_list(const LooseJson& object, const char* key);

}  // namespace bgpsieve
