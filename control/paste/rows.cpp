// A dump's first row shows what stands before and behind the hex. A later line is a row of it if its offset
// follows on or, without offsets, if it has no other words than those.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "control/paste/dump.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve::paste {
namespace {

constexpr size_t kMarkerDigits = 2 * kMarkerSize;

/// A token without the marks around it. Hex that only marks divide, as in `00[14]`, is one word.
struct Word {
  const Token* token;
  size_t first;
  size_t end;
  std::string digits{};    ///< Empty unless it may be part of a row.
  bool is_parted = false;  ///< From the word before it, by a mark that no dump has between its octets.
  bool is_apart = false;   ///< By such a mark, or by more than one space.
  bool is_taken = false;

  std::string_view text() const { return token->text; }
  bool has_separators() const {
    return !digits.empty() && text().find_first_of(":-") != std::string_view::npos;
  }
  std::optional<uint64_t> value(int base) const {
    return number_from(text().substr(text().starts_with("0x") ? 2 : 0), base);
  }
  bool is_zero_offset() const { return text().size() >= 4 && value(16) == 0; }
  /// No count or year looks so.
  bool is_surely_hex() const { return text().starts_with('0') || !value(10); }

  /// A time, a date and a MAC have separators too.
  bool is_group() const {
    constexpr size_t kLongerThanAnyNumber = 21, kMacDigits = 12;
    if (has_separators()) return digits.size() >= 8 && digits.size() != kMacDigits;
    return !digits.empty() && (digits.size() % 2 == 0 || digits.size() >= kLongerThanAnyNumber);
  }

  /// Alike for the words in one column of a log. Lines that name other peers are not of one dump.
  std::string shape() const {
    if (value(16)) return "0";
    if (!has_at(text(), 0, "0123456789") || std::ranges::count(text(), '.') == 3 || holds(text(), "::"))
      return std::string(text());
    std::string marks = "9";
    std::ranges::copy_if(text(), std::back_inserter(marks), [](char one) { return std::isalnum(one) == 0; });
    return marks;
  }
};

using Row = std::vector<Word>;

Row words_of(const Tokens& tokens, size_t line, const std::vector<bool>& in_literal) {
  Row row;
  bool is_parted = false, is_glued = false, has_arrow = false;
  for (size_t at = tokens.line_start(line); at < tokens.line_start(line + 1); ++at) {
    const Token& token = tokens[at];
    is_glued = is_glued && token.gap == 0 && !token.is_one_of(",");
    if (token.kind == Token::mark && !in_literal[at]) {
      has_arrow = has_arrow || token.text == ">";
      const bool starts_remark = token.text == "<" && tokens[at + 1].text == "-" && !has_arrow;
      is_parted = is_parted || starts_remark || token.is_one_of(":=;/#@%&?.");
      continue;
    }
    Word word{&token, at, at + 1, token.kind == Token::hex && !in_literal[at] ? token.digits : "", is_parted};
    if (tokens[at + 1].is_one_of(":") && tokens[at + 1].gap == 0 && !word.has_separators())
      word.digits.clear();
    word.is_apart = is_parted || (!row.empty() && tokens[row.back().end].gap > 1);
    if (is_glued && !is_parted && !word.digits.empty() && !row.back().digits.empty()) {
      row.back().digits += word.digits;
      row.back().end = word.end;
    } else {
      row.push_back(std::move(word));
    }
    is_parted = false;
    is_glued = true;
  }
  return row;
}

/// Behind the groups that start at `first`. A terminal may have wrapped the line inside the last.
size_t end_of_groups(const Row& row, size_t first) {
  size_t end = first + 1;
  for (; end < row.size() && !row[end].is_parted && !row[end].is_taken; ++end) {
    const Word& word = row[end];
    const bool is_wrapped = end + 1 == row.size() && !word.digits.empty() && !word.has_separators() &&
                            word.digits.size() < row[end - 1].digits.size();
    if (!word.is_group() && !is_wrapped) break;
  }
  return end;
}

std::string digits_of(const Row& row, size_t first, size_t end) {
  std::string digits;
  for (size_t i = first; i < end; ++i) digits += row[i].digits;
  return digits;
}

/// Half of one, since a row may be that short.
bool has_marker(const Row& row, size_t from) {
  return holds(digits_of(row, from, row.size()), std::string(kMarkerSize, 'f'));
}

size_t leading_ones(std::string_view digits) {
  return std::min(digits.find_first_not_of('f'), digits.size());
}

bool is_one_message(const std::string& digits) {
  const std::vector<uint8_t> octets = octets_from_hex(digits);
  return octets.size() >= kHeaderSize && octets.size() == std::max<size_t>(length_of(octets), kHeaderSize);
}

/// Where the hex starts among the groups from `first` to `end`, since counters and dates may look like it.
size_t start_of_hex(const Row& row, size_t first, size_t end) {
  constexpr size_t kMostColumns = 4;
  const auto width = [&](size_t at) { return row[at].digits.size(); };
  for (size_t at = first; at < std::min(end, first + kMostColumns + 1); ++at) {
    const std::string digits = digits_of(row, at, std::min(end, at + kMarkerSize));
    const size_t ones = leading_ones(digits);
    const bool differs = at == first || width(at - 1) != width(at);
    if (ones >= kMarkerDigits || (ones == digits.size() && (differs ? ones >= 8 : ones == kMarkerSize)))
      return !differs && width(at) == 2 &&
                     std::any_of(&row[first], &row[at], std::mem_fn(&Word::is_surely_hex))
                 ? first
                 : at;
  }
  size_t even = end - 1;  // From here on they have one width, but for the last.
  while (even > first && (even + 1 == end || width(even - 1) == width(even))) --even;
  const bool are_columns = even == first + 1 ? width(first) > width(even) && (row[first].is_zero_offset() ||
                                                                              !row[first].is_surely_hex())
                                             : even - first <= kMostColumns && !row[first].is_surely_hex();
  return are_columns && end - even >= 4 ? even : first;
}

/// Reads one dump, and marks its words as taken.
class RowReader {
 public:
  RowReader(const Tokens& tokens, std::vector<Row>& rows, size_t line)
      : tokens_(tokens), rows_(rows), line_(line) {}

