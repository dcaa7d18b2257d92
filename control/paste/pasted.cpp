// Tokens become dumps, and readings claim their octets. The Ledger alone decides what the claims are worth.
#include "control/paste/pasted.hpp"

#include <fmt/format.h>

#include "control/paste/packet_dumps.hpp"
#include "control/paste/readings.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace paste {
namespace {

/// Less is more likely a number or an address than anything that was dumped.
constexpr size_t kFewestStrayOctets = 8;

/// Some tools print whole words, and fill up the last with zeros.
bool is_filler(const Dump& dump, size_t from) {
  const Bytes rest = Bytes(dump.octets).subspan(from);
  return rest.size() < dump.word_size && number_in(rest) == 0;
}

/// A Length that is met shows that the rows were read rightly. One that is at fault shows nothing.
bool has_faulty_length(const Claim& claim) {
  return claim.end == Claim::by_length && length_of(claim.message.octets) != claim.message.octets.size();
}

/// Why the claims are not exactly the dump's octets, or nothing if they are.
std::string mismatch(const Dump& dump, std::span<const Claim> claims, const Caption& caption) {
  if (!dump.defect.empty()) return dump.defect;
  size_t size = 0;
  for (const Claim& claim : claims) size += claim.size;
  const size_t given = dump.octets.size();
  const Claim& last = claims.back();
  const bool is_body = last.end == Claim::by_text && last.message.excerpt == Excerpt::whole && !caption.error;
  // A size may count a header that the dump leaves out. Older ExaBGP counts the characters.
  const auto fits = [&](size_t said) {
    return said == size ||
           (is_body && (said == 2 * size + (size - 1) / 2 ||
                        (said == size + kHeaderSize && (!caption.size || holds(caption.label, "len")))));
  };
  if (size > given && (!caption.size || caption.size == given || last.end == Claim::by_length || !is_body))
    return "the dump is cut short: " + last.shortfall;
  if (dump.may_lack_length && has_faulty_length(last))
    return "several readings fit: the word before its Length may be a column of the text, or the Length "
           "itself";
  if (last.end == Claim::by_text && (caption.size ? !fits(*caption.size) || size > given
                                                  : is_body && !caption.sizes_nearby.empty() &&
                                                        std::ranges::none_of(caption.sizes_nearby, fits))) {
    const size_t said = caption.sizes_nearby.back();
    return fmt::format("the dump is {}: it has {} octets, but the log says {}",
                       said > given ? "cut short" : "too long", given, said);
  }
  if (size < given && !is_filler(dump, size))
    return fmt::format("it has {} behind the end that the Length field gives",
                       counted(given - size, "octet"));
  if (last.end == Claim::by_text && caption.shows_cut && !caption.size)
    return fmt::format("the dump is cut short: the text breaks off after {} octets", given);
  return {};
}

/// The only way from a dump to the result. Each dump is either settled or a stray.
class Ledger {
 public:
  /// The claims follow one another. Unless the dump `is_meant` to be read, a mismatch makes it a stray.
  void settle(const Dump& dump, std::span<const Claim> claims, const Caption& caption, bool is_meant) {
    const std::string why = mismatch(dump, claims, caption);
    if (!why.empty()) {
      is_meant ? refuse(dump, why) : add_stray(dump, why);
      // A cut spoils only the last message. A surplus may as well have come from inside any.
      claims =
          claims.first(dump.defect.empty() && holds(why, "cut short") && claims.back().end == Claim::by_length
                           ? claims.size() - 1
                           : 0);
    }
    for (const Claim& claim : claims) {
      const bool may_go_on = claim.end == Claim::by_text && !caption.size;
      has_open_end_ = has_open_end_ || may_go_on;
      const bool is_unchecked = may_go_on ? !caption.error : has_faulty_length(claim);
      if (is_unchecked && dump.form != Dump::literal)
        fragments_.push_back({result_.messages.size(), dump.line});
      result_.messages.push_back(claim.message);
    }
  }

  void add_stray(const Dump& dump, const std::string& why = {}) { strays_.push_back({dump, why}); }
  void refuse(const Dump& dump, const std::string& why) {
    result_.refusals.push_back(in_line(dump.line, why));
  }
  void add_unread(size_t line, const std::string& what) { result_.unread.push_back(in_line(line, what)); }
  void leave_out(size_t line, const std::string& what) { result_.left_out.push_back(in_line(line, what)); }
  const Pasted& so_far() const { return result_; }

