#include "control/paste/hex_dumps.hpp"

#include <algorithm>

#include "control/text/format.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {
namespace {

using Line = std::vector<Word>;

constexpr size_t kMarkerDigits = 2 * kMarkerSize;
/// A wider word is a whole line of a dump, and not a group.
constexpr size_t kWidestGroup = 16;
constexpr size_t kAnyWidth = 0;
/// Other lines of the log may stand between those of one message.
constexpr size_t kMostLinesBetween = 20;

/// Some of a line's words.
struct WordRange {
  size_t first = 0;
  size_t end = 0;
};

std::string digits_of(const Line& line, WordRange range) {
  std::string digits;
  for (size_t i = range.first; i < range.end; ++i) digits += line[i].digits;
  return digits;
}

WordRange groups_from(const Line& line, size_t from) {
  WordRange range{from, from};
  while (range.first < line.size() && !line[range.first].is_group()) ++range.first;
  for (range.end = range.first; range.end < line.size() && line[range.end].is_group();) ++range.end;
  return range;
}

/// The word with which a marker starts. It may go on in the next line.
std::optional<size_t> marker_word(const Line& line, WordRange range) {
  constexpr size_t kFewestDigits = 8;
  std::optional<size_t> found;
  size_t ones = 0;  // The f's from this word on.
  bool to_the_end = true;
  for (size_t i = range.end; i-- > range.first;) {
    const size_t own = line[i].digits.find_first_not_of('f');
    to_the_end = to_the_end && own == std::string::npos;
    ones = own == std::string::npos ? ones + line[i].digits.size() : own;
    if (ones >= kMarkerDigits || (to_the_end && ones >= kFewestDigits)) found = i;
  }
  return found;
}

std::optional<uint64_t> column_value(const Line& line, size_t index, int base) {
  if (index >= line.size()) return std::nullopt;
  std::string_view text = line[index].text;
  if (text.ends_with(':')) text.remove_suffix(1);
  return number_from(text.substr(text.starts_with("0x") ? 2 : 0), base);
}

/// The base in which the word grows, from this line to the next, by the octets that follow it. Else zero.
int offset_base(const Line& line, const Line& next, size_t index, size_t end) {
  const size_t octets = digits_of(line, {index + 1, end}).size() / 2;
  for (const int base : {16, 10, 8}) {
    const std::optional<uint64_t> own = column_value(line, index, base);
    if (own && octets >= 4 && column_value(next, index, base) == *own + octets) return base;
  }
  return 0;
}

bool is_closing(const Word& word) {
  return word.text.find_first_not_of("\"']});.\\") == std::string_view::npos;
}

/// Before the hex, a counter may have grown by a digit. A word that has shrunk there is more likely hex
/// itself.
bool is_alike(const Word& word, const Word& first, bool is_before_hex) {
  return word.shape() == first.shape() &&
         (!is_before_hex || !word.is_group() || word.text.size() - first.text.size() <= 1);
}

/// `450 bytes`, `len=450`, `"length": 450`
std::vector<size_t> sizes_in(std::span<const Word> words) {
  constexpr size_t kMostWords = 60;
  std::vector<size_t> sizes;
  std::string previous;
  for (const Word& word : words.last(std::min(words.size(), kMostWords))) {
    if (std::isalnum(static_cast<uint8_t>(word.text[0])) == 0) continue;
    const std::string text = lower_case(word.text.substr(0, word.text.find(':')));
    const bool is_unit = text.starts_with("byte") || text.starts_with("octet");
    const bool follows_name = previous == "len" || previous == "length" || previous == "size";
    if (const auto size = number_from(is_unit ? previous : text, 10); size && (is_unit || follows_name))
      sizes.push_back(*size);
    previous = text;
  }
  return sizes;
}

bool ends_with_name_of_data(const Line& line) { return !line.empty() && line.back().names_data(); }

bool marks_a_cut(const Word& word) {
  const std::string text = lower_case(word.text);
  return text.starts_with("...") || text.starts_with("trunc") || text == "snip" || text.starts_with("xx");
}

/// How far the messages at the front of some octets reach.
class MessageChain {
 public:
  /// Whether the digits end inside a message.
  bool is_open(std::string_view digits) {
    while (digits.size() >= end_ + kMarkerDigits + 4 &&
           digits.substr(end_, kMarkerDigits).find_first_not_of('f') == std::string_view::npos)
      end_ += 2 * std::max<size_t>(number_from(digits.substr(end_ + kMarkerDigits, 4), 16).value_or(0),
                                   kHeaderSize);
    return digits.size() < end_ ||
           (digits.size() > end_ && digits[end_] == 'f' && digits.size() < end_ + kMarkerDigits + 4);
  }
  bool ends_with(std::string_view digits) { return !is_open(digits) && digits.size() == end_; }