  /// `first` is a group in the first row.
  Dump read(size_t first) {
    Row& row = rows_[line_];
    size_t end = end_of_groups(row, first);
    // Of several dumps in a line, only the last can go on in the next.
    const bool may_go_on = row.size() - end <= kMostInFront && !has_marker(row, end);
    size_t start = may_go_on ? find_offsets(first, end) : first;
    if (base_ == 0) start = start_of_hex(row, first, end);
    const bool is_column = base_ == 0 && start != first;  // Perhaps not, so it is a dump of its own.
    if (is_column) end = std::exchange(start, first);
    front_ = words_before(row, start);
    first_word_ = &row[start];
    behind_ = end < row.size() ? &row[end] : nullptr;
    dump_ = {.first = row[start].first, .line = line_ + 1, .first_offset = offset_};
    take(row, start, end);
    // A number in a sentence starts no dump.
    const bool is_number = digits_.size() < kMarkerSize && base_ == 0 &&
                           (behind_ != nullptr ? !behind_->is_apart : !front_.empty() && sure_words_ == 0);
    if (may_go_on && !is_column && !is_number) read_further_rows();
    return finish();
  }

 private:
  static constexpr size_t kMostInFront = 64;

  static std::vector<const Word*> words_before(const Row& row, size_t end) {
    std::vector<const Word*> words;
    for (size_t i = end - std::min(end, kMostInFront); i < end; ++i) words.push_back(&row[i]);
    return words;
  }

  size_t line_below(size_t line) const {
    while (++line < rows_.size() && rows_[line].empty()) {
    }
    return line;
  }

  /// Whether `next` is `own` plus the `size` of a row. Where rows were left out, it is a multiple.
  static int base_of_offsets(const Word& own, const Word& next, size_t size, bool stands_out, bool is_last) {
    constexpr size_t kOdDigits = 7;
    if (own.text().size() != next.text().size() || size < 4) return 0;
    for (const bool exact : {true, false}) {
      for (const int base : {16, 10, 8}) {
        if (!own.value(base) || next.value(base) <= own.value(base) ||
            (base == 8 && own.text().size() != kOdDigits))
          continue;
        const uint64_t step = next.value(base).value_or(0) - own.value(base).value_or(0);
        if (exact ? step == size || (is_last && step + 1 == size)
                  : step % size == 0 && own.is_zero_offset() && stands_out)
          return base;
      }
    }
    return 0;
  }

