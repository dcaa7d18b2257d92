#include "dataplane/match/pattern.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>

namespace bgpsieve {
namespace {

constexpr size_t kShortestUsefulLiteral = 3;
constexpr size_t kMostAsNumbers = 4096;
constexpr size_t kMostDigits = 10;

/// One element of a pattern: a character, an escape, a class or a whole group.
struct Atom {
  std::string_view text;
  bool quantified = false;
};

bool is_among(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

/// `pattern` starts with a backslash. All from \Q to \E is one escape.
size_t escape_size(std::string_view pattern) {
  if (pattern.starts_with("\\Q")) return std::min(pattern.find("\\E", 2), pattern.size() - 2) + 2;
  size_t size = pattern.starts_with("\\c") ? 3 : 2;
  while (pattern.starts_with("\\x") && size < std::min<size_t>(pattern.size(), 4) &&
         std::isxdigit(static_cast<uint8_t>(pattern[size])) != 0)
    ++size;
  return std::min(size, pattern.size());
}

size_t class_size(std::string_view pattern) {
  size_t at = pattern.starts_with("[^") ? 2 : 1;
  if (at < pattern.size() && pattern[at] == ']') ++at;
  while (at < pattern.size() && pattern[at] != ']') {
    const size_t named_end =
        pattern.substr(at).starts_with("[:") ? pattern.find(":]", at) : std::string_view::npos;
    at = named_end != std::string_view::npos
             ? named_end + 2
             : at + (pattern[at] == '\\' ? escape_size(pattern.substr(at)) : 1);
  }
  return std::min(at + 1, pattern.size());
}

/// Of the first element, taking a parenthesis as one by itself.
size_t token_size(std::string_view pattern) {
  if (pattern[0] == '[') return class_size(pattern);
  if (pattern.starts_with("(?#")) return std::min(pattern.find(')'), pattern.size() - 1) + 1;
  return pattern[0] == '\\' ? escape_size(pattern) : 1;
}

size_t atom_size(std::string_view pattern) {
  size_t at = 0;
  int depth = 0;
  do {
    depth += pattern[at] == '(' ? 1 : pattern[at] == ')' ? -1 : 0;
    at += token_size(pattern.substr(at));
  } while (depth > 0 && at < pattern.size());
  return at;
}

/// Syntax that changes the meaning of what follows it, or whose extent this reader does not know.
bool has_unusual_syntax(std::string_view pattern) {
  for (size_t at = 0; at < pattern.size(); at += token_size(pattern.substr(at))) {
    const std::string_view rest = pattern.substr(at);
    if ((rest.starts_with("(?") && !rest.starts_with("(?:")) || rest.starts_with("(*")) return true;
    if (rest[0] == '[' && rest.substr(0, class_size(rest)).find("\\Q") != std::string_view::npos) return true;
    if (rest[0] != '\\') continue;
    if (rest.size() < 2) return true;
    const bool hex = rest[1] == 'x' && rest.size() >= 4 &&
                     std::isxdigit(static_cast<uint8_t>(rest[2])) != 0 &&
                     std::isxdigit(static_cast<uint8_t>(rest[3])) != 0;
    if (!hex && std::isalnum(static_cast<uint8_t>(rest[1])) != 0 && !is_among(rest[1], "dDsSwW")) return true;
  }
  return false;
}

/// The alternatives at the top level, each a sequence of atoms.
std::vector<std::vector<Atom>> parse(std::string_view pattern) {
  std::vector<std::vector<Atom>> alternatives(1);
  while (!pattern.empty()) {
    size_t size = atom_size(pattern);
    std::vector<Atom>& sequence = alternatives.back();
    if (pattern[0] == '|') {
      alternatives.emplace_back();
    } else if (is_among(pattern[0], "*+?{")) {
      if (pattern[0] == '{') size = std::min(pattern.find_first_not_of("0123456789,}", 1), pattern.size());
      if (!sequence.empty()) sequence.back().quantified = true;
    } else {
      sequence.push_back({pattern.substr(0, size)});
    }
    pattern.remove_prefix(size);
  }
  return alternatives;
}

int literal_octet(const Atom& atom) {
  const std::string_view text = atom.text;
  if (atom.quantified) return -1;
  if (text.size() == 1) return is_among(text[0], ".^$()[") ? -1 : static_cast<uint8_t>(text[0]);
  if (text[0] != '\\') return -1;
  if (text[1] != 'x')
    return std::isalnum(static_cast<uint8_t>(text[1])) != 0 ? -1 : static_cast<uint8_t>(text[1]);
  int value = -1;
  std::from_chars(text.data() + 2, text.data() + text.size(), value, 16);
  return value;
}

using Spellings = std::vector<std::string>;

Spellings spell_sequence(const Atom* first, const Atom* last);

/// Every string of digits that the atom matches; none if it matches anything else, or too many.
Spellings spell_atom(const Atom& atom) {
  std::string_view text = atom.text;
  Spellings spellings;
  if (atom.quantified) return {};
  if (text == "\\d") text = "[0-9]";
  if (text.size() == 1)
    return std::isdigit(static_cast<uint8_t>(text[0])) != 0 ? Spellings{std::string(text)} : Spellings{};
  const std::string_view inside = text.substr(1, text.size() - 2);
  if (text[0] == '(') {
    for (const std::vector<Atom>& sequence : parse(inside.starts_with("?:") ? inside.substr(2) : inside)) {
      const Spellings more = spell_sequence(sequence.data(), sequence.data() + sequence.size());
      if (more.empty()) return {};
      spellings.insert(spellings.end(), more.begin(), more.end());
    }
  } else if (text[0] == '[') {
    for (size_t at = 0; at < inside.size(); ++at) {
      const char low = inside[at];
      if (at + 2 < inside.size() && inside[at + 1] == '-') at += 2;
      if (low < '0' || inside[at] > '9') return {};
      for (char digit = low; digit <= inside[at]; ++digit) spellings.emplace_back(1, digit);
    }
  }
  return spellings;
}

Spellings spell_sequence(const Atom* first, const Atom* last) {
  if (first == last) return {};
  Spellings spellings{""};
  for (; first != last; ++first) {
    const Spellings endings = spell_atom(*first);
    if (endings.empty() || spellings.size() * endings.size() > kMostAsNumbers) return {};
    Spellings longer;
    for (const std::string& start : spellings) {
      for (const std::string& ending : endings) longer.push_back(start + ending);
    }
    spellings = std::move(longer);
  }
  return spellings;
}

/// The spellings of the most telling whole number in the sequence: digits between two delimiters.
Spellings spell_best_number(const std::vector<Atom>& sequence) {
  Spellings best;
  const Atom* number = nullptr;
  for (const Atom& atom : sequence) {
    if (atom.quantified || atom.text.size() != 1 || !is_among(atom.text[0], "_^$ ")) continue;
    if (number != nullptr) {
      Spellings spellings = spell_sequence(number, &atom);
      if (!spellings.empty() && (best.empty() || spellings.size() <= best.size()))
        best = std::move(spellings);
    }
    number = &atom + 1;
  }
  return best;
}

}  // namespace

std::string required_literal(std::string_view pattern) {
  if (has_unusual_syntax(pattern)) return {};
  const std::vector<std::vector<Atom>> alternatives = parse(pattern);
  if (alternatives.size() != 1) return {};
  std::string best;
  std::string run;
  for (const Atom& atom : alternatives[0]) {
    const int octet = literal_octet(atom);
    if (octet < 0) {
      run.clear();
      continue;
    }
    run += static_cast<char>(octet);
    if (run.size() > best.size()) best = run;
  }
  return best.size() >= kShortestUsefulLiteral ? best : std::string();
}

std::string pattern_for_octets(std::string_view octets) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string pattern;
  for (const char c : octets) {
    const auto octet = static_cast<uint8_t>(c);
    pattern += {'\\', 'x', digits[octet >> 4], digits[octet & 15]};
  }
  return pattern;
}

std::vector<uint32_t> required_as_numbers(std::string_view expression) {
  if (has_unusual_syntax(expression)) return {};
  std::vector<uint32_t> numbers;
  for (const std::vector<Atom>& sequence : parse(expression)) {
    const Spellings spellings = spell_best_number(sequence);
    if (spellings.empty()) return {};
    // A spelling that is no AS number matches no path, so any number may stand for it.
    for (const std::string& spelling : spellings)
      numbers.push_back(static_cast<uint32_t>(std::stoull(spelling.substr(0, kMostDigits))));
  }
  return numbers;
}

std::string with_strict_end(std::string_view pattern) {
  std::string strict;
  while (!pattern.empty()) {
    const std::string_view token = pattern.substr(0, token_size(pattern));
    pattern.remove_prefix(token.size());
    strict += token == "$" ? "\\z" : token;
  }
  return strict;
}

std::string translate_path_expression(std::string_view expression) {
  std::string pattern;
  while (!expression.empty()) {
    const std::string_view token = expression.substr(0, token_size(expression));
    expression.remove_prefix(token.size());
    if (token == "_") {
      pattern += R"([\x02\x03 ,{}()\[\]])";
    } else if (token == "^" || token == "$") {
      pattern += token == "^" ? R"(\x02)" : R"(\x03)";
    } else if (token == ".") {
      pattern += R"([^\x02\x03])";
    } else if (token.starts_with("[^") && token.ends_with(']') && !token.starts_with("[^]") &&
               !token.starts_with("[^-")) {
      pattern.append(R"([^\x02\x03)").append(token.substr(2));
    } else {
      pattern += token;
    }
  }
  return pattern;
}

}  // namespace bgpsieve