 private:
  size_t end_ = 0;
};

/// Reads one dump, from the groups of its first line on.
class DumpReader {
 public:
  DumpReader(const std::vector<Line>& lines, size_t first_line, WordRange groups)
      : lines_(lines), first_(lines[first_line]), number_(first_line), data_(groups) {
    find_layout();
    dump_.line = first_line + 1;
    read_label();
    take(first_, data_);
    for (size_t next = number_ + 1; next < lines.size() && may_go_on(next); ++next) {
      if (const std::optional<WordRange> data = data_in(lines[next])) {
        if (starts_next_marker(lines[next], *data)) break;
        take(lines[number_ = next], *data);
      } else if (has_marker(lines[next])) {
        break;
      }
    }
    dump_.octets = octets_from_hex(digits_);
    dump_.has_odd_digit = digits_.size() % 2 != 0;
    if (has_swapped_pairs()) swap_pairs();
    dump_.shows_cut = shows_cut();
    dump_.has_offsets = base_ != 0;
  }

  const HexDump& dump() const { return dump_; }
  size_t last_line() const { return number_; }
  size_t end_in_last_line() const { return last_data_.end; }

 private:
  size_t width_at(size_t index) const { return std::min(first_[index].digits.size(), kWidestGroup + 1); }

  static bool has_marker(const Line& line) {
    for (WordRange range; (range = groups_from(line, range.end)).first < line.size();) {
      if (digits_of(line, range).find(std::string(kMarkerDigits, 'f')) != std::string::npos) return true;
    }
    return false;
  }

  /// The start of the longest stretch of groups that have one width.
  size_t longest_stretch() const {
    size_t best = data_.first;
    for (size_t i = data_.first, start = i, digits = 0, most = 0; i < data_.end; ++i) {
      if (width_at(i) != width_at(start)) start = i, digits = 0;
      if ((digits += first_[i].digits.size()) > most) most = digits, best = start;
    }
    return best;
  }

  /// Of the next line. Some pastes have an empty one after each.
  size_t line_below() const {
    return number_ + (number_ + 1 < lines_.size() && lines_[number_ + 1].empty() ? 2 : 1);
  }

  void find_offsets() {
    if (line_below() >= lines_.size()) return;
    for (size_t index = data_.first - (data_.first != 0 ? 1 : 0);
         index < std::min(data_.first + 2, data_.end) && base_ == 0; ++index) {
      base_ = offset_base(first_, lines_[line_below()], index, data_.end);
      if (base_ != 0) data_.first = index + 1;
    }
  }

  /// Counters, times and sizes may look like hex. Those stand before a marker, or differ in width.
  void find_layout() {
    constexpr size_t kMostColumns = 2;
    find_offsets();
    const std::optional<size_t> marker = marker_word(first_, data_);
    if (base_ == 0) {
      const size_t sure = marker.value_or(longest_stretch());
      size_t start = sure;
      while (start > data_.first && width_at(start - 1) == width_at(sure)) --start;
      data_.first = marker && sure - start <= kMostColumns ? sure : start;
    }
    starts_with_marker_ = marker == data_.first;
    width_ = is_opened() && data_.end == data_.first + 1 && data_.end == first_.size() && !starts_with_marker_
                 ? kAnyWidth
                 : width_at(data_.first);
    const size_t all = data_.end;
    data_.end = end_of_groups(first_, data_.first);
    // Someone has grouped it by hand, field by field.
    if (starts_with_marker_ && all > data_.end &&
        (all - data_.end >= 2 || first_[data_.first].digits.size() == kMarkerDigits)) {
      width_ = kAnyWidth;
      data_.end = all;
    }
  }

  bool fits(const Word& word) const {
    if (word.separator != 0) return word.separator == first_[data_.first].separator;
    if (width_ > kWidestGroup) return !word.digits.empty();
    return word.is_group() && (width_ == kAnyWidth || word.digits.size() <= width_);
  }

  /// Only the last group may be narrower than the others.
  size_t end_of_groups(const Line& line, size_t from) const {
    size_t end = from;
    while (end < line.size() && fits(line[end])) {
      const bool is_narrow = line[end].digits.size() < width_;
      if (is_narrow && width_ > kWidestGroup && end != from) break;
      ++end;
      if (is_narrow) break;
    }
    return end;
  }

