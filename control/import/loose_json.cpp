#include "control/import/loose_json.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"
#include "dataplane/base/utf8.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kUnicodeEscapeSize = 6;

/// `third` has the digits that may follow `\ud`.
bool starts_with_surrogate(std::string_view text, std::string_view third) {
  return text.size() >= kUnicodeEscapeSize && text.starts_with("\\u") && (text[2] == 'd' || text[2] == 'D') &&
         third.find(text[3]) != std::string_view::npos;
}

/// Appends the character or escape at the start of `text`, which lies within a string. Returns its size.
size_t mend_character(std::string_view text, std::string& mended) {
  constexpr std::string_view kHigh = "89abAB", kLow = "cdefCDEF";
  const auto octet = static_cast<uint8_t>(text[0]);
  size_t size = octet == '\\' ? std::min<size_t>(2, text.size()) : utf8_character_size(octets_of(text));
  if (starts_with_surrogate(text, kHigh) && starts_with_surrogate(text.substr(kUnicodeEscapeSize), kLow)) {
    size = 2 * kUnicodeEscapeSize;
  } else if (starts_with_surrogate(text, kHigh) || starts_with_surrogate(text, kLow)) {
    mended += ' ';
    return kUnicodeEscapeSize;
  } else if (size == 0 || octet < ' ') {
    mended += fmt::format("\\u{:04x}", octet);
    return 1;
  }
  mended += text.substr(0, size);
  return size;
}

std::string with_mended_strings(std::string_view text) {
  std::string mended;
  for (bool is_in_string = false; !text.empty();) {
    if (is_in_string && text[0] != '"') {
      text.remove_prefix(mend_character(text, mended));
      continue;
    }
    if (text[0] == '"') is_in_string = !is_in_string;
    mended += text[0];
    text.remove_prefix(1);
  }
  return mended;
}

const LooseJson& loose_field(const LooseJson& object, const char* key) {
  static const LooseJson kAbsent;
  return object.is_object() && object.contains(key) ? object[key] : kAbsent;
}

}  // namespace

LooseJson parse_loose_json(std::string_view text) {
  try {
    return LooseJson::parse(with_mended_strings(text), nullptr, true, true);
  } catch (const LooseJson::exception& error) {
    std::string_view why = error.what();
    why = why.substr(why.find(' ') + 1, 200);  // Without the library's number for it.
    throw std::runtime_error("it is not valid JSON: " + printable(octets_of(why)));
  }
}

std::string loose_text(const LooseJson& value) {
  if (value.is_number()) {
    const std::string digits = value.dump();
    return digits.ends_with(".0") ? digits.substr(0, digits.size() - 2) : digits;
  }
  if (!value.is_string()) return "";
  const auto& text = value.get_ref<const std::string&>();
  constexpr const char* kBlanks = " \t\r\n";
  const size_t start = text.find_first_not_of(kBlanks);
  return start == std::string::npos ? "" : text.substr(start, text.find_last_not_of(kBlanks) + 1 - start);
}

std::string loose_text(const LooseJson& object, const char* key) {
  return loose_text(loose_field(object, key));
}

bool loose_denial(const LooseJson& object, const char* key) {
  const LooseJson& value = loose_field(object, key);
  const std::string text = lower_case(loose_text(value));
  return value.is_boolean() ? !value.get<bool>() : text == "false" || text == "no" || text == "0";
}

std::vector<const LooseJson*> loose_list(const LooseJson& object, const char* key) {
  std::vector<const LooseJson*> items;
  for (std::vector pending{&loose_field(object, key)}; !pending.empty();) {
    const LooseJson& value = *pending.back();
    pending.pop_back();
    if (value.is_array()) {
      for (auto item = value.rbegin(); item != value.rend(); ++item) pending.push_back(&*item);
    } else if (!value.is_null()) {
      items.push_back(&value);
    }
  }
  return items;
}

}  // namespace bgpsieve
