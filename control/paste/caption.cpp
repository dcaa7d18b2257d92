#include "control/paste/caption.hpp"

#include <algorithm>
#include <array>

#include "control/text/format.hpp"
#include "dataplane/bgp/notification.hpp"

namespace bgpsieve::paste {
namespace {

using TokenSpan = std::span<const Token>;

constexpr uint8_t kLastCode = 8, kLastSubcode = 11;

/// A line may hold thousands of dumps, and each asks.
TokenSpan front_of(TokenSpan tokens) { return tokens.first(std::min<size_t>(tokens.size(), 400)); }

std::vector<std::string> words_in(TokenSpan tokens) {
  std::vector<std::string> words;
  for (const Token& token : tokens) {
    if (token.kind != Token::mark) words.push_back(lower_case(token.text.substr(0, 80)));
  }
  return words;
}

std::optional<ErrorCode> error_by_number(TokenSpan tokens) {
  constexpr uint64_t kUnnamed = UINT64_MAX;
  const std::vector<std::string> words = words_in(front_of(tokens));
  bool is_notification = false;
  uint64_t code = kUnnamed;
  uint64_t subcode = kUnnamed;
  for (size_t i = 0; i < words.size() && (code == kUnnamed || subcode == kUnnamed); ++i) {
    const std::string_view word = words[i];
    const std::optional<uint64_t> next = i + 1 < words.size() ? number_from(words[i + 1], 10) : std::nullopt;
    is_notification = is_notification || holds(word, "notif");  // A date is before it.
    if (has_at(word, 1, "/") && is_notification) {
      code = number_from(word.substr(0, 1), 10).value_or(kUnnamed);
      subcode = number_from(word.substr(2), 10).value_or(kUnnamed);
    } else if (word.ends_with("code") && next) {
      (holds(word, "sub") ? subcode : code) = *next;
    }
  }
  if (code - 1 >= kLastCode || subcode > UINT8_MAX) return std::nullopt;
  return ErrorCode{static_cast<uint8_t>(code), static_cast<uint8_t>(subcode)};
}

std::optional<ErrorCode> error_called(std::string_view name) {
  static constexpr auto kBirdsOwn =
      std::to_array<std::pair<std::string_view, ErrorCode>>({{"required capability missing", {2, 7}},
                                                             {"missing mandatory attribute", {3, 3}},
                                                             {"invalid attribute flags", {3, 4}},
                                                             {"invalid attribute length", {3, 5}}});
  for (const auto& [own, error] : kBirdsOwn) {
    if (own == name) return error;
  }
  for (uint8_t code = 1; code <= kLastCode && !name.empty(); ++code) {
    for (uint8_t subcode = 1; subcode <= kLastSubcode; ++subcode) {
      if (lower_case(error_subcode_name({code, subcode}, Profile::rfc7606)) == name)
        return ErrorCode{code, subcode};
    }
  }
  return std::nullopt;
}

/// With `is_last`, only if nothing but a colon follows the name, which is where BIRD puts the Data.
std::optional<ErrorCode> error_by_name(TokenSpan tokens, bool is_last) {
  std::string text;
  for (const Token& token : front_of(tokens))
    text += (token.gap != 0 ? " " : "") + lower_case(token.text.substr(0, 80));
  const size_t start = std::min(text.find("received: "), text.find("error: "));
  if (start == std::string::npos) return std::nullopt;
  const std::string_view rest = std::string_view(text).substr(text.find(' ', start) + 1);
  return is_last && rest.find(':') + 1 != rest.size() ? std::nullopt
                                                      : error_called(rest.substr(0, rest.find(':')));
}

/// Where an entry of the log is wrapped, or is an object in JSON with a line for each member.
std::optional<ErrorCode> error_around(const Tokens& tokens, size_t line) {
  constexpr size_t kMostMembers = 3;
  const auto is_member = [&](size_t at) {
    return !tokens.line(at).empty() && tokens.line(at)[0].text == "\"";
  };
  size_t first = line;
  size_t last = line;
  while (is_member(line) && line - first < kMostMembers && is_member(first - 1)) --first;
  while (is_member(line) && last - line < kMostMembers && is_member(last + 1)) ++last;
  if (!is_member(line) && line != 0) --first;
  for (size_t at = first; at <= last; ++at) {
    const TokenSpan other = front_of(tokens.line(at));
    const auto name = std::ranges::find_if(other, &Token::names_data);
    if (at != line &&
        std::any_of(name, other.end(), [](const Token& token) { return !token.digits.empty(); }))
      return std::nullopt;  // That line is an entry by itself.
  }
  return error_by_number({tokens.line(first).data(), tokens.line_start(last + 1) - tokens.line_start(first)});
}

bool marks_a_cut(const Token& token) {
  const std::string text = token.kind == Token::word ? lower_case(token.text) : "";
  return text.starts_with("..") || text == "\xe2\x80\xa6" || text.starts_with("trunc") || text == "snip" ||
         text == "cut" || text == "omitted" || text == "more" || text.starts_with("xx");
}

/// Whether the next lines go on with the variable that holds it: `m +=`, `append(m` or `m.extend`.
bool is_added_to(const Dump& dump, const Tokens& tokens) {
  constexpr size_t kTokensBehind = 40;
  const TokenSpan line = front_of(tokens.line(dump.line - 1));
  const auto equals = std::ranges::find(line, "=", &Token::text);
  const auto words = TokenSpan(line.begin(), equals == line.end() ? line.begin() : equals);
  for (size_t at = dump.end; at < dump.end + kTokensBehind; ++at) {
    const std::string_view text = tokens[at].text;
    const std::string_view name = text.substr(0, text.find('.'));
    const std::string_view method = text.substr(name.size());
    if (tokens[at].kind != Token::mark && std::ranges::count(words, name, &Token::text) != 0 &&
        ((tokens[at + 1].is_one_of("+") && tokens[at + 2].is_one_of("=")) ||
         tokens[at - 2].text == "append" || method.starts_with(".extend") || method.starts_with(".append") ||
         method.starts_with(".push")))
      return true;
  }
  return false;
}

bool shows_cut(const Dump& dump, const Tokens& tokens) {
  constexpr size_t kTokensBehind = 4;
  const Token& next = tokens[dump.end];
  if (dump.form == Dump::literal)
    return ((next.is_one_of("+") || marks_a_cut(next)) && next.line == tokens[dump.end - 1].line) ||
           is_added_to(dump, tokens);
  for (size_t at = dump.end; at < dump.end + kTokensBehind && tokens[at].line == next.line; ++at) {
    if (marks_a_cut(tokens[at]) || (tokens[at].text == "?" && next.line == tokens[dump.end - 1].line))
      return true;
  }
  if (!tokens[dump.first - 1].is_one_of("[{\"'") || tokens[dump.first - 1].line != tokens[dump.first].line)
    return false;
  for (size_t at = dump.first; at <= dump.end + 1; ++at) {
    if (tokens[at].is_one_of("]}\"'")) return false;
  }
  return true;
}

}  // namespace

Caption caption_of(const Dump& dump, const Tokens& tokens) {
  constexpr size_t kWordsOfLabel = 6, kMostTokens = 100;
  const size_t line = dump.line - 1;
  TokenSpan before = tokens.line(line).first(dump.first - tokens.line_start(line));
  before = before.last(std::min(before.size(), kMostTokens));
  const auto is_word = [](const Token& token) {
    return token.kind == Token::word || token.kind == Token::size;
  };
  const bool starts_line = std::ranges::none_of(before, is_word);
  if (starts_line) before = front_of(tokens.line(line - 1));
  Caption caption;
  std::vector<const Token*> label;  // From the last word backwards.
  for (const Token& token : before) {
    if (token.kind == Token::size) caption.sizes_nearby.push_back(number_from(token.text, 10).value_or(0));
    if (token.kind != Token::mark) label.insert(label.begin(), &token);
  }
  const bool is_data = !label.empty() && label[0]->names_data();
  label.resize(starts_line && !is_data ? 0 : std::min(label.size(), kWordsOfLabel));
  for (const Token* word : label) caption.label.insert(0, lower_case(word->text.substr(0, 80)) + ' ');
  if (const size_t at = is_data && !caption.label.ends_with("data ") ? 1 : 0;
      at < label.size() && label[at]->kind == Token::size)
    caption.size = caption.sizes_nearby.back();
  // Behind several rows, a size may be that of the last alone.
  for (size_t at = dump.end; dump.row_starts.size() <= 1 && at < dump.end + 2; ++at) {
    if (caption.sizes_nearby.empty() && tokens[at].kind == Token::size &&
        tokens[at].line == tokens[dump.end - 1].line)
      caption.sizes_nearby.push_back(number_from(tokens[at].text, 10).value_or(0));
  }
  caption.shows_cut = holds(caption.label, "trunc") || shows_cut(dump, tokens);
  if (is_data || caption.size) {
    caption.error = error_named_in(tokens.line(line));
    caption.error_is_in_other_line = !caption.error;
    if (!caption.error) caption.error = error_around(tokens, line);
  } else if (!starts_line && tokens[dump.first - 1].is_one_of(":")) {
    caption.error = error_by_name(before, true);
    const std::string_view text = tokens[dump.first].text;
    if (caption.label.ends_with("peer as ") && text[0] != '0' && number_from(text, 10))
      caption.error.reset();  // It is in decimal.
  }
  return caption;
}

std::optional<ErrorCode> error_named_in(std::span<const Token> line) {
  const std::optional<ErrorCode> numbered = error_by_number(line);
  return numbered ? numbered : error_by_name(line, false);
}

}  // namespace bgpsieve::paste