  /// Logs repeat the parts of a message as they parse it, or name one in a NOTIFICATION.
  bool is_repeated(const Dump& dump) const {
    constexpr size_t kMostMessages = 64;
    const std::span messages(result_.messages);
    return std::ranges::any_of(
        messages.last(std::min(messages.size(), kMostMessages)), [&](const PastedMessage& one) {
          return std::search(one.octets.begin(), one.octets.end(), dump.octets.begin(), dump.octets.end()) !=
                 one.octets.end();
        });
  }

  Pasted close() {
    for (const auto& [dump, why] : strays_) account_for(dump, why);
    // What is left of a larger dump must not pass for a whole of its own, nor be faulted for what it lacks.
    for (size_t i = result_.unread.empty() ? 0 : fragments_.size(); i-- > 0;) {
      result_.messages.erase(result_.messages.begin() + static_cast<ptrdiff_t>(fragments_[i].first));
      result_.refusals.push_back(
          in_line(fragments_[i].second, "several readings fit: other hex in the text may be more of it"));
    }
    if (result_.messages.empty() && result_.refusals.empty() && !strays_.empty()) refuse_largest_stray();
    return std::move(result_);
  }

 private:
  static std::string in_line(size_t line, const std::string& what) {
    return line == 0 ? what : fmt::format("line {}: {}", line, what);
  }

  void account_for(const Dump& dump, const std::string& why) {
    const size_t size = dump.octets.size();
    const bool is_dumped =
        dump.form != Dump::number || std::ranges::count(at_most(dump.octets, 4), 0xff) == 4;
    const bool counts = has_open_end_
                            ? is_dumped || (size >= 3 && may_be_more_routes(dump.octets))
                            : is_dumped && !dump.is_decimal &&
                                  (size >= kFewestStrayOctets || !why.empty() || dump.form == Dump::literal);
    const bool may_be_more = has_open_end_ && (dump.form == Dump::bare || !why.empty());
    if (result_.messages.empty() || (!counts && size < (is_dumped ? 3 : kFewestStrayOctets)) ||
        (is_repeated(dump) && !may_be_more))
      return;
    const std::string what = counted(size, "octet") + " of hex outside any message";
    counts ? add_unread(dump.line, why.empty() ? what : why) : leave_out(dump.line, what);
  }

  void refuse_largest_stray() {
    const auto& [dump, why] =
        *std::ranges::max_element(strays_, {}, [](const auto& stray) { return stray.first.octets.size(); });
    refuse(dump, !why.empty() ? why
                              : fmt::format("no reading of the hex agrees with its Length fields: its {} "
                                            "octets are no message, packet, UPDATE body or attribute",
                                            dump.octets.size()));
  }

  Pasted result_;
  std::vector<std::pair<Dump, std::string>> strays_;
  std::vector<std::pair<size_t, size_t>> fragments_;  ///< The index and line of each that nothing delimits.
  bool has_open_end_ = false;                         ///< Some message has neither a Length nor a size.
};

class PasteReader {
 public:
  PasteReader(const Tokens& tokens, const Context& context)
      : tokens_(tokens), context_(context), dumps_(find_literals(tokens)) {
    std::ranges::move(find_rows(tokens, dumps_), std::back_inserter(dumps_));
    std::ranges::sort(dumps_, {}, &Dump::first);
  }

  bool has_dumps() const {
    return std::ranges::any_of(
        dumps_, [](const Dump& dump) { return dump.form != Dump::number || dump.octets.size() >= 3; });
  }

  Pasted read() {
    find_unread_marker();
    for (size_t i = 0; i < dumps_.size(); ++i) join_pieces(i);
    std::vector<Dump> others;
    for (const Dump& dump : dumps_) {
      if (dump.octets.empty() || read_packets(dump)) continue;
      if (Dump front = read_messages(dump, "a whole message"); !front.octets.empty())
        others.push_back(std::move(front));
    }
    read_streams();
    const bool has_messages = !ledger_.so_far().messages.empty();
    // Without its start, the rest of a refused message could pass for an excerpt.
    if (!ledger_.so_far().refusals.empty()) others.clear();
    for (const Dump& dump : others) {
      if (!has_messages || !ledger_.is_repeated(dump)) read_excerpt(dump, has_messages);
    }
    for (const auto& [line, what] : tokens_.dropped()) ledger_.leave_out(line, what);
    Pasted result = ledger_.close();
    if (result.messages.empty() && result.refusals.empty()) result.refusals.push_back(why_nothing_is_read());
    return result;
  }

