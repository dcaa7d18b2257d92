#include "control/paste/tokens.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "control/paste/encodings.hpp"
#include "control/text/format.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve::paste {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

bool is_alphanumeric(std::string_view text, size_t at) {
  return at < text.size() && std::isalnum(static_cast<uint8_t>(text[at])) != 0;
}

size_t size_of_first(std::string_view text, std::initializer_list<std::string_view> choices) {
  for (const std::string_view choice : choices) {
    if (text.starts_with(choice)) return choice.size();
  }
  return 0;
}

/// Without the margins of quoted mail and of a diff, whose new side is read.
std::string without_margins(std::string_view text, std::vector<Dropped>& dropped) {
  std::vector<std::string_view> lines;
  bool is_diff = false;
  const bool has_hunks = holds(text, "@@ -");
  for (const bool has_prompts = holds(text, ">>> "); !text.empty();) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    while (const size_t size = size_of_first(line, {"> ", ">", has_prompts ? "... " : ">"}))
      line.remove_prefix(size);
    const bool is_added = line.starts_with('+') && !has_at(line, 1, "+-=");
    is_diff = is_diff || (is_added && (has_hunks || (!lines.empty() && lines.back().starts_with('-'))));
    lines.push_back(line);
  }
  std::string plain;
  size_t removed_lines = 0;
  for (const std::string_view line : lines) {
    const bool is_removed = is_diff && line.starts_with('-') && !line.starts_with("--");
    removed_lines += is_removed ? 1 : 0;
    if (!is_removed) plain += line.substr(size_of_first(line, {"+", "- ", "-\t"}));
    plain += '\n';
  }
  if (removed_lines != 0) dropped.push_back({0, counted(removed_lines, "line") + " that the diff removes"});
  return plain;
}

/// Also as JSON and rsyslog escape it.
size_t line_break_size(std::string_view text) {
  return size_of_first(text, {"\n", "\r\n", "\r", "\\r\\n", "\\n", "#015#012", "#012", "<br>"});
}

/// What may stand anywhere, even inside a group of hex.
size_t noise_size(std::string_view text) {
  constexpr size_t kLongestNote = 400;
  text = text.substr(0, kLongestNote);
  if (text.starts_with("\x1b[")) return text.find_first_not_of("0123456789;", 2) + 1;
  if (text.starts_with("**MSG")) {  // IOS ends a long line with one such note, and goes on after another.
    const size_t end = text.find("**", holds(text, "CONTINUATION #") ? text.find("CONTINUATION #") : 2);
    if (end != kNowhere) return end + 2;
  }
  return size_of_first(
      text, {"\xef\xbb\xbf", "\xe2\x80\x8b", "\b", "`", "**", "--More--", "---(more)---", "---- More ----",
             "<b>", "</b>", "[b]", "[/b]", "<strong>", "</strong>", "<code>", "</code>", "<pre>", "</pre>"});
}

/// The size of the rest of the line, if from `at` on it repeats the octets as characters. Else zero.
size_t text_column_size(std::string_view text, size_t at, Bytes octets, bool dots_for_spaces) {
  for (const uint8_t octet : octets) {
    if (octet == ' ' && !dots_for_spaces) continue;
    at = std::min(text.find_first_not_of(' ', at), text.size());
    const char shown = octet > ' ' && octet < 0x7f ? static_cast<char>(octet) : '.';
    const size_t size = size_of_first(text.substr(at), {{&shown, 1}, shown == '.' ? "\xc2\xb7" : ""});
    if (size == 0) return 0;
    at += size;
  }
  at = std::min(text.find_first_not_of(" |<*]`\"", at), text.size());
  return line_break_size(text.substr(at)) != 0 ? at : 0;
}