  /// Returns where the hex starts. The first row may have words before its offset that the others lack.
  size_t find_offsets(size_t first, size_t end) {
    const Row& row = rows_[line_];
    const size_t below = line_below(line_);
    for (size_t at = first - (first != 0 ? 1 : 0); below < rows_.size() && at + 1 < std::min(first + 4, end);
         ++at) {
      const Row& next = rows_[below];
      const size_t size = digits_of(row, at + 1, end).size() / 2;
      const bool stands_out = row[at].digits.size() != row[at + 1].digits.size() || row[at + 1].is_apart;
      for (size_t column = 0; column < std::min(next.size(), kMostInFront); ++column) {
        const bool is_in_place = column == at || column == 0;
        if (row[at].text().size() < 4 ? !(stands_out && is_in_place) : !(stands_out || is_in_place)) continue;
        base_ = base_of_offsets(row[at], next[column], size, stands_out && is_in_place,
                                column + 1 == next.size());
        if (base_ == 0) continue;
        const bool is_repeated = at < next.size() && next[at].text() == next[column].text();
        offset_column_ = is_repeated ? at : column;
        offset_ = row[at].value(base_).value_or(0);
        // Plain `hexdump` and `od -x` print the low octet of each pair last. No other dump has their offsets.
        swaps_pairs_ = row[at].text() == "0000000" && row[at + 1].digits.size() == 4;
        rows_[line_][at].is_taken = true;
        return at + 1;
      }
    }
    return first;
  }

  void take(Row& row, size_t first, size_t end) {
    dump_.row_starts.push_back(digits_.size() / 2);
    dump_.end = row[end - 1].end;
    last_row_ = digits_of(row, first, end);
    digits_ += last_row_;
    for (size_t i = first; i < end; ++i) {
      row[i].is_taken = true;
      is_even_ = is_even_ && row[i].digits.size() == first_word_->digits.size();
      sure_words_ += row[i].is_surely_hex() ? 1 : 0;
      words_ += row[i].has_separators() ? row[i].digits.size() / 2 : 1;
    }
    while (digits_.size() >= message_end_ + kMarkerDigits + 4 &&
           leading_ones(digits_.substr(message_end_, kMarkerDigits)) == kMarkerDigits)
      message_end_ +=
          2 * std::max<size_t>(number_from(digits_.substr(message_end_ + kMarkerDigits, 4), 16).value_or(0),
                               kHeaderSize);
  }

  bool is_in_header() const {
    return digits_.size() > message_end_ && digits_[message_end_] == 'f' &&
           digits_.size() < message_end_ + kMarkerDigits + 4;
  }
  /// Other lines of the log may stand between the rows of a message. Its Length will check the result.
  bool is_in_message() const { return digits_.size() < message_end_ || is_in_header(); }

  void read_further_rows() {
    constexpr size_t kMostLinesBetween = 20;
    for (size_t next = line_below(line_), between = 0; next < rows_.size(); next = line_below(next)) {
      const Fit fit = base_ != 0 ? add_by_offset(next) : add_by_layout(next);
      between = fit == Fit::row ? 0 : between + 1;
      if (fit == Fit::row) step_ = next - std::exchange(line_, next);
      if (base_ == 0 && follows_fold(next))
        dump_.defect = "without offsets, nothing says how many rows the `*` stands for";
      if (fit == Fit::stop || between > (base_ != 0 || is_in_message() ? kMostLinesBetween : 0)) break;
    }
  }

  enum class Fit : uint8_t { row, other, stop };

  bool starts_hex(const Row& row, size_t at) const {
    if (at >= row.size() || row[at].digits.empty() || row[at].is_taken) return false;
    if (row[at].has_separators())
      return first_word_->has_separators() &&
             (row[at].is_group() || at + 1 == row.size() || row[at + 1].digits.empty());
    return row[at].is_group() || (at == 0 && digits_.size() % 2 != 0);
  }

  /// Dump tools print `*` for rows that are like the one above.
  bool follows_fold(size_t line) const {
    return tokens_.line(line - 1).size() == 1 && tokens_.line(line - 1)[0].text == "*";
  }