 private:
  /// In any notation, such as `FFh` or `%ff`, a marker is one word over and over.
  void find_unread_marker() {
    std::vector<bool> is_dumped(tokens_.size());
    for (const Dump& dump : dumps_) {
      if (dump.octets.size() < kFewestStrayOctets) continue;
      for (size_t at = dump.first; at < dump.end; ++at) is_dumped[at] = true;
    }
    std::string last;
    for (size_t at = 0, repeats = 0; at < tokens_.size(); ++at) {
      if (tokens_[at].kind == Token::mark) continue;
      std::string word = is_dumped[at] ? "" : lower_case(tokens_[at].text);
      repeats = word == last ? repeats + 1 : 1;
      const bool is_ones = (holds(word, "ff") && word != "off") || holds(word, "377");
      if (repeats == kMarkerSize / 2 && is_ones)
        return ledger_.add_unread(tokens_[at].line + 1,
                                  "a marker in an unknown notation; give it in plain hex");
      last = std::move(word);
    }
  }

  bool is_called(const Dump& dump, std::string_view name) const {
    return caption_of(dump, tokens_).label.ends_with(name);
  }

  /// Programs build a message from several literals, and logs give header and body apart. Only if the pieces
  /// add up to the Length are they one.
  void join_pieces(size_t index) {
    constexpr size_t kMostPieces = 64;
    Dump& head = dumps_[index];
    if (head.octets.size() < kMarkerSize || !is_marker(head.octets.data()) ||
        (head.form != Dump::literal && head.octets.size() > kHeaderSize))
      return;
    std::vector<uint8_t> octets = head.octets;
    std::vector<Dump*> pieces;
    const auto lacks_more = [&] { return octets.size() < kHeaderSize || octets.size() < length_of(octets); };
    const size_t first =
        lacks_more() && is_called(head, "header ") ? index - std::min<size_t>(index, 2) : index;
    for (size_t i = first; i < std::min(dumps_.size(), index + kMostPieces) && lacks_more(); ++i) {
      Dump& piece = dumps_[i];
      const bool is_code = tokens_[piece.first].is_one_of("[{(") ||
                           tokens_[piece.first].text.starts_with("0x") ||
                           tokens_[piece.first - 1].is_one_of("\"'");
      const bool is_field = is_called(piece, "length ") || is_called(piece, "type ");
      if (i == index ||
          !(is_called(piece, "body ") || (i > index && (is_code || is_field || piece.form >= Dump::bare))))
        continue;
      if (!piece.defect.empty() || find_marker(piece.octets)) break;
      octets.insert(octets.end(), piece.octets.begin(), piece.octets.end());
      pieces.push_back(&piece);
    }
    if (!lacks_more() && octets.size() == std::max<size_t>(length_of(octets), kHeaderSize)) {
      head.octets = octets;
      for (Dump* piece : pieces) piece->octets.clear();
    } else if (head.octets.size() == kMarkerSize && is_called(head, "marker ")) {
      // A dissector's field, which a dump of the whole message accounts for.
      ledger_.add_stray(head, "the fields behind this marker do not add up to their Length");
      head.octets.clear();
    }
  }

  bool read_packets(const Dump& dump) {
    const std::optional<size_t> surplus =
        dump.defect.empty() ? packets_.add(dump.octets, dump.line) : std::nullopt;
    if (surplus > 0U)
      ledger_.refuse(dump, fmt::format("it has {} behind the end that the packet's IP header gives",
                                       counted(*surplus, "octet")));
    return surplus.has_value();
  }

  /// Returns what is before the first marker, unless that is accounted for.
  Dump read_messages(Dump dump, const std::string& taken_for) {
    const std::optional<size_t> marker = find_marker(dump.octets);
    if (!marker) return dump;
    Dump messages = dump;
    messages.octets.erase(messages.octets.begin(), messages.octets.begin() + static_cast<ptrdiff_t>(*marker));
    ledger_.settle(messages, claim_messages(messages.octets, taken_for, context_), {}, true);
    const std::string_view wrapper = *marker != 0 ? wrapper_of(dump, *marker) : "";
    if (!wrapper.empty()) ledger_.leave_out(dump.line, fmt::format("{} octets of {}", *marker, wrapper));
    const bool is_data = *marker != 0 && dump.end != 0 && caption_of(dump, tokens_).size == *marker;
    if (*marker != 0 && wrapper.empty() && !is_data)
      ledger_.add_unread(dump.line, counted(*marker, "octet") + " before the first marker");
    dump.octets.resize(is_data ? *marker : 0);
    return dump;
  }

  void read_streams() {
    for (StreamPiece& piece : packets_.reassemble()) {
      const Dump rest = read_messages({.line = piece.line, .octets = std::move(piece.octets)},
                                      "a message in packets from " + piece.direction);
      if (!rest.octets.empty())
        ledger_.add_unread(
            piece.line, fmt::format("{} octets of TCP payload that hold no BGP header", rest.octets.size()));
      if (piece.missing_after != 0)
        ledger_.add_unread(piece.line, fmt::format("{} octets from {} that the dump lacks",
                                                   piece.missing_after, piece.direction));
    }
    if (packets_.repeats() != 0)
      ledger_.leave_out(0,
                        fmt::format("{} segments that repeat earlier sequence numbers", packets_.repeats()));
  }

