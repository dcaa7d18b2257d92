#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "control/paste/dump.hpp"
#include "control/text/format.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve::paste {
namespace {

/// Java's octets are signed. A leading zero shows that the array is of plain hex.
std::optional<uint8_t> octet_in_source(const Token& token) {
  if (token.kind == Token::literal)
    return token.digits.size() == 2 ? std::optional(octets_from_hex(token.digits)[0]) : std::nullopt;
  std::string text = lower_case(token.text);
  text.resize(std::min({text.find('u'), text.find(".tobyte"), text.size()}));
  std::erase(text, '_');
  const int base = text.starts_with("0x") ? 16 : text.starts_with("0b") ? 2 : 10;
  const bool is_negative = text.starts_with('-');
  const std::optional<uint64_t> value = number_from(text.substr(base != 10 ? 2 : is_negative ? 1 : 0), base);
  if (!value || *value > (is_negative ? 128 : 255) || (base == 10 && text[0] == '0' && *value > 7))
    return std::nullopt;
  return static_cast<uint8_t>(is_negative ? 256 - *value : *value);
}

/// Rust's `{:x?}` and C's `%x` print no leading zeros.
std::optional<uint8_t> octet_in_plain_hex(const Token& token) {
  const std::optional<uint64_t> value = token.text.size() <= 2 ? number_from(token.text, 16) : std::nullopt;
  return value ? std::optional(static_cast<uint8_t>(*value)) : std::nullopt;
}

bool is_cast(const Token& token) {
  static constexpr auto kWords = std::to_array<std::string_view>(
      {"byte", "char", "unsigned", "as", "u8", "uint8", "uint8_t", "u_char", "u_int8_t"});
  return std::ranges::count(kWords, token.text) != 0;
}

struct Elements {
  std::vector<uint8_t> octets{};
  size_t end = 0;  ///< The token that is none.
  bool has_commas = false;
};

/// Either all are parted by commas or none is, so an expression such as `1 << 4` ends them.
Elements read_elements(const Tokens& tokens, size_t at, std::optional<uint8_t> (*octet_in)(const Token&)) {
  constexpr size_t kDeepestCast = 2;
  Elements found;
  bool is_parted = true;
  for (size_t depth = 0; depth <= kDeepestCast; ++at) {
    const Token& token = tokens[at];
    if (const std::optional<uint8_t> octet = token.kind != Token::mark ? octet_in(token) : std::nullopt) {
      if (!is_parted && found.has_commas) break;
      found.octets.push_back(*octet);
      is_parted = false;
    } else if (token.is_one_of(",") && (found.has_commas || found.octets.size() == 1)) {
      is_parted = found.has_commas = true;
    } else if (token.is_one_of(depth == 0 ? "(" : "()")) {
      token.text == "(" ? ++depth : --depth;
    } else if (!is_cast(token) && !token.is_one_of(found.has_commas ? "<>-*\\" : "\\")) {
      break;
    }
  }
  found.end = at;
  return found;
}

class LiteralReader {
 public:
  explicit LiteralReader(const Tokens& tokens) : tokens_(tokens) {}

  /// Terms that stand side by side or are added make one literal, as in C and Python.
  std::optional<Dump> read(size_t at) const {
    std::optional<Dump> whole = read_term(at);
    while (whole && whole->defect.empty()) {
      const bool is_added = tokens_[whole->end].is_one_of("+");
      const size_t next = whole->end + (tokens_[whole->end].is_one_of("+\\") ? 1 : 0);
      const std::optional<Dump> term =
          is_added || tokens_[next].kind == Token::literal ? read_term(next) : std::nullopt;
      if (!term) break;
      whole->octets.insert(whole->octets.end(), term->octets.begin(), term->octets.end());
      whole->form = Dump::literal;
      whole->end = term->end;
      whole->defect = term->defect;
    }
    return whole;
  }

 private:
  Dump dump_of(size_t first, size_t end, std::vector<uint8_t> octets) const {
    return {Dump::literal, first, end, tokens_[first].line + 1, std::move(octets)};
  }

  std::optional<Dump> read_term(size_t at) const {
    const Token& token = tokens_[at];
    std::optional<Dump> term;
    if (token.kind == Token::literal) {
      term = dump_of(at, at + 1, octets_from_hex(token.digits));
      term->defect = token.defect;
    } else if (token.is_one_of("\"'") && tokens_[at + 1].kind == Token::hex &&
               tokens_[at + 3].is_one_of("*")) {
      term = dump_of(at, at + 3, octets_from_hex(tokens_[at + 1].digits));
    } else {
      term = token.is_one_of("[{(") ? read_array(at) : read_without_brackets(at);
    }
    if (term && tokens_[term->end].is_one_of("*") && repeat(*term, term->end + 1)) term->end += 2;
    return term;
  }

  /// As in `b'\xff' * 16` and `[0xff; 16]`.
  bool repeat(Dump& dump, size_t count_at) const {
    constexpr size_t kMostOctets = 256;  // Or a short text could ask for much memory.
    const uint64_t count = number_from(tokens_[count_at].text, 10).value_or(0);
    if (count == 0 || count > kMostOctets || count * dump.octets.size() > kMostOctets) return false;
    const std::vector<uint8_t> once = dump.octets;
    for (uint64_t i = 1; i < count; ++i) dump.octets.insert(dump.octets.end(), once.begin(), once.end());
    return true;
  }