  Fit add_by_offset(size_t line) {
    Row& row = rows_[line];
    const size_t first = offset_column_ + 1;
    const std::optional<uint64_t> offset = first <= row.size() ? row[first - 1].value(base_) : std::nullopt;
    const bool has_hex = starts_hex(row, first);
    if (!offset || (!has_hex && (first != row.size() || line != line_below(line_)))) return Fit::other;
    const auto reached = [&] { return offset_ + digits_.size() / 2; };
    while (follows_fold(line) && reached() < *offset && digits_.size() < 2 * kMaxExtendedMessageSize)
      digits_ += last_row_;
    if (!has_hex && reached() == *offset + 1) has_filler_ = true;  // The last line has the true size.
    if (*offset > reached() && (has_hex ? line == line_below(line_) : row[first - 1].is_surely_hex()))
      dump_.defect =
          fmt::format("the dump is cut short: the offset in line {} shows that rows are missing", line + 1);
    row[first - 1].is_taken = *offset == reached() || has_filler_;
    if (!has_hex || *offset != reached()) return Fit::stop;
    take(row, first, end_of_groups(row, first));
    return Fit::row;
  }

  /// A word that could be hex is a column only if its width differs, or it counts on from the one above.
  bool is_alike(const Word& word, const Word& above) const {
    if (word.shape() != above.shape()) return false;
    if (!word.is_group()) return true;
    if (word.text().size() - above.text().size() > 1) return false;
    if (word.digits.size() != first_word_->digits.size() && word.text().size() == above.text().size())
      return true;
    return (word.is_zero_offset() && above.text().starts_with('0')) ||
           std::ranges::any_of(std::array{10, 16}, [&](int base) {
             return word.value(base) && above.value(base) &&
                    *word.value(base) - *above.value(base) <= (word.digits.size() <= 2 ? 2 : 256);
           });
  }

  /// How many words at the row's front are like those in `front`, some of which it may lack.
  size_t match_front(const Row& row, std::vector<const Word*>& front) const {
    size_t count = 0;
    for (size_t column = 0; column < front.size() && count < row.size(); ++column) {
      const bool precedes_more = count + 1 < row.size() && column + 1 < front.size() &&
                                 !row[count + 1].is_group() && row[count].shape() == front[column]->shape() &&
                                 is_alike(row[count + 1], *front[column + 1]);
      if (precedes_more || is_alike(row[count], *front[column])) {
        front[column] = &row[count++];
      } else if (row[count].is_group()) {
        break;
      }
    }
    return count;
  }

  /// `12 routes were withdrawn` is no row, unless the first had words behind it too.
  bool has_fitting_end(const Row& row, size_t first, size_t end) const {
    if (end == row.size() || row[end].is_apart || (end - first >= 4 && is_in_message())) return true;
    return behind_ != nullptr && !behind_->is_apart &&
           row[end].value(10).has_value() == behind_->value(10).has_value() &&
           (is_in_message() || front_.empty());
  }

  /// A message that was cut short must not be filled up from the next, nor one entry's Data from another's.
  bool starts_another(const Row& row, size_t first, size_t end) const {
    const std::string digits = digits_of(row, first, end);
    const size_t ones = leading_ones(digits);
    const Word* label = first != 0 ? &row[first - 1] : nullptr;
    if (label != nullptr && label->is_zero_offset()) return true;
    if (!digits_.starts_with("ffffffff")) {
      if (digits_.size() < kMarkerSize && (ones >= kMarkerSize || start_of_hex(row, first, end) != first))
        return true;
      // One word in a sentence, such as a commit's hash, is not the front of the message below it.
      if (words_ == 1 && !front_.empty() && first == 0 && ones >= kMarkerSize) return true;
      return label != nullptr &&
             (label->token->names_data() || label->token->kind == Token::size ||
              last_row_.size() < kMarkerSize || tokens_[dump_.first - 1].is_one_of("[\"'"));
    }
    const bool is_in_marker = is_in_header() && digits_.size() < message_end_ + kMarkerDigits;
    return !is_in_marker && (ones >= kMarkerDigits ||
                             (ones == digits.size() && ones >= kMarkerSize && ones >= last_row_.size()));
  }

  /// Behind a gap, a few digits are as likely a year, an AS number or a name such as Ed.
  bool is_stranger(size_t line, size_t first, size_t end) const {
    constexpr size_t kLongestNumber = 10;
    return line - line_ > step_ && first == 0 && digits_of(rows_[line], first, end).size() <= kLongestNumber;
  }

