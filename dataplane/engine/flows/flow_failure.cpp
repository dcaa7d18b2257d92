#include "dataplane/engine/flows/flow_failure.hpp"

#include "dataplane/engine/flows/flow_findings.hpp"
#include "dataplane/engine/flows/flow_status.hpp"

namespace bgpsieve {
namespace {

/// Where the OPENs were missed. Hardly any session's is longer.
constexpr Nanos kSupposedHoldTime = 240 * kSecond;
/// Time for an end's own word, which says more.
constexpr Nanos kLeastGrace = 5 * kSecond;

Nanos heard_since(const WorkerState& work, const Flow& flow, unsigned side) {
  return std::max({flow.connection.half(side).heard_at, flow.session.speaker(side).last_heard, flow.since,
                   work.resumed_at});
}

bool goes_another_way(const Half& half) {
  return half.stream.acked() > half.stream.highest() + 1 || half.unseen_ack;
}

/// The sides that have been gone for so long that no session can be left.
std::array<bool, 2> sides_gone(const WorkerState& work, const Flow& flow) {
  const bool has_opens = flow.session.speaker(0).offer && flow.session.speaker(1).offer;
  const uint64_t keepalives = flow.session.speaker(0).messages[type::keepalive - 1] +
                              flow.session.speaker(1).messages[type::keepalive - 1];
  std::array<bool, 2> gone{};
  for (unsigned side = 0; side < 2; ++side) {
    const Nanos hold = has_opens         ? flow.session.hold_time(side) * kSecond
                       : keepalives != 0 ? kSupposedHoldTime
                                         : 0;
    gone[side] = hold != 0 &&
                 work.now - heard_since(work, flow, side) > hold + std::max(kLeastGrace, hold / 6) &&
                 !goes_another_way(flow.connection.half(side));
  }
  // The mirror may never have had the other direction.
  return has_opens || (gone[0] && gone[1]) ? gone : std::array<bool, 2>{};
}

void check_hold_timer(WorkerState& work, Flow& flow, unsigned side) {
  const Half& half = flow.connection.half(side);
  Speaker& speaker = flow.session.speaker(side);
  if (!flow.session.is_overdue(side, work.now)) return;
  if (const Symptom::Sign sign = flow.symptoms.of_stream(flow.connection, side, work.now).sign;
      sign != Symptom::Sign::none) {
    speaker.silence_reported = true;  // It has tried to speak, and is not at fault.
    if (sign != Symptom::Sign::unacknowledged) announce(work, flow, SessionReport::Kind::stalled, side);
    return;
  }
  if (half.stream.has_hole() || half.stream.acked() > half.stream.next() || half.unseen_ack ||
      half.has_quarantine)
    return;
  if (const std::optional<Assessment> silence = flow.session.blame_silence(side))
    report_finding(work, flow, side, {}, *silence, speaker.phase);
}

}  // namespace

void check_attempt(WorkerState& work, Flow& flow, bool is_last) {
  constexpr Nanos kPatience = 10 * kSecond, kPatienceWithRepeats = 2 * kSecond;
  if (flow.has_failed) return;
  const Symptom symptom = flow.symptoms.of_attempt(flow.connection, flow.signer, work.now);
  const bool has_waited = symptom.sign != Symptom::Sign::no_open &&
                          (symptom.duration >= kPatience ||
                           (symptom.count > 1 && (is_last || symptom.duration >= kPatienceWithRepeats)));
  if (symptom.sign != Symptom::Sign::none && (has_waited || (is_last && symptom.duration >= kPatience)))
    announce_down(work, flow, SessionReport::Kind::silence, symptom.side);
}

/// Two speakers keep only one session for a family (RFC 4271 6.8), and one that restarts may never close it.
void note_successor(WorkerState& work, const Flow& flow) {
  Flow* earlier = work.flows.exchange_latest_of_pair(flow);
  const auto is_same_speaker = [&](unsigned side) {
    const std::optional<Offer>& now = flow.session.speaker(side).offer;
    const std::optional<Offer>& before = earlier->session.speaker(side).offer;
    return now && (!before || (before->identifier == now->identifier &&
                               (before->offered_families() & now->offered_families()) != 0));
  };
  if (earlier != nullptr && earlier->key.mirrored == flow.key.mirrored && is_same_speaker(0) &&
      is_same_speaker(1))
    earlier->superseded_at = work.now;
}

void check_silence(WorkerState& work, Flow& flow) {
  if (!flow.up || flow.down || flow.teardown.active()) return;
  if (flow.superseded_at > std::max(flow.session.speaker(0).last_heard, flow.session.speaker(1).last_heard)) {
    if (work.now - flow.superseded_at < kLeastGrace) return;
    announce_down(work, flow, SessionReport::Kind::replaced, 0);
    flow.silent = {true, true};  // If both go on after all, it is up again.
    flow.up = false;
    return;
  }
  for (unsigned side = 0; side < 2; ++side) check_hold_timer(work, flow, side);
  flow.silent = sides_gone(work, flow);
  if (!flow.silent[0] && !flow.silent[1]) return;
  announce_down(work, flow, SessionReport::Kind::silence, flow.silent[0] ? 0 : 1);
  flow.up = false;
}

}  // namespace bgpsieve