  /// The readings that fit, with as few zeros taken for filler as can be. Else the likeliest of the others.
  std::vector<Claim> best_claims(const Dump& dump, const Caption& caption) const {
    for (size_t size = dump.octets.size(); size != 0 && is_filler(dump, size); --size) {
      std::vector<Claim> claims = claim_excerpt(Bytes(dump.octets).first(size), dump.form, caption, context_);
      std::erase_if(claims, [&](const Claim& claim) {
        return claim.size != size || !mismatch(dump, {&claim, 1}, caption).empty();
      });
      if (!claims.empty()) return claims;
    }
    std::vector<Claim> claims = claim_excerpt(dump.octets, dump.form, caption, context_);
    claims.resize(std::min<size_t>(claims.size(), 1));
    return claims;
  }

  /// Empty unless there are several rows, and each is the body of an UPDATE by itself.
  std::vector<Claim> bodies_by_row(const Dump& dump) const {
    std::vector<Claim> bodies;
    const std::vector<size_t>& starts = dump.row_starts;
    for (size_t i = 0; i < starts.size() && starts.size() > 1 && starts.back() < dump.octets.size(); ++i) {
      const Bytes row = Bytes(dump.octets)
                            .first(i + 1 < starts.size() ? starts[i + 1] : dump.octets.size())
                            .subspan(starts[i]);
      const std::vector<Claim> claims = claim_excerpt(row, Dump::rows, {.label = "data"}, context_);
      if (claims.size() != 1 || claims[0].size != row.size() || claims[0].end != Claim::by_text ||
          claims[0].message.excerpt != Excerpt::whole)
        return {};
      bodies.push_back(claims[0]);
    }
    return bodies;
  }

  void read_excerpt(const Dump& dump, bool is_beside_messages) {
    const Caption caption = caption_of(dump, tokens_);
    const std::vector<Claim> claims = best_claims(dump, caption);
    const std::vector<Claim> bodies = caption.size ? std::vector<Claim>{} : bodies_by_row(dump);
    const bool is_meant =
        caption.error || (!is_beside_messages && caption.names_octets() && dump.octets.size() > 2);
    // Offsets look like the body of an End-of-RIB.
    const bool are_zeros =
        dump.form < Dump::bare && std::ranges::count(dump.octets, 0) == std::ssize(dump.octets);
    if (!bodies.empty() && !claims.empty() && claims[0].size == dump.octets.size()) {
      ledger_.refuse(dump,
                     "several readings fit: its lines may be one body, or one each; give them one at a time");
    } else if (!bodies.empty()) {
      ledger_.settle(dump, bodies, caption, is_meant);
    } else if (claims.empty() || (is_beside_messages && are_zeros)) {
      ledger_.add_stray(dump, dump.defect);
    } else if (claims.size() > 1) {
      ledger_.refuse(dump, fmt::format("several readings fit: it may be {}, or {}; add the header",
                                       claims[0].message.taken_for, claims[1].message.taken_for));
    } else if (is_beside_messages && caption.error && claims[0].message.excerpt == Excerpt::whole) {
      ledger_.leave_out(dump.line, claims[0].message.taken_for);
    } else {
      ledger_.settle(dump, claims, caption, is_meant && !is_beside_messages);
    }
  }

  std::string why_nothing_is_read() const {
    if (!packets_.empty()) return "the packets hold no BGP header";
    for (size_t line = 0; line < tokens_.line_count(); ++line) {
      if (const std::optional<ErrorCode> error = error_named_in(tokens_.line(line)))
        return fmt::format("the log names NOTIFICATION {}/{} ({}), but has no hex of its Data to explain",
                           error->code, error->subcode, error_name(*error, context_.profile));
    }
    return "there is no hex to explain; give it as an argument or on standard input";
  }

  const Tokens& tokens_;
  const Context& context_;
  std::vector<Dump> dumps_;
  PacketDumps packets_;
  Ledger ledger_;
};

}  // namespace
}  // namespace paste

Pasted read_pasted(std::string_view text, const Context& context) {
  const paste::Tokens tokens(text, paste::Comments::drop);
  paste::PasteReader reader(tokens, context);
  if (reader.has_dumps()) return reader.read();
  // The dump itself may be quoted in comments, or follow a prompt.
  const paste::Tokens with_comments(text, paste::Comments::keep);
  return paste::PasteReader(with_comments, context).read();
}

}  // namespace bgpsieve
