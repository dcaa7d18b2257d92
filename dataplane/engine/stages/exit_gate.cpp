#include "dataplane/engine/stages/exit_gate.hpp"

#include "dataplane/engine/flows/flow_findings.hpp"
#include "dataplane/engine/flows/flow_status.hpp"

namespace bgpsieve {
namespace {

/// A receiver that is heard, and has not acknowledged octets in this time, has refused them or has them
/// behind a hole that the sender is slow to fill.
constexpr Nanos kCrossingAnswerTime = 3 * kSecond;
/// RFC 9293 3.8.6.3
constexpr Nanos kLongestAckDelay = 500 * kMillisecond;
constexpr Nanos kCrossingLifetime = 90 * kSecond;
/// Of a stream whose receiver is not heard, so much is kept to compare retransmissions with.
constexpr uint64_t kComparedWithoutAcks = 256 << 10;

Assessment unjudged(const Context& context, uint64_t offset, uint64_t size) {
  Assessment result;
  Judge({}, context, result).flag("guard.unjudged", {}, size, static_cast<uint32_t>(offset));
  return result;
}

/// An answer from there does not show what the receiver will do once it has all before the crossing.
bool stands_before(const Stream& stream, const Ledger::Crossing& crossing) {
  return stream.acked() < std::min(crossing.from, stream.next());
}

}  // namespace

void ExitGate::report(unsigned side, uint64_t from, uint64_t to, Restraint why) {
  if (!flow_.guarded[side] || from >= to) return;
  if (why == Restraint::none) why = side_restraint(work_, flow_, side);
  const Speaker& sender = flow_.session.speaker(side);
  report_finding(work_, flow_, side, {}, unjudged(sender.interpreter.context(), from, to - from),
                 sender.phase, {Action::none, why != Restraint::none ? why : Restraint::already_released});
}

bool ExitGate::lets_out_copy(unsigned side, const Departure& departure, bool can_refuse) {
  Half& half = flow_.connection.half(side);
  const Stream& stream = half.stream;
  if (!stream.anchored()) return true;
  const uint64_t offset = departure.offset;
  const uint64_t end = offset + departure.octets.size();
  const auto differs = [&](uint64_t from, uint64_t to) {
    return stream.store.conflicts_between(from, to, offset, departure.octets);
  };
  const uint64_t from =
      std::max(offset, stream.confirmed() ? stream.acked() : stream.next() - Stream::kMaxSpan);
  const uint64_t to = std::min(end, stream.next());
  if (differs(std::max(from, stream.acked()), std::min(to, flow_.relays[side].custody().rewritten_end()))) {
    if (can_refuse) return false;
    report(side, from, to);
  } else if (departure.origin == Departure::copy && from < to) {
    const bool may_be_other = from < stream.start() || stream.is_doubted(from) || flow_.doubted[side];
    if (differs(from, to) || (may_be_other && !stream.store.has_all(from, to))) note_rivals(side, from, to);
  }
  const uint64_t ahead = std::max(offset, stream.next());
  if (ahead < end && flow_.guarded[side] && (differs(ahead, end) || !stream.store.has_all(ahead, end))) {
    flow_.ledgers[side].add_crossing(ahead, end, work_.now);
    half.crossed_end = std::max(half.crossed_end, end);
  }
  return true;
}

/// The messages that these octets continue and begin are judged with the others.
void ExitGate::note_rivals(unsigned side, uint64_t from, uint64_t to) {
  const Framer& framer = flow_.framers[side];
  const bool begins_one = framer.held().size() >= kHeaderSize && framer.done_end() < to;
  report(side, std::min(from, std::max(flow_.stream(side).start(), from - kMaxMessageSize)),
         begins_one ? framer.done_end() + length_of(framer.held())
                    : std::clamp(framer.done_end(), to, to + kMaxMessageSize));
}

[[gnu::noinline]] void ExitGate::note_passed_over(unsigned side, uint64_t end, Restraint why) {
  uint64_t& accounted_end = flow_.ledgers[side].accounted_end;
  if (accounted_end != 0) report(side, accounted_end, end, why);
  accounted_end = std::max(accounted_end, end);
}

void ExitGate::note_claimed(unsigned side) {
  const Half& half = flow_.connection.half(side);
  const uint64_t next = half.stream.next();
  const uint64_t claimed = half.stream.offset_of(half.claimed_end);
  if (claimed > next && claimed <= next + Stream::kMaxSpan)
    flow_.ledgers[side].add_crossing(next, claimed, work_.now);
}

void ExitGate::note_doubted_ack(unsigned side, uint32_t ack) {
  const Stream& stream = flow_.stream(side);
  Ledger& ledger = flow_.ledgers[side];
  const uint64_t end = stream.offset_of(ack);
  if (!flow_.guarded[side] || !stream.anchored() || end <= std::max(stream.sent(), ledger.taken_end) ||
      end > stream.next() + Stream::kMaxSpan)
    return;
  // One octet may be a FIN.
  if (end > stream.next() + 1) ledger.add_crossing(std::max(stream.next(), ledger.taken_end), end, work_.now);
  ledger.taken_end = end;
}

void ExitGate::note_repair(unsigned side, uint64_t offset, uint64_t end) {
  const auto overlaps = [&](const Ledger::Crossing& crossing) {
    return std::max(crossing.from, offset + kMarkerSize) < std::min(crossing.to, end);
  };
  if (std::ranges::any_of(flow_.ledgers[side].crossings, overlaps)) report(side, offset, end);
}

bool ExitGate::is_within_reach(unsigned side, const Ledger::Crossing& crossing) const {
  const Stream& stream = flow_.stream(side);
  const uint64_t in_flight = stream.highest() - std::min(stream.highest(), stream.acked());
  return !crossing.empty() &&
         crossing.from <=
             flow_.connection.window_end(side).value_or(stream.next() + Stream::kMaxSpan) + in_flight;
}

bool ExitGate::has_recent_crossing(unsigned side) const {
  return std::ranges::any_of(flow_.ledgers[side].crossings, [&](const Ledger::Crossing& crossing) {
    const uint64_t acked = flow_.stream(side).acked();
    const Nanos age = work_.now - crossing.last;
    return is_within_reach(side, crossing) &&
           (crossing.last_start > acked ? crossing.predates_key || age < kCrossingAnswerTime
                                        : crossing.to > acked && age < kLongestAckDelay);
  });
}

void ExitGate::settle_crossing(unsigned side, Ledger::Crossing& crossing) {
  const Stream& stream = flow_.stream(side);
  // The stream has judged these, or has passed over them.
  crossing.from = std::max(crossing.from, flow_.ledgers[side].accounted_end);
  if (crossing.empty()) return;
  const Nanos heard_at = flow_.connection.half(side ^ 1).heard_at;
  const bool is_over =
      work_.now - crossing.last > (crossing.from <= stream.acked() ? kCrossingAnswerTime : kCrossingLifetime);
  const bool is_unanswered =
      heard_at <= (is_over ? crossing.last : crossing.since) ||
      (stands_before(stream, crossing) && work_.now - heard_at > ProgressWatchdog::kLongestSilence);
  const bool is_taken = flow_.ledgers[side].taken_end > crossing.from;
  const uint64_t unjudged_from = std::max({crossing.from, stream.next(), crossing.reported_end});
  if ((is_unanswered || is_taken) && work_.now - crossing.since > ProgressWatchdog::kLongestSilence &&
      unjudged_from < crossing.to) {
    report(side, crossing.from <= stream.next() ? flow_.framers[side].done_end() : unjudged_from,
           crossing.to);
    crossing.reported_end = crossing.to;
    crossing.since = work_.now;
  } else if (is_over) {
    crossing = {};
  }
}

/// While no relay holds a guarded stream, its octets stay until they are acknowledged.
void ExitGate::keep_for_comparison(unsigned side) {
  Stream& stream = flow_.stream(side);
  const Relay& relay = flow_.relays[side];
  const auto wanted =
      flow_.guarded[side] || !relay.idle() ? Stream::Retention::for_comparison : Stream::Retention::none;
  if (stream.retention() != wanted) stream.retain(wanted, work_.pages);
  if (wanted == Stream::Retention::none) return;
  stream.store.drop_before(work_.pages, std::min(stream.acked(), stream.next()));
  if (!flow_.connection.half(side).acknowledged)
    stream.store.drop_between(work_.pages, relay.custody().owed_end(), stream.next() - kComparedWithoutAcks);
}

void ExitGate::settle_account(unsigned side) {
  Ledger& ledger = flow_.ledgers[side];
  if (!flow_.stream(side).anchored()) return;
  if (!flow_.stream(side).relayed()) keep_for_comparison(side);
  if (!flow_.guarded[side] || flow_.relays[side].is_cut()) return;
  note_passed_over(side, flow_.framers[side].done_end());
  if (!ledger.has_crossings) return;
  for (Ledger::Crossing& crossing : ledger.crossings) settle_crossing(side, crossing);
  ledger.has_crossings = !std::ranges::all_of(ledger.crossings, &Ledger::Crossing::empty);
}

void ExitGate::close(unsigned side) {
  if (!flow_.guarded[side] || !flow_.stream(side).anchored()) return;
  settle_account(side);
  Ledger& ledger = flow_.ledgers[side];
  for (const Ledger::Crossing& crossing : ledger.crossings) {
    const bool is_unanswered = flow_.connection.half(side ^ 1).heard_at <= crossing.last + kLongestAckDelay ||
                               stands_before(flow_.stream(side), crossing) ||
                               ledger.taken_end > crossing.from;
    const bool may_be_behind_hole =
        crossing.from > flow_.stream(side).next() && is_within_reach(side, crossing);
    if (!crossing.empty() && crossing.reported_end < crossing.to && (is_unanswered || may_be_behind_hole) &&
        !flow_.relays[side].is_cut())
      report(side, std::min(crossing.from, may_be_behind_hole ? crossing.from : ledger.accounted_end),
             crossing.to);
  }
  ledger = {};
}

void ExitGate::reopen(unsigned side, uint64_t offset) {
  const Stream& stream = flow_.stream(side);
  // The message in which `offset` lies may have started that much earlier.
  const bool is_boundary = flow_.framers[side].boundary() == offset;
  const uint64_t from = std::max(stream.start(), offset - (is_boundary ? 0 : kMaxMessageSize));
  if (stream.anchored() && stream.highest() - from <= 2 * Stream::kMaxSpan) report(side, from, stream.sent());
  close(side);
}

void ExitGate::note_untracked(WorkerState& work, const Frame& frame, const Segment& segment) {
  const Policy& policy = work.policy.get();
  const Address& sender = segment.source.address;
  if (segment.size() == 0 || policy.mode == Mode::monitor || !work.setup.is_inline(frame.port) ||
      !policy.peers.guards(sender, segment.destination.address))
    return;
  Finding finding;
  finding.time = work.now;
  finding.restraint = Restraint::no_buffer;
  finding.source = segment.source;
  finding.destination = segment.destination;
  finding.context.profile = policy.profile;
  finding.context.sender = sender;
  const Peer* peer = policy.peers.find(sender);
  finding.context.peer = &peer->rules;
  finding.context.choices = policy.choices_for(peer);
  finding.assessment = unjudged(finding.context, segment.seq, segment.size());
  Interpreter interpreter;
  interpreter.set_context(finding.context, {}, false);
  if (!finding.assessment.clean()) work.recorder.report(policy, finding, interpreter, {}, nullptr);
}

}  // namespace bgpsieve