  /// If the array goes on to its bracket as a list of octets, none of its lines may be read by itself.
  bool take_rest(Dump& array) const {
    constexpr size_t kMostTokens = 4096, kFewestListed = 4;
    if (tokens_[array.first].text == "(" && tokens_[array.first - 1].kind == Token::word &&
        array.octets.empty())
      return false;  // A call, as `append(m, 0x40)`.
    std::vector<uint8_t> octets;
    size_t at = array.first + 1;
    for (size_t depth = 0; depth != 0 || !tokens_[at].is_one_of("]})"); ++at) {
      const Token& token = tokens_[at];
      if (token.text.empty() || at > array.first + kMostTokens || token.kind == Token::literal ||
          (depth == 0 && token.is_one_of("{[") && !is_index(at)))
        return false;
      depth += token.is_one_of("[{(") ? 1 : token.is_one_of("]})") ? -1 : 0;
      if (const auto octet = octet_in_source(token); octet && depth == 0 && tokens_[at + 1].is_one_of(","))
        octets.push_back(*octet);
    }
    if (octets.size() < kFewestListed ||
        std::none_of(&tokens_[array.first], &tokens_[at],
                     [](const Token& token) { return token.text.starts_with("0x"); }))
      return false;
    array.octets = std::move(octets);
    array.end = at + 1;
    return true;
  }

  /// As in `flags[0]`.
  bool is_index(size_t at) const {
    return tokens_[at - 1].kind == Token::word && tokens_[at + 2].is_one_of("]");
  }

  std::optional<Dump> read_array(size_t at) const {
    constexpr size_t kFewestInBrokenArray = 8, kFewestUnnamed = 4;
    Elements elements = read_elements(tokens_, at + 1, octet_in_source);
    Elements hex = read_elements(tokens_, at + 1, octet_in_plain_hex);
    const bool is_dumped_hex =
        std::all_of(&tokens_[at] + 1, &tokens_[at] + (hex.end - at),
                    [](const Token& token) { return token.kind == Token::mark || token.text.size() == 2; });
    // Where each has two digits, the brackets may as well mark some octets of a row.
    if (hex.end >= elements.end && is_dumped_hex && !hex.octets.empty() &&
        (hex.end > elements.end || !(hex.has_commas || tokens_[at - 1].is_one_of("\"="))))
      return std::nullopt;
    if (hex.end > elements.end) elements = std::move(hex);
    Dump array = dump_of(at, elements.end, std::move(elements.octets));
    if (array.octets.size() == 1 && tokens_[array.end].is_one_of(";") && repeat(array, array.end + 1))
      array.end += 2;
    if (const Token& last = tokens_[array.end]; !last.is_one_of("]})")) {
      if (!take_rest(array) && array.octets.size() < kFewestInBrokenArray) return std::nullopt;
      array.defect = last.text.empty()
                         ? "the array has no end"
                         : fmt::format("the array breaks off at `{}` in line {}",
                                       printable(at_most(octets_of(last.text), 40)), last.line + 1);
      return array;
    }
    if (array.octets.empty()) return std::nullopt;
    const bool is_hex = tokens_[at + 1].text.starts_with("0x");
    const bool is_named = tokens_[at - 1].is_one_of("\"=") || tokens_[array.end + 1].is_one_of("*");
    if (array.octets.size() == 1 && !is_named && tokens_[at].text != "{") return std::nullopt;
    if (array.octets.size() < (is_hex ? 2 : kFewestUnnamed)) array.form = Dump::number;
    ++array.end;
    return array;
  }

  /// Only a marker shows such an array. Hex is one only if its Length lacks a leading zero.
  std::optional<Dump> read_without_brackets(size_t at) const {
    const std::string_view ones = tokens_[at].text;
    const bool is_hex = ones == "ff" || ones == "FF";
    if (!is_hex && ones != "255" && ones != "-1") return std::nullopt;
    const size_t step = tokens_[at + 1].is_one_of(",") ? 2 : 1;
    for (size_t i = 0; i < kMarkerSize; ++i) {
      if (tokens_[at + i * step].text != ones) return std::nullopt;
    }
    if (const Token& length = tokens_[at + kMarkerSize * step];
        is_hex && (length.kind != Token::hex || length.text.size() != 1 || length.line != tokens_[at].line))
      return std::nullopt;
    Elements elements = read_elements(tokens_, at, is_hex ? octet_in_plain_hex : octet_in_source);
    return dump_of(at, elements.end, std::move(elements.octets));
  }

  const Tokens& tokens_;
};

}  // namespace

std::vector<Dump> find_literals(const Tokens& tokens) {
  std::vector<Dump> dumps;
  for (size_t at = 0; at < tokens.size();) {
    std::optional<Dump> dump = LiteralReader(tokens).read(at);
    at = dump ? dump->end : at + 1;
    if (dump && !dump->octets.empty()) dumps.push_back(std::move(*dump));
  }
  return dumps;
}

}  // namespace bgpsieve::paste
