#include "dataplane/engine/upkeep/flow_restore.hpp"

#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/release_stage.hpp"

namespace bgpsieve {
namespace {

/// The tail's octets from `boundary` on, as far as they lie together.
std::vector<uint8_t> tail_from(const journal::SavedDirection& saved, uint32_t boundary) {
  std::vector<journal::Piece> pieces = saved.tails;
  std::ranges::sort(pieces, {}, [&](const journal::Piece& piece) { return piece.seq - boundary; });
  std::vector<uint8_t> tail;
  for (const journal::Piece& piece : pieces) {
    if (piece.seq - boundary == tail.size())
      tail.insert(tail.end(), piece.octets.begin(), piece.octets.end());
  }
  return tail;
}

/// Puts the pieces that lie before the stream's next octet into its store, and the record. Returns their end.
uint64_t restore_owed(WorkerState& work, Flow& flow, unsigned side, std::vector<journal::Piece> pieces,
                      journal::Block::Kind kind) {
  Stream& stream = flow.stream(side);
  std::ranges::sort(pieces, {}, [&](const journal::Piece& piece) { return stream.offset_of(piece.seq); });
  uint64_t last_end = 0;
  for (const auto& [seq, octets] : pieces) {
    const uint64_t offset = stream.offset_of(seq);
    const uint64_t end = offset + octets.size();
    if (end > stream.next() || end <= stream.acked()) continue;
    if (!stream.store.add(work.pages, Priority::peer, offset, octets)) work.counters.add("no_stream_buffer");
    record_owed(work, flow, side, kind, offset, octets);
    last_end = end;
  }
  return last_end;
}

void restore_direction(WorkerState& work, Flow& flow, unsigned side, const journal::SavedDirection& saved) {
  Half& half = flow.connection.half(side);
  Stream& stream = half.stream;
  const auto& positions = saved.positions;
  uint32_t released_seq = positions[journal::released].value_or(0);
  const std::optional<uint32_t> proxy_acked = positions[journal::proxy_acked];
  std::optional<uint32_t> boundary = positions[journal::boundary];
  std::vector<uint8_t> tail = boundary ? tail_from(saved, *boundary) : std::vector<uint8_t>();
  if (boundary && static_cast<int32_t>(released_seq - *boundary) > static_cast<int32_t>(tail.size())) {
    boundary.reset();
    tail.clear();
  }
  // Without a boundary nothing can be held, and what is owed must still be delivered.
  if (!boundary && proxy_acked && static_cast<int32_t>(*proxy_acked - released_seq) > 0)
    released_seq = *proxy_acked;
  stream.resume(positions[journal::acked].value_or(0), boundary.value_or(released_seq));
  const uint64_t released = std::max(stream.offset_of(released_seq), stream.next());
  flow.framers[side].start(stream.next(), boundary.has_value());
  half.acknowledged = true;
  half.window_field = UINT16_MAX;  // Until the receiver says.
  half.window_source = WindowSource::guess;
  half.claimed_end = static_cast<uint32_t>(stream.next());

  // A rewrite first, since it replaces the tail that it began as.
  const uint64_t rewritten_end = restore_owed(work, flow, side, saved.rewrites, journal::Block::rewrite);
  restore_owed(work, flow, side, saved.tails, journal::Block::tail);
  const bool holds = flow.guarded[side] || proxy_acked || rewritten_end != 0;
  if (holds) stream.retain(Stream::Retention::for_relay, work.pages);
  MessageStage messages(work, flow, side);
  if (flow.guarded[side]) {
    // Without a boundary, the message that the stream has reached may have started that much earlier.
    flow.ledgers[side].accounted_end = boundary ? stream.next() : stream.acked() - kMaxMessageSize;
    ExitGate(work, flow).note_passed_over(side, stream.next(), Restraint::guessed);
  }
  if (!tail.empty()) stream.receive(stream.next(), tail, 0, messages, work.stream_tools(flow));
  stream.note_sent(std::min(released, stream.next()));
  if (const uint64_t acked = stream.offset_of(positions[journal::acked].value_or(0)); acked > stream.acked())
    stream.note_acked(std::min(acked, stream.sent()));
  if (holds)
    flow.relays[side].resume(
        stream, proxy_acked ? std::min(stream.offset_of(*proxy_acked), stream.next()) : 0, rewritten_end);
}

}  // namespace

void restore_flow(WorkerState& work, Flow& flow, const journal::SavedSession& saved) {
  for (unsigned side = 0; side < 2; ++side) {
    const std::vector<uint8_t>& open = saved.directions[side].open;
    if (!open.empty()) flow.session.restore_open(side, open, work.messages);
    flow.session.speaker(side).last_heard = work.now;
  }
  flow.was_guarded = flow.dormant = true;
  flow.has_messages = flow.up = true;
  work.counters.add("sessions");
  work.counters.add("restored_sessions");
  work.flows.set_rank(flow, Rank::established_peer);
  for (unsigned side = 0; side < 2; ++side) restore_direction(work, flow, side, saved.directions[side]);
  for (unsigned side = 0; side < 2; ++side) {
    const journal::EndContext& end = saved.context[side];
    Half& half = flow.connection.half(side);
    half.handshake = end.handshake;
    half.widest_field = end.widest_field != 0 ? end.widest_field : UINT16_MAX;
    Headers headers = end.headers;
    headers.ack = static_cast<uint32_t>(flow.stream(side ^ 1).acked());
    // Its window may be older than that acknowledgement, and reach past the true edge.
    if (flow.guarded[side ^ 1] || !flow.relays[side ^ 1].idle()) headers.window = 0;
    if (!work.setup.is_inline(headers.port) || headers.port >= kMostPorts) headers.envelope = {};
    half.sender.restore(headers, end.least_ttl, end.key_proven, end.segment_size);
  }
  ReleaseStage(work, flow).schedule();
}

}  // namespace bgpsieve
