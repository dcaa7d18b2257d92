#include "control/paste/literals.hpp"

#include <algorithm>
#include <utility>

#include "control/paste/words.hpp"
#include "control/text/format.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kNotFound = std::string_view::npos;

struct Literal {
  size_t size = 0;  ///< In the text. Zero if there is none.
  std::string octets{};
  bool is_cut = false;  ///< It has no end, or ends in dots.
};

bool is_one_of(std::string_view text, size_t at, std::string_view set) {
  return at < text.size() && set.find(text[at]) != kNotFound;
}

constexpr std::string_view kBetweenNumbers = ", \t\n", kBetweenQuotedNumbers = ", \t\n\"'";

bool has_hex_prefix(std::string_view number) { return number.starts_with("0x") || number.starts_with("\\x"); }

/// The numbers at the front of `text`, as far as they are parted by `between` alone.
std::vector<std::string_view> leading_numbers(std::string_view text, std::string_view between) {
  constexpr size_t kLongestNumber = 7;
  std::vector<std::string_view> numbers;
  for (size_t at = 0; (at = text.find_first_not_of(between, at)) != kNotFound;) {
    const std::string_view most = text.substr(at, kLongestNumber + 1);
    const size_t end = at + std::min(most.find_first_of(", \t\n]})>\"'"), most.size());
    std::string_view number = text.substr(at, end - at);
    if (number.ends_with("u8")) number.remove_suffix(number.ends_with("_u8") ? 3 : 2);
    const size_t prefix = has_hex_prefix(number) ? 2 : number.starts_with('-') ? 1 : 0;
    if (number.size() > 4 || !is_hex_digits(number.substr(prefix))) break;
    numbers.push_back(number);
    at = end;
  }
  return numbers;
}

/// As source code has it. Java's octets are signed. A leading zero shows that the array is of plain hex.
std::optional<char> octet_in_source(std::string_view number) {
  if (has_hex_prefix(number)) return static_cast<char>(number_from(number.substr(2), 16).value_or(0));
  const bool negative = number.starts_with('-');
  const std::optional<uint64_t> value = number_from(number.substr(negative ? 1 : 0), 10);
  if (!value || *value > (negative ? 128 : 255) || (number.size() > 1 && number[0] == '0'))
    return std::nullopt;
  return static_cast<char>(negative ? 256 - *value : *value);
}

/// Without brackets, only a marker shows an array. Hex is one only if its Length lacks a leading zero, and
/// only to the end of the line, since the next may start with a counter.
std::vector<std::string_view> bare_numbers(std::string_view text) {
  const bool is_hex = text.starts_with("ff") || text.starts_with("FF");
  if (!is_hex && !text.starts_with("255") && !text.starts_with("-1")) return {};
  const auto numbers_in = [&](std::string_view part) {
    return leading_numbers(is_hex ? part.substr(0, part.find('\n')) : part, kBetweenNumbers);
  };
  const std::vector<std::string_view> front = numbers_in(text.substr(0, 16 * kMarkerSize));
  if (front.size() < (is_hex ? kHeaderSize : kMarkerSize) || (is_hex && front[kMarkerSize].size() != 1) ||
      std::count(front.begin(), front.begin() + kMarkerSize, front[0]) != kMarkerSize)
    return {};
  return numbers_in(text);
}

