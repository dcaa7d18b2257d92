#include "dataplane/guard/injector.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kSmallestSegment = 8;

}  // namespace

Injector::Injector(const GuardTools& tools, unsigned side, const Headers& headers)
    : tools_(tools),
      side_(side),
      half_(tools.connection.half(side)),
      reverse_(tools.connection.half(side ^ 1)),
      headers_(headers),
      fields_{.ack = headers.ack, .window = headers.window, .timestamps = headers.timestamps} {}

void Injector::visit_ways(const GuardTools& tools, unsigned side, Keys keys,
                          const std::function<void(Injector&)>& send) {
  const Sender& sender = tools.connection.half(side).sender;
  const auto send_with = [&](const Headers& headers) {
    for (const bool spare : {false, true}) {
      if (spare && (keys != Keys::both || !tools.signer.has_spare(headers.signing))) return;
      Injector injector(tools, side, headers);
      injector.uses_spare_key_ = spare;
      send(injector.with_fresh_timestamp());
    }
  };
  const Headers& latest = sender.latest();
  send_with(latest);
  if (sender.has_changed()) send_with(sender.usual());
  // Both of those may be a forger's.
  const Half& reverse = tools.connection.half(side ^ 1);
  Headers safest = latest;
  safest.envelope.take_way_back(reverse.sender.latest().envelope);
  safest.envelope.ttl = std::max(latest.envelope.ttl, sender.highest_ttl());
  if (!tools.connection.is_plausible_ack(latest.ack, side))
    safest.ack = static_cast<uint32_t>(reverse.stream.acked());
  const auto is_same = [&](const Headers& other) {
    return safest.ack == other.ack && safest.envelope.ttl == other.envelope.ttl &&
           safest.envelope.same_path(other.envelope.link_header());
  };
  if (!is_same(latest) && !is_same(sender.usual())) send_with(safest);
}

/// The receiver's echo is the least timestamp that it takes (RFC 7323 5.3). That is past any seen here if
/// the sender has gone on by another way.
Injector& Injector::with_fresh_timestamp() {
  std::optional<Timestamps>& own = fields_.timestamps;
  // An echo from further away than the receiver may be a forger's, whom only GTSM keeps out.
  const Sender& receiver = reverse_.sender;
  const std::optional<Timestamps>& theirs =
      (receiver.is_low(receiver.latest().envelope.ttl) ? receiver.usual() : receiver.latest()).timestamps;
  if (own && theirs && theirs->echo != 0 && static_cast<int32_t>(theirs->echo - own->value) > 0)
    own->value = theirs->echo;
  return *this;
}

Injector& Injector::acknowledging_at_most(uint64_t limit) {
  fields_.ack = static_cast<uint32_t>(std::min(reverse_.stream.offset_of(fields_.ack), limit));
  return *this;
}

size_t Injector::segment_size() const {
  const size_t offered = reverse_.handshake.max_segment_size;
  const size_t safe = std::clamp(offered == 0 ? kDefaultSegmentSize : offered,
                                 tcp_option::kMaxListSize + kSmallestSegment, kDefaultSegmentSize);
  return std::max(half_.sender.segment_size(), safe - tcp_option::kMaxListSize);
}

void Injector::send(uint64_t seq, Bytes octets, size_t size, uint8_t flags) {
  const uint64_t offset = half_.stream.offset_of(static_cast<uint32_t>(seq));
  if (size == 0 || tools_.exit.lets_out(
                       side_, {offset, size, octets.empty() ? Departure::stream : Departure::copy, octets}))
    build(seq, octets, size, flags);
}

void Injector::send_loud_probe() {
  static constexpr std::array<uint8_t, 1> kOctet{};
  build(half_.stream.acked() - 4 * Stream::kMaxSpan, kOctet, kOctet.size(), tcp_flag::ack);
}

void Injector::build(uint64_t seq, Bytes octets, size_t size, uint8_t flags) {
  if (headers_.envelope.empty() || !tools_.signer.sign(headers_.signing, uses_spare_key_, fields_)) return;
  fields_.seq = static_cast<uint32_t>(seq);
  fields_.flags = flags;
  const Composer composer(headers_.envelope, fields_, size);
  const MutableBytes frame = tools_.wire.prepare(headers_.port, composer.size());
  if (frame.empty()) return;
  put(composer.payload(frame).data(), octets);
  if (octets.empty() && !half_.stream.store.copy(seq, composer.payload(frame))) return;
  if (const UnsignedSegment built = composer.finish_unsigned(frame, tools_.sum); built.key != nullptr)
    tools_.wire.sign(built);
  tools_.wire.send();
  if (half_.stream.offset_of(fields_.seq) < (size != 0 ? half_.stream.sent() : half_.stream.acked()))
    tools_.connection.half(side_).note_question(tools_.stream.now);
}

uint64_t Injector::send_range(uint64_t from, uint64_t to, uint64_t fin_at) {
  const PageStore& store = half_.stream.store;
  const bool with_fin = fin_at != 0 && to > fin_at;
  const uint64_t data_end = with_fin ? fin_at : to;
  const size_t most = segment_size();
  for (size_t left = kLongestBurst; (from = store.next_present(from)) < data_end; --left) {
    if (left == 0) return from;
    const size_t wanted = std::min<uint64_t>(most, data_end - from);
    size_t size = 0;
    for (Bytes run; size < wanted && !(run = store.run_at(from + size)).empty();) size += run.size();
    size = std::min(size, wanted);
    const bool last = from + size == data_end;
    send(from, {}, size, tcp_flag::ack | (last ? tcp_flag::psh : 0) | (last && with_fin ? tcp_flag::fin : 0));
    if (last) return to;
    from += size;
  }
  if (with_fin) send(fin_at, {}, 0, tcp_flag::ack | tcp_flag::fin);
  return to;
}

void Injector::send_octets(uint32_t seq, Bytes octets, bool with_fin) {
  while (!octets.empty()) {
    const Bytes part = at_most(octets, segment_size());
    send(seq, part, part.size(), tcp_flag::ack | tcp_flag::psh);
    seq += static_cast<uint32_t>(part.size());
    octets = octets.subspan(part.size());
  }
  if (with_fin) send(seq, {}, 0, tcp_flag::ack | tcp_flag::fin);
}

/// A probe's octet lies past the window, where a receiver ignores a segment (RFC 9293 3.10.7.4).
uint64_t Injector::acceptable_seq() const {
  return std::min(half_.stream.sent(), tools_.connection.window_end(side_).value_or(PageStore::kNone));
}

void Injector::send_proxy_ack(uint64_t ack, std::optional<SackBlock> sack) {
  fields_.ack = static_cast<uint32_t>(ack);
  fields_.sack = sack;
  fields_.window = Window(tools_.connection, side_ ^ 1).field_after(ack);
  // The echo tells the sender which of its segments this answers (RFC 7323 4.3).
  if (const std::optional<Timestamps>& theirs = reverse_.sender.latest().timestamps;
      fields_.timestamps && theirs)
    fields_.timestamps->echo = theirs->value;
  // The side may have gone on by another way. That the receiver says so may be a forgery.
  const uint64_t known = half_.stream.offset_of(reverse_.sender.usual().ack);
  const uint64_t claimed = half_.stream.offset_of(reverse_.sender.latest().ack);
  send_ack(std::max(acceptable_seq(), known));
  if (claimed > std::max(half_.stream.sent(), known)) send_ack(claimed);
}

}  // namespace bgpsieve