/// Empty unless the word could be hex.
std::string digits_in(std::string_view word) {
  std::string text = lower_case(word);
  if (text.starts_with("0x")) {
    text = text.substr(2, std::min(text.find('u'), text.size()) - 2);
    std::erase(text, '_');
    if (text.size() == 1) text.insert(0, "0");
  }
  if (is_hex_digits(text) || text.empty()) return text;
  std::string digits;
  const char separator = text[text.find_first_not_of("0123456789abcdef")];
  for (size_t at = 0, end = 0; at <= text.size(); at = end + 1) {
    end = std::min(text.find(separator, at), text.size());
    const std::string part = text.substr(at, end - at);
    if (part.size() > 2 || !is_hex_digits(part) || (separator != ':' && separator != '-')) return {};
    digits += part.size() == 1 ? '0' + part : part;
  }
  return digits;
}

/// A time, an address and `3/5` are one word each. `Data:ffff` and `0010:4001` are not.
size_t word_size(std::string_view text) {
  size_t size = text.starts_with('-') && has_at(text, 1, "123456789") ? 1 : 0;
  if (!is_alphanumeric(text, size)) return 0;
  for (; is_alphanumeric(text, size) || (has_at(text, size, ".:-_/") && is_alphanumeric(text, size + 1)) ||
         text.substr(size).starts_with("::");
       ++size) {
    const bool is_octet_or_address = is_hex_digits(text.substr(0, std::min<size_t>(size, 3))) ||
                                     has_at(text, 1, ":") || has_at(text, 2, ":");
    if (text[size] == ':' && (!is_octet_or_address || text.starts_with("0x"))) return size;
  }
  const std::string_view word = text.substr(0, size);
  return std::ranges::count(word, ':') == 1 && word.find(':') > 2 ? word.find(':') : size;
}

/// In plain hex, as no source code has it.
bool holds_header(std::string_view line) {
  std::string digits = lower_case(line);
  std::erase_if(digits, [](char one) { return one == ' ' || one == '\n'; });
  const size_t marker = digits.find(std::string(2 * kMarkerSize, 'f'));
  return marker != kNowhere && digits.size() >= marker + 2 * kHeaderSize &&
         is_hex_digits(digits.substr(marker, 2 * kHeaderSize));
}

class Tokeniser {
 public:
  Tokeniser(std::string_view text, Comments comments, std::vector<Dropped>& dropped)
      : rest_(text), dropped_(dropped), drops_comments_(comments == Comments::drop) {}

  std::vector<Token> run() {
    while (!rest_.empty()) {
      if (!skip_text_column() && !skip_space() && !read_literal() && !skip_comment()) read_word_or_mark();
    }
    return std::move(tokens_);
  }

 private:
  const Token& back(size_t count = 1) const {
    static const Token kNone;
    return count <= tokens_.size() ? tokens_[tokens_.size() - count] : kNone;
  }

  bool skip(size_t size) {
    const auto breaks = static_cast<size_t>(std::ranges::count(rest_.substr(0, size), '\n'));
    if (breaks != 0) start_line(breaks);
    rest_.remove_prefix(size);
    return size != 0;
  }

  void start_line(size_t further) {
    line_ += further;
    gap_ = 1;
    row_.clear();
    row_words_.clear();
  }

  void add(Token::Kind kind, size_t size, std::string digits = {}) {
    if (kind == Token::hex) {
      row_words_.push_back(row_.size());
      row_ += digits;
    } else if (kind != Token::mark) {
      row_.clear();
      row_words_.clear();
    }
    tokens_.push_back({kind, rest_.substr(0, size), std::move(digits), line_, std::exchange(gap_, 0)});
    skip(size);
  }

  bool skip_space() {
    const size_t end = line_break_size(rest_);
    const size_t space = size_of_first(rest_, {" ", "\t", "\\t", "#011", "\xc2\xa0", "&nbsp;"});
    if (end != 0) start_line(1);
    if (space != 0) gap_ += has_at(rest_, 0, "\t\\#") ? 2 : 1;
    const size_t size = end + space != 0 ? end + space : noise_size(rest_);
    rest_.remove_prefix(size);
    return size != 0;
  }