/// Rust's `{:x?}` and C's `%x` print hex without leading zeros.
Literal read_array(std::string_view text, bool named) {
  const bool bracketed = is_one_of(text, 0, "[{(");
  const bool quoted = bracketed && is_one_of(text, text.find_first_not_of(kBetweenNumbers, 1), "\"'");
  const std::string_view between = quoted ? kBetweenQuotedNumbers : kBetweenNumbers;
  const std::vector<std::string_view> numbers =
      bracketed ? leading_numbers(text.substr(1), between) : bare_numbers(text);
  // With 0x throughout it is a dump like any other, and may go on in the next array.
  if (numbers.size() < (named ? 1 : 3) || (!quoted && std::ranges::all_of(numbers, has_hex_prefix)))
    return {};
  Literal decimal;
  Literal hex;
  for (const std::string_view number : numbers) {
    if (const std::optional<char> octet = octet_in_source(number)) decimal.octets += *octet;
    if (const auto value = number_from(number, 16); value && number.size() <= 2)
      hex.octets += static_cast<char>(*value);
  }
  Literal& array = decimal.octets.size() == numbers.size() ? decimal : hex;
  if (array.octets.size() != numbers.size()) return {};
  array.size = static_cast<size_t>(numbers.back().end() - text.begin());
  const size_t next = text.find_first_not_of(std::string(between) + "_u8", array.size);
  if (bracketed && is_one_of(text, next, "]})")) {
    array.size = next + 1;
  } else if (bracketed && (&array == &hex || quoted)) {
    return {};  // A dump that goes on in further lines.
  } else {
    array.is_cut = bracketed;
  }
  return array;
}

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
  if (const size_t index = kNames.find(text[0]); index != kNotFound) {
    octets += kMeanings[index];
    return 1;
  }
  if (is_one_of(text, 0, "xuU")) {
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

std::optional<std::string> unescaped(std::string_view body, bool may_be_rust = false) {
  const bool has_hex = body.find("\\x") != kNotFound;
  const Dialect dialect{!has_hex && body.find("\\u00") != kNotFound, !has_hex || !may_be_rust};
  std::string octets;
  while (!body.empty()) {
    size_t size = 1;
    if (body[0] == '\\') {
      size += read_escape(body.substr(1), dialect, octets);
      if (size == 1) return std::nullopt;
    } else if (dialect.characters_are_octets && is_one_of(body, 0, "\xc2\xc3") && body.size() >= 2) {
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
  while (at < text.size() && text[at] != '\n' && !is_one_of(text, at, ends)) at += text[at] == '\\' ? 2 : 1;
  return text.substr(0, at);
}

bool has_binary_escapes(std::string_view body) {
  size_t count = 0;
  for (size_t at = 0; (at = body.find('\\', at)) != kNotFound; at += 2)
    count += is_one_of(body, at + 1, "xu0123") ? 1 : 0;
  return count != 0;
}

/// Strings that stand side by side are one, in C and in Python.
Literal read_strings(std::string_view text, bool follows_b) {
  Literal literal;
  for (size_t at = 0; is_one_of(text, at, "'\"");) {
    const std::string_view body = string_body(text.substr(at + 1), text.substr(at, 1));
    const std::optional<std::string> octets = unescaped(body, follows_b && text[at] == '"');
    const std::string_view front = body.substr(0, body.find('\\'));
    const bool holds_another = at == 0 && (front.find("b'") != kNotFound || front.ends_with('\''));
    if (!octets || holds_another || (at == 0 && !has_binary_escapes(body))) break;
    if (at != 0 && !is_one_of(text, at + 1 + body.size(), "'\"")) break;
    literal.octets += *octets;
    literal.size = at + 1 + body.size();
    literal.is_cut = !is_one_of(text, literal.size, "'\"") || body.ends_with("...");
    if (!is_one_of(text, literal.size, "'\"")) break;
    at = text.find_first_not_of(" \t\n\\+b", ++literal.size);
  }
  return literal;
}

Literal read_bare_escapes(std::string_view text) {
  const std::string_view body = text.starts_with("\\x") ? string_body(text, " \t") : "";
  const std::optional<std::string> octets = unescaped(body);
  return octets ? Literal{body.size(), *octets} : Literal{};
}

constexpr std::string_view kBase64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// Any word could be base64, so it must hold a marker, start with zeros as a body does, or be `named` as
/// data.
Literal read_base64(std::string_view text, bool named) {
  constexpr size_t kShortestWrappedLine = 60, kSlashesOfMarker = 20, kShortestBody = 16;
  std::string characters;
  Literal literal;
  for (size_t at = 0;; at = std::min(text.find_first_not_of(' ', literal.size + 1), text.size())) {
    const std::string_view line = text.substr(at, text.find_first_not_of(kBase64, at) - at);
    if (at != 0 && (line.empty() || is_one_of(text, at + line.size(), " :.-"))) break;
    characters += line;
    literal.size = at + line.size();
    if (line.size() < kShortestWrappedLine || !is_one_of(text, literal.size, "\n") || is_hex_digits(line))
      break;
  }
  const size_t padding =
      is_one_of(text, literal.size, "=") ? (is_one_of(text, literal.size + 1, "=") ? 2 : 1) : 0;
  const bool is_whole = (characters.size() + padding) % 4 == 0 &&
                        (padding != 0 || !is_hex_digits(characters)) &&
                        !lower_case(characters).starts_with("0x");
  const bool has_marker = characters.find(std::string(kSlashesOfMarker, '/')) != kNotFound &&
                          characters.find_first_not_of('/') != kNotFound;
  const bool is_body = characters.starts_with("AAA") && characters.size() >= kShortestBody;
  if (!has_marker && !((named || is_body) && is_whole)) return {};
  uint32_t bits = 0;
  for (size_t i = 0; i < characters.size(); ++i) {
    bits = bits << 6 | static_cast<uint32_t>(kBase64.find(characters[i]));
    if (i % 4 != 0) literal.octets += static_cast<char>(bits >> (6 - 2 * (i % 4)));
  }
  literal.size += padding;
  return literal;
}

bool follows_name_of_data(std::string_view before) {
  if (before.empty()) return false;
  before.remove_prefix(before.size() - std::min<size_t>(before.size(), 16));
  const size_t end = before.find_last_not_of("\"':= ") + 1;
  const std::string name = lower_case(before.substr(0, end).substr(end - std::min<size_t>(end, 4)));
  return before.find_first_of("\"=:", end) != kNotFound &&
         (name == "data" || name == "body" || name.ends_with("raw"));
}

Literal read_literal(std::string_view text, size_t at) {
  const std::string_view rest = text.substr(at);
  if (is_one_of(rest, 0, "'\"")) return read_strings(rest, false);
  if (Literal bytes = rest[0] == 'b' ? read_strings(rest.substr(1), true) : Literal{}; bytes.size++ != 0)
    return bytes;
  if (rest[0] == '\\') return read_bare_escapes(rest);
  if (at != 0 && kBase64.find(text[at - 1]) != kNotFound && !is_one_of(rest, 0, "[{(")) return {};
  if (kBase64.find(rest[0]) == kNotFound && !is_one_of(rest, 0, "[{(-")) return {};
  const bool named = follows_name_of_data(text.substr(0, at));
  if (Literal array = read_array(rest, named); array.size != 0) return array;
  const bool is_all = at == 0 && text.find_first_of(" \n") + 1 == text.size() &&
                      text.find_first_not_of(kBase64) == text.find_first_of("=\n");
  return read_base64(rest, is_all || (named && text[at - 1] != ' '));
}

/// A string that was printed into another, as a log in JSON has it.
std::string with_single_escapes(std::string_view text) {
  std::string single;
  for (size_t at = 0; at < text.size(); ++at)
    single += text[text[at] == '\\' && is_one_of(text, at + 1, "\\\"") ? ++at : at];
  return single;
}

}  // namespace

std::string with_literals_as_hex(std::string_view text) {
  const bool is_doubled = text.find(R"(\\xff\\xff)") != kNotFound || text.find(R"(\\x00\\x)") != kNotFound;
  const std::string single = is_doubled ? with_single_escapes(text) : std::string(text);
  std::string rewritten;
  size_t lines_owed = 0;
  for (size_t at = 0; at < single.size();) {
    const Literal literal = read_literal(single, at);
    if (literal.size == 0) {
      rewritten += single[at];
      if (single[at++] == '\n') rewritten.append(std::exchange(lines_owed, 0), '\n');
      continue;
    }
    rewritten += " [" + to_hex(octets_of(literal.octets)) + (literal.is_cut ? " ... " : "] ");
    lines_owed +=
        static_cast<size_t>(std::ranges::count(std::string_view(single).substr(at, literal.size), '\n'));
    at += literal.size;
  }
  return rewritten;
}

}  // namespace bgpsieve
