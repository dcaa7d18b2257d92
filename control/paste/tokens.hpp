// The one pass over pasted text. It drops what terminals, mail, Markdown and dump tools add, and comments.
// All that follows reads its tokens, and never the text.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace bgpsieve::paste {

struct Token {
  enum Kind : uint8_t {
    word,
    hex,      ///< A word that could be octets: `40`, `0x1` or `40:01:01`.
    size,     ///< The number in `8 bytes`, `len=8` or `(  8)`.
    literal,  ///< A string with escapes, base64, or a word with a marker that is not plain hex.
    mark,     ///< One character of any other kind.
  };

  Kind kind = word;
  std::string_view text{};
  std::string digits{};       ///< Of hex or a literal, in lower case.
  size_t line = 0;            ///< Counted from zero.
  size_t gap = 0;             ///< The spaces before it. The start of a line counts as one.
  std::string_view defect{};  ///< Why some octets of a literal are not known.

  bool is_one_of(std::string_view marks) const { return kind == mark && marks.find(text) != marks.npos; }
  /// As logs have it just before the octets: `bytes` or `Data`.
  bool names_data() const;
};

enum class Comments : uint8_t { drop, keep };

/// Text that has no tokens, but that the user may have meant to be read.
struct Dropped {
  size_t line = 0;  ///< Counted from one. Zero if it is in no one line.
  std::string what;
};

class Tokens {
 public:
  Tokens(std::string_view text, Comments comments);
  Tokens(const Tokens&) = delete;
  Tokens& operator=(const Tokens&) = delete;

  size_t size() const { return tokens_.size(); }
  /// Beyond either end there is an empty word.
  const Token& operator[](size_t index) const;
  size_t line_count() const { return line_starts_.size(); }
  size_t line_start(size_t line) const { return line < line_count() ? line_starts_[line] : size(); }
  std::span<const Token> line(size_t line) const {
    return {tokens_.data() + line_start(line),
            line < line_count() ? line_start(line + 1) - line_start(line) : 0};
  }
  const std::vector<Dropped>& dropped() const { return dropped_; }

 private:
  std::vector<Dropped> dropped_;
  std::string text_;  ///< The tokens point into it.
  std::vector<Token> tokens_;
  std::vector<size_t> line_starts_;
};

inline constexpr std::string_view kOddDigits = "it has an odd number of hex digits, so one is missing";

bool is_hex_digits(std::string_view text);
std::optional<uint64_t> number_from(std::string_view digits, int base);
/// An odd digit at the end is left out.
std::vector<uint8_t> octets_from_hex(std::string_view digits);

inline bool holds(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }
inline bool has_at(std::string_view text, size_t at, std::string_view characters) {
  return at < text.size() && characters.find(text[at]) != characters.npos;
}

}  // namespace bgpsieve::paste