  Fit add_by_layout(size_t line) {
    Row& row = rows_[line];
    std::vector<const Word*> front = front_;
    size_t first = digits_.size() % 2 == 0 ? match_front(row, front) : 0;
    if (front.empty() && dump_.row_starts.size() == 1 && is_in_message() && !row[0].is_group()) {
      // Someone has copied the first row without its front.
      for (first = row.size(); first > 0 && row[first - 1].is_group();) --first;
      const bool is_sure = std::any_of(row.begin() + static_cast<ptrdiff_t>(first), row.end(),
                                       std::mem_fn(&Word::is_surely_hex));
      const std::string digits = digits_of(row, first, row.size());
      if (digits.size() != last_row_.size() && !(is_sure && is_one_message(digits_ + digits))) first = 0;
      front = words_before(row, first);
    }
    const size_t end = starts_hex(row, first) ? end_of_groups(row, first) : first;
    if (end == first || !has_fitting_end(row, first, end)) return has_marker(row, 0) ? Fit::stop : Fit::other;
    if (starts_another(row, first, end)) return Fit::stop;
    if (is_stranger(line, first, end)) return Fit::other;
    front_ = front;
    if (first != 0 && is_in_header() && row[first - 1].digits.size() == first_word_->digits.size())
      dump_.may_lack_length = true;
    for (size_t i = 0; i < first; ++i) row[i].is_taken = true;
    take(row, first, end);
    return Fit::row;
  }

  Dump::Form form() const {
    if (behind_ == nullptr && (front_.empty() || base_ != 0)) return Dump::bare;
    const bool follows_name =
        !front_.empty() && (std::isalpha(front_.back()->text()[0]) != 0 || front_.back()->shape() == "0") &&
        !tokens_[dump_.first - 2].is_one_of("]");
    const bool is_dumped =
        (words_ >= 3 && sure_words_ != 0) || (words_ == 2 && sure_words_ == 2) || dump_.row_starts.size() > 1;
    return is_dumped || (behind_ == nullptr && !follows_name) ? Dump::rows : Dump::number;
  }

  Dump finish() {
    constexpr size_t kWidestWord = 8;
    dump_.form = form();
    dump_.is_decimal = sure_words_ == 0;
    dump_.octets = octets_from_hex(digits_);
    for (size_t at = 0; swaps_pairs_ && at + 1 < dump_.octets.size(); at += 2)
      std::swap(dump_.octets[at], dump_.octets[at + 1]);
    if (has_filler_) dump_.octets.pop_back();
    if (const size_t size = first_word_->digits.size() / 2;
        is_even_ && words_ > 1 && size <= kWidestWord && !first_word_->has_separators())
      dump_.word_size = size;
    if (digits_.size() % 2 != 0) dump_.defect = kOddDigits;
    return std::move(dump_);
  }

  const Tokens& tokens_;
  std::vector<Row>& rows_;
  size_t line_;      ///< Of the last row.
  size_t step_ = 1;  ///< In lines, from the row before it.
  Dump dump_;
  std::string digits_;
  std::string last_row_;
  size_t message_end_ = 0;  ///< Among the digits, by the Lengths so far.

  std::vector<const Word*> front_;  ///< The latest word of each column before the hex.
  const Word* first_word_ = nullptr;
  const Word* behind_ = nullptr;  ///< The word behind the first row's hex.

  int base_ = 0;  ///< Of the offsets, if there are any.
  size_t offset_column_ = 0;
  size_t offset_ = 0;
  bool swaps_pairs_ = false;
  bool has_filler_ = false;

  size_t words_ = 0;
  size_t sure_words_ = 0;
  bool is_even_ = true;
};

}  // namespace

std::vector<Dump> find_rows(const Tokens& tokens, const std::vector<Dump>& literals) {
  std::vector<bool> in_literal(tokens.size());
  for (const Dump& literal : literals) {
    for (size_t at = literal.first; at < literal.end; ++at) in_literal[at] = true;
  }
  std::vector<Row> rows;
  for (size_t line = 0; line < tokens.line_count(); ++line)
    rows.push_back(words_of(tokens, line, in_literal));
  std::vector<Dump> dumps;
  for (size_t line = 0; line < rows.size(); ++line) {
    for (size_t at = 0; at < rows[line].size(); ++at) {
      const Word& word = rows[line][at];
      if (!word.is_taken &&
          (word.is_group() || (rows[line].size() == 1 && tokens.line_count() == 1 && !word.digits.empty())))
        dumps.push_back(RowReader(tokens, rows, line).read(at));
    }
  }
  return dumps;
}

}  // namespace bgpsieve::paste