  void read_label() {
    constexpr size_t kWordsOfLabel = 6;
    std::vector<std::string> words;
    const bool is_wrapped = data_.first == 0 && number_ != 0 && ends_with_name_of_data(lines_[number_ - 1]);
    const std::span<const Word> before =
        is_wrapped ? std::span(lines_[number_ - 1]) : std::span(first_).first(data_.first);
    for (size_t i = before.size(); i-- > 0 && words.size() < kWordsOfLabel;) {
      if (std::isalnum(static_cast<uint8_t>(before[i].text[0])) != 0)
        words.push_back(lower_case(before[i].text));
    }
    for (const std::string& word : words) dump_.label = word + ' ' + dump_.label;
    words.resize(kWordsOfLabel);
    dump_.sizes_nearby = sizes_in(std::span(first_).first(data_.first));
    if (dump_.sizes_nearby.empty() && number_ != 0 && (data_.first == 0 || base_ != 0))
      dump_.sizes_nearby = sizes_in(lines_[number_ - 1]);
    const bool in_parentheses =
        data_.first >= 3 && first_[data_.first - 1].text == ")" && first_[data_.first - 3].text == "(";
    if (words[0].starts_with("byte") || words[0].starts_with("octet")) {
      dump_.declared_size = number_from(words[1], 10);
    } else if (in_parentheses || words[1].starts_with("len") || words[1].starts_with("size")) {
      dump_.declared_size = number_from(std::string_view(words[0]).substr(0, words[0].find(':')), 10);
    }
    // Older ExaBGP counts the characters.
    const auto characters =
        static_cast<size_t>(first_[data_.end - 1].text.end() - first_[data_.first].text.begin());
    if (in_parentheses && width_ == 4 && dump_.declared_size == characters) dump_.declared_size.reset();
  }

  /// Where lines are shorter than a marker, the first half of the next dump's could pass for this one's end.
  bool starts_next_marker(const Line& line, WordRange data) const {
    const std::string digits = digits_of(line, data);
    return starts_with_marker_ && base_ == 0 && digits_.size() >= kMarkerDigits &&
           digits.size() >= kMarkerDigits / 2 && digits.size() <= kMarkerDigits &&
           digits.find_first_not_of('f') == std::string::npos;
  }

  void take(const Line& line, WordRange data) {
    dump_.line_starts.push_back(digits_.size() / 2);
    digits_ += digits_of(line, data);
    last_data_ = data;
  }

  /// Plain `hexdump` and `od -x` print words of two octets, the low one last. No other dump has their
  /// offsets.
  bool has_swapped_pairs() const {
    return base_ != 0 && width_ == 4 && first_[data_.first - 1].text == "0000000";
  }

  /// The last word may be filled up, and the line below it has the true size.
  void swap_pairs() {
    std::vector<uint8_t>& octets = dump_.octets;
    for (size_t at = 0; at + 1 < octets.size(); at += 2) std::swap(octets[at], octets[at + 1]);
    const std::optional<uint64_t> size = line_below() < lines_.size()
                                             ? column_value(lines_[line_below()], data_.first - 1, base_)
                                             : std::nullopt;
    if (size == octets.size() - 1) octets.pop_back();
  }

  bool is_opened() const {
    return data_.first != 0 && first_[data_.first - 1].text.find_first_of("[{\"'") == 0;
  }

  bool shows_cut() const {
    constexpr size_t kWordsAfter = 3;
    const std::span<const Word> after = std::span(lines_[number_]).subspan(last_data_.end);
    std::span<const Word> next = after;
    if (after.empty() && number_ + 1 < lines_.size()) next = lines_[number_ + 1];
    if (std::ranges::any_of(next.first(std::min(next.size(), kWordsAfter)), marks_a_cut)) return true;
    if (dump_.label.find("trunc") != std::string::npos) return true;
    return is_opened() && (next.empty() || !is_closing(next[0]));
  }

  bool may_go_on(size_t next) {
    constexpr size_t kFewestDigitsInFullLine = 16;
    const Line& last = lines_[number_];
    const bool ended_narrow = last[last_data_.end - 1].digits.size() < width_;
    const size_t last_next = base_ != 0 ? line_below() : number_ + 1;
    if (starts_with_marker_) {
      const bool is_open = chain_.is_open(digits_);
      // A header may be logged by itself.
      const bool after_header = digits_.size() >= 2 * kHeaderSize &&
                                digits_.ends_with(digits_of(last, last_data_)) &&
                                digits_of(last, last_data_).size() == 2 * kHeaderSize;
      if (ended_narrow && !after_header) return false;
      return next <= (is_open ? number_ + kMostLinesBetween : last_next);
    }
    const bool is_closed = last_data_.end < last.size() && is_closing(last[last_data_.end]);
    const bool is_a_column = groups_from(last, last_data_.end).first < last.size();
    if (next > last_next || ended_narrow || is_closed || is_a_column) return false;
    return dump_.declared_size ? digits_.size() < 2 * *dump_.declared_size
                               : base_ != 0 || digits_.size() >= kFewestDigitsInFullLine || is_opened() ||
                                     dump_.label.find("data") != std::string::npos;
  }

