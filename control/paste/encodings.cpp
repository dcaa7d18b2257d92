#include "control/paste/encodings.hpp"

#include <algorithm>

#include "control/paste/tokens.hpp"
#include "control/text/format.hpp"

namespace bgpsieve::paste {
namespace {

void append_utf8(std::string& octets, uint64_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  octets += static_cast<char>((more == 0 ? 0 : 0xff80 >> more) | code >> 6 * more);
  for (int left = more; left-- > 0;) octets += static_cast<char>(0x80 | (code >> 6 * left & 0x3f));
}

struct Dialect {
  /// Go writes octets as \x and characters as \u; where a string has no \x, as in JSON, each character is
  /// one.
  bool characters_are_octets;
  /// Rust has none, so its `\02` is a zero and a digit.
  bool has_octal;
};

/// `text` follows a backslash. Returns how much of it the escape takes, or zero if it is none.
size_t read_escape(std::string_view text, Dialect dialect, std::string& octets) {
  static constexpr std::string_view kNames = "abfnrtve\\'\"/?", kMeanings = "\a\b\f\n\r\t\v\x1b\\'\"/?";
  if (text.empty()) return 0;
  if (text[0] == '\n') return std::min(text.find_first_not_of(" \t", 1), text.size());
  if (const size_t index = kNames.find(text[0]); index != std::string_view::npos) {
    octets += kMeanings[index];
    return 1;
  }
  if (has_at(text, 0, "xuU")) {
    const std::string_view most = text.substr(1, text[0] == 'x' ? 2 : text[0] == 'u' ? 4 : 8);
    const std::string_view digits = most.substr(0, most.find_first_not_of("0123456789abcdefABCDEF"));
    const std::optional<uint64_t> value = number_from(digits, 16);
    const bool is_octet = text[0] == 'x' || dialect.characters_are_octets;
    if (!value || (is_octet && *value > UINT8_MAX)) return 0;
    is_octet ? octets.push_back(static_cast<char>(*value)) : append_utf8(octets, *value);
    return 1 + digits.size();
  }
  const std::string_view most = text.substr(0, text[0] == '0' && !dialect.has_octal ? 1 : 3);
  const std::string_view digits = most.substr(0, most.find_first_not_of("01234567"));
  if (!digits.empty()) octets += static_cast<char>(number_from(digits, 8).value_or(0));
  return digits.size();
}

std::optional<std::string> unescaped(std::string_view body, bool may_be_rust) {
  const bool has_hex = holds(body, "\\x");
  const Dialect dialect{!has_hex && holds(body, "\\u00"), !has_hex || !may_be_rust};
  std::string octets;
  while (!body.empty()) {
    size_t size = 1;
    if (body[0] == '\\') {
      size += read_escape(body.substr(1), dialect, octets);
      if (size == 1) return std::nullopt;
    } else if (dialect.characters_are_octets && has_at(body, 0, "\xc2\xc3") && body.size() >= 2) {
      octets += static_cast<char>(body[0] << 6 | (body[size++] & 0x3f));
    } else {
      octets += body[0];
    }
    body.remove_prefix(size);
  }
  return octets;
}

/// Up to one of `ends` or the end of the line, where those are not escaped.
std::string_view string_body(std::string_view text, std::string_view ends) {
  size_t at = 0;
  while (at < text.size() && text[at] != '\n' && !has_at(text, at, ends)) at += text[at] == '\\' ? 2 : 1;
  return text.substr(0, at);
}

/// JSON escapes `<` and the like too, which says nothing.
bool has_binary_escapes(std::string_view body) {
  for (size_t at = 0; (at = body.find('\\', at)) != std::string_view::npos; at += 2) {
    if (has_at(body, at + 1, "x0123") || (body.substr(at + 1, 3) == "u00" && !has_at(body, at + 4, "234567")))
      return true;
  }
  return false;
}

std::string_view defect_of(std::string_view body, bool is_closed) {
  return is_closed && !body.ends_with("...") ? "" : "the string has no end";
}

}  // namespace

Decoded read_marked_word(std::string_view word) {
  constexpr size_t kFewestOnes = 20;  // More than in a netmask, and fewer than in a marker with a slip.
  std::string digits = lower_case(word);
  for (size_t at = 0; (at = digits.find("0x", at)) != std::string::npos && !has_at(digits, at + 2, "x");)
    digits.erase(at, 2);
  std::erase_if(digits, [](char one) { return holds(".:-_", {&one, 1}); });
  const size_t marker = digits.find(std::string(kFewestOnes, 'f'));
  if (marker == std::string::npos) return {};
  digits.erase(0, marker);
  const size_t end = digits.find_first_not_of("0123456789abcdef");
  const std::vector<uint8_t> octets = octets_from_hex(digits.substr(0, end));
  return {word.size(),
          {octets.begin(), octets.end()},
          end != std::string::npos ? "a character among its digits is not hex"
          : digits.size() % 2 != 0 ? kOddDigits
                                   : ""};
}

Decoded read_string(std::string_view text, bool goes_on) {
  if (text.starts_with("\\x")) {
    const std::string_view body = string_body(text, " \t\r'\"`");
    if (body.size() > 4 && is_hex_digits(body.substr(2))) return {};  // PostgreSQL has one for all octets.
    const std::optional<std::string> octets = unescaped(body, false);
    return octets ? Decoded{body.size(), *octets, defect_of(body, true)} : Decoded{};
  }
  const size_t quote = has_at(text, 0, "b") ? 1 : 0;
  if (!has_at(text, quote, "'\"")) return {};
  const std::string_view body = string_body(text.substr(quote + 1), text.substr(quote, 1));
  const size_t end = quote + 1 + body.size();
  const bool is_closed = has_at(text, end, "'\"");
  const std::string_view front = body.substr(0, body.find('\\'));
  const bool holds_another = quote == 0 && !goes_on && (holds(front, "b'") || front.ends_with('\''));
  const bool is_plain_text =
      goes_on ? !is_closed : quote == 0 || is_hex_digits(body.substr(0, 2)) || holds(body, "////");
  if (holds_another || (is_plain_text && !has_binary_escapes(body))) return {};
  const std::optional<std::string> octets = unescaped(body, text.starts_with("b\""));
  return octets ? Decoded{end + (is_closed ? 1 : 0), *octets, defect_of(body, is_closed)} : Decoded{};
}

Decoded read_base64(std::string_view text, bool named) {
  static constexpr std::string_view kBase64 =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  constexpr size_t kShortestWrappedLine = 60, kSlashesOfMarker = 20, kShortestBody = 16;
  std::string characters;
  size_t size = 0;
  for (size_t at = 0;; at = std::min(text.find_first_not_of(" \r\n", size), text.size())) {
    const std::string_view line = text.substr(at, text.find_first_not_of(kBase64, at) - at);
    if (at != 0 && (line.empty() || has_at(text, at + line.size(), " :.-"))) break;
    characters += line;
    size = at + line.size();
    if (line.size() < kShortestWrappedLine || !has_at(text, size, "\r\n") || is_hex_digits(line)) break;
  }
  const size_t padding = has_at(text, size, "=") ? (has_at(text, size + 1, "=") ? 2 : 1) : 0;
  const bool is_whole = (characters.size() + padding) % 4 == 0 &&
                        (padding != 0 || !is_hex_digits(characters)) &&
                        !lower_case(characters).starts_with("0x") && !has_at(text, size + padding, ":.");
  const bool has_marker = holds(characters, std::string(kSlashesOfMarker, '/')) &&
                          characters.find_first_not_of('/') != std::string::npos;
  const bool is_body = characters.starts_with("AAA") && characters.size() >= kShortestBody;
  if (!has_marker && !((named || is_body) && is_whole)) return {};
  Decoded decoded{size + padding};
  uint32_t bits = 0;
  for (size_t i = 0; i < characters.size(); ++i) {
    bits = bits << 6 | static_cast<uint32_t>(kBase64.find(characters[i]));
    if (i % 4 != 0) decoded.octets += static_cast<char>(bits >> (6 - 2 * (i % 4)));
  }
  return decoded;
}

std::string without_outer_escapes(std::string_view text) {
  const bool is_doubled = holds(text, R"(\\xff\\xff)") || holds(text, R"(\\x00\\x)");
  const std::string_view escaped = is_doubled ? "\\\"" : has_binary_escapes(text) ? "" : "/\"";
  std::string single;
  for (size_t at = 0; at < text.size(); ++at)
    single += text[text[at] == '\\' && has_at(text, at + 1, escaped) ? ++at : at];
  return single;
}

}  // namespace bgpsieve::paste