  /// It goes first, since it may hold what looks like a quote, a comment or more hex.
  bool skip_text_column() {
    constexpr size_t kMostDigits = 160, kMostWordsInFront = 5;
    if (gap_ == 0 || row_.empty() || row_.size() > kMostDigits || has_at(rest_, 0, " \t\r\n")) return false;
    // `34 31 41` is three octets, and `00 00 00 ...` is cut short.
    const std::string_view next = rest_.substr(0, rest_.find_first_of(" \r\n"));
    if (gap_ == 1 && (is_hex_digits(next) || next == "...")) return false;
    for (size_t front = 0; front < std::min(row_words_.size(), kMostWordsInFront + 1); ++front) {
      const std::vector<uint8_t> octets = octets_from_hex(row_.substr(row_words_[front]));
      for (size_t at = 0; at <= size_of_first(rest_, {"|", ">", "*", "["}) && !octets.empty(); ++at) {
        if (skip(text_column_size(rest_, at, octets, false)) ||
            skip(text_column_size(rest_, at, octets, true)))
          return true;
      }
    }
    return false;
  }

  bool read_literal() {
    const bool is_glued = gap_ == 0 && back().kind != Token::mark;
    const Token& last = back(back().is_one_of("+\\") ? 2 : 1);
    const bool goes_on = last.kind == Token::literal && has_at(last.text, last.text.size() - 1, "'\"");
    Decoded found =
        is_glued && !goes_on && !rest_.starts_with('\\') ? Decoded{} : read_string(rest_, goes_on);
    if (const std::string_view word = rest_.substr(0, word_size(rest_));
        found.size == 0 && digits_in(word).empty())
      found = read_marked_word(word);
    if (found.size == 0 && !is_glued) found = read_base64(rest_, is_value_of_data() || is_all_of_text());
    if (found.size == 0) return false;
    add(Token::literal, found.size, to_hex(octets_of(found.octets)));
    tokens_.back().defect = found.defect;
    return true;
  }

  bool is_all_of_text() const {
    return tokens_.empty() && rest_.find_first_not_of("` \r\n", rest_.find_first_of("` \r\n")) == kNowhere;
  }

  /// As in `"Data":"` or `raw=`.
  bool is_value_of_data() const {
    size_t marks = 0;
    while (marks < 3 && back(marks + 1).is_one_of("\":=")) ++marks;
    if (marks == 0 || gap_ != 0) return false;
    const std::string name = lower_case(back(marks + 1).text);
    return name.ends_with("data") || name.ends_with("body") || name.ends_with("raw");
  }

  /// One starts a line or follows code. A URL and `peer #2` do neither. Root's prompt and a heading look like
  /// one, so outside an array a message behind `#` is read.
  bool skip_comment() {
    if (!drops_comments_ || size_of_first(rest_, {"//", "/*", "#"}) == 0) return false;
    const Token& last = back(back().is_one_of("\"'") ? 2 : 1);
    const bool in_list = last.is_one_of(",[{(") || last.kind == Token::literal;
    const bool follows_code =
        last.kind == Token::hex || last.is_one_of(")]};+\\") || last.text.starts_with('-');
    if (!tokens_.empty() && back().line == line_ && !in_list &&
        (!follows_code ||
         (rest_[0] == '#' && has_at(rest_, 1, "0123456789") && !last.text.starts_with("0x"))))
      return false;
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    if (rest_[0] == '#' && !in_list && holds_header(line)) return false;
    if (!rest_.starts_with("/*")) return drop_comment(line.size());
    const size_t end = has_comment_ends_ ? rest_.find("*/", 2) : kNowhere;
    has_comment_ends_ = end != kNowhere;
    return has_comment_ends_ && drop_comment(end + 2);
  }

  bool drop_comment(size_t size) {
    if (holds_header(rest_.substr(0, size))) dropped_.push_back({line_ + 1, "a message in a comment"});
    return skip(size);
  }