  /// Whether the word is a counter or a constant, beside the one above it.
  bool follows_on(const Line& line, size_t index) const {
    const Line& above = index < last_data_.first ? lines_[number_] : first_;
    const uint64_t most = line[index].digits.size() <= 2 ? 2 : 256;
    return std::ranges::any_of(std::array{10, 16}, [&](int base) {
      const auto own = column_value(line, index, base);
      const auto previous = column_value(above, index, base);
      return own && previous && *own - *previous <= most;
    });
  }

  /// How many words at the front are like those before the first line's hex.
  size_t words_in_front(const Line& line) const {
    size_t count = 0;
    while (count < std::min(data_.first, line.size()) &&
           is_alike(line[count], first_[count], count + 1 == data_.first))
      ++count;
    if (count == data_.first) return count;
    // A line with only some of them has its own hex where the first had more.
    while (count != 0 && fits(line[count - 1]) && !follows_on(line, count - 1)) --count;
    return count;
  }

  bool has_fitting_end(const Line& line, WordRange data) {
    constexpr size_t kFewestGroups = 3;
    if (std::all_of(line.begin() + static_cast<ptrdiff_t>(data.end), line.end(), is_closing)) return true;
    const Word& after = line[data.end];
    if (data_.end < first_.size() &&
        (after.shape() == first_[data_.end].shape() || (after.after_gap && data.first == data_.first)))
      return true;
    return starts_with_marker_ && !after.is_group() && data.end - data.first >= kFewestGroups &&
           MessageChain(chain_).ends_with(digits_ + digits_of(line, data));
  }

  std::optional<WordRange> data_in(const Line& line) {
    WordRange data{words_in_front(line)};
    data.end = end_of_groups(line, data.first);
    if (data.end == data.first || !has_fitting_end(line, data)) return std::nullopt;
    if (base_ == 0 && data.first != 0 && line[data.first - 1].text == "0x0000:")
      return std::nullopt;  // Another dump's start.
    if (base_ != 0 && (data.first != data_.first ||
                       column_value(line, data.first - 1, base_) !=
                           column_value(first_, data.first - 1, base_).value_or(0) + digits_.size() / 2))
      return std::nullopt;
    return data;
  }

  const std::vector<Line>& lines_;
  const Line& first_;
  size_t number_;   ///< Of the last line that was taken.
  WordRange data_;  ///< In the first line.
  WordRange last_data_;
  size_t width_ = kAnyWidth;
  int base_ = 0;  ///< Of the offsets before the hex, if there are any.
  bool starts_with_marker_ = false;
  std::string digits_;
  MessageChain chain_;
  HexDump dump_;
};

}  // namespace

std::vector<HexDump> find_hex_dumps(const std::vector<Line>& lines) {
  constexpr size_t kMostInLine = 200;
  std::vector<HexDump> dumps;
  for (size_t number = 0, from = 0; number < lines.size();) {
    const WordRange groups = groups_from(lines[number], from);
    const bool has_too_many =
        dumps.size() >= kMostInLine && dumps[dumps.size() - kMostInLine].line == number + 1;
    if (groups.first == groups.end || has_too_many) {
      ++number;
      from = 0;
      continue;
    }
    const DumpReader reader(lines, number, groups);
    dumps.push_back(reader.dump());
    number = reader.last_line();
    from = reader.end_in_last_line();
  }
  return dumps;
}

std::optional<HexDump> read_bare_hex(const std::vector<Line>& lines) {
  HexDump dump{.is_bare = true};
  int open_brackets = 0;
  const Line* above = nullptr;
  std::string digits;
  for (size_t number = 0; number < lines.size(); ++number) {
    const Line& line = lines[number];
    if (line.empty()) continue;
    if (dump.line == 0) dump.line = number + 1;
    if (above != nullptr && offset_base(*above, line, 0, above->size()) != 0) return std::nullopt;
    above = &line;
    dump.line_starts.push_back(digits.size() / 2);
    for (const Word& word : line) {
      if (word.digits.empty() && word.text != "[" && word.text != "]") return std::nullopt;
      open_brackets += word.text == "[" ? 1 : word.text == "]" ? -1 : 0;
      digits += word.digits;
    }
  }
  if (digits.empty() || open_brackets != 0) return std::nullopt;
  dump.octets = octets_from_hex(digits);
  dump.has_odd_digit = digits.size() % 2 != 0;
  return dump;
}

}  // namespace bgpsieve