  void read_word_or_mark() {
    constexpr size_t kOctetAndDash = 3;
    if (rest_.starts_with("..")) return add(Token::word, rest_.find_first_not_of('.'));
    if (rest_.starts_with("\xe2\x80\xa6")) return add(Token::word, 3);
    size_t size = rest_[0] == '-' && gap_ == 0 && !back().is_one_of(",[{()") ? 0 : word_size(rest_);
    if (size == 0) {
      add(Token::mark, 1);
    } else {
      // Some dumps have a dash in the middle of a row.
      if (size == kOctetAndDash + 2 && rest_[2] == '-' && !row_.empty()) size = 2;
      std::string digits = digits_in(rest_.substr(0, size));
      const Token::Kind kind = digits.empty() ? Token::word : Token::hex;
      add(kind, size, std::move(digits));
    }
    find_size();
  }

  /// Whether the last token shows a number to be a count, and so no octet.
  void find_size() {
    const auto is_word = [&](size_t count, std::initializer_list<std::string_view> names) {
      return back(count).kind == Token::word && back(count).line == line_ &&
             std::ranges::count(names, lower_case(back(count).text)) != 0;
    };
    if (is_word(1, {"bytes", "octets", "byte", "octet"})) mark_number(2, Token::size);
    size_t name = 2;
    while (name < 5 && back(name).is_one_of("\":=")) ++name;
    if (back().kind == Token::hex && is_word(name, {"len", "length", "size"})) mark_number(1, Token::size);
    const bool follows_name = back(4).kind == Token::word && back(4).line == line_;
    if (back().is_one_of(")") && back(3).is_one_of("(") && (back(2).gap != 0 || follows_name))
      mark_number(2, Token::size);
    if (back().is_one_of("]") && back(3).is_one_of("[") && back(3).gap == 0 && follows_name)
      mark_number(2, Token::word);  // A process, or the size of an array.
  }

  void mark_number(size_t count, Token::Kind kind) {
    constexpr size_t kMostDigits = 7;
    const std::string_view text = back(count).text;
    if (!number_from(text, 10) || text.size() > kMostDigits || (text.size() > 1 && text[0] == '0') ||
        back(count).line != line_)
      return;
    tokens_[tokens_.size() - count].kind = kind;
  }

  std::string_view rest_;  ///< It ends with a line's end.
  std::vector<Dropped>& dropped_;
  const bool drops_comments_;
  bool has_comment_ends_ = true;
  size_t line_ = 0;
  size_t gap_ = 1;
  std::string row_;                ///< The digits since the line's last word of another kind.
  std::vector<size_t> row_words_;  ///< Where each word starts among them.
  std::vector<Token> tokens_;
};

}  // namespace

Tokens::Tokens(std::string_view text, Comments comments)
    : text_(without_outer_escapes(without_margins(text, dropped_)) + '\n'),
      tokens_(Tokeniser(text_, comments, dropped_).run()) {
  for (size_t index = 0; index < tokens_.size(); ++index) line_starts_.resize(tokens_[index].line + 1, index);
}

const Token& Tokens::operator[](size_t index) const {
  static const Token kNone{.line = SIZE_MAX};
  return index < tokens_.size() ? tokens_[index] : kNone;
}

bool Token::names_data() const {
  const std::string name = kind == word ? lower_case(text) : "";
  return name == "bytes" || name == "octets" || name.ends_with("data");
}

bool is_hex_digits(std::string_view text) {
  return !text.empty() &&
         std::ranges::all_of(text, [](char one) { return std::isxdigit(static_cast<uint8_t>(one)) != 0; });
}

std::optional<uint64_t> number_from(std::string_view digits, int base) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
  if (error != std::errc() || end != digits.data() + digits.size()) return std::nullopt;
  return value;
}

std::vector<uint8_t> octets_from_hex(std::string_view digits) {
  std::vector<uint8_t> octets;
  for (size_t at = 0; at + 2 <= digits.size(); at += 2)
    octets.push_back(static_cast<uint8_t>(number_from(digits.substr(at, 2), 16).value_or(0)));
  return octets;
}

}  // namespace bgpsieve::paste
