#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/flows/flow_symptom.hpp"

namespace bgpsieve {
namespace {

/// With one direction only, nothing is ever acknowledged, and several segments must speak for a session.
constexpr uint8_t kProvingSegments = 3;
/// A session that is joined is held as soon as each end has answered the other.
constexpr Nanos kTimeToSynchronize = 2 * kSecond;

/// All members of an exchange may fail at once, and no scan of the BGP port may hide that.
bool admits_event(WorkerState& work, bool is_peers_attempt = false) {
  constexpr uint32_t kForPeers = 50;
  const Policy& limits = work.policy.get();
  const uint32_t factor = is_peers_attempt ? kForPeers : 1;
  return limits.events_per_second == 0 ||
         (is_peers_attempt ? work.attempt_events : work.session_events)
             .admit(work.now, factor * limits.events_per_second, factor * limits.event_burst);
}

/// On an inline link, an answer comes from the other side.
bool is_answered(const Flow& flow) {
  const Connection& connection = flow.connection;
  return (flow.stream(0).confirmed() || flow.stream(1).confirmed()) &&
         (!flow.inline_port ||
          connection.half(0).sender.usual().port != connection.half(1).sender.usual().port);
}

/// A guarded side that the guard does not hold, for a reason that the operator should hear.
std::optional<unsigned> unguarded_side(const WorkerState& work, const Flow& flow) {
  if (!flow.has_messages || flow.down || flow.teardown.active() || work.draining) return std::nullopt;
  for (unsigned side = 0; side < 2; ++side) {
    const Restraint restraint = flow.guarded[side] ? side_restraint(work, flow, side) : Restraint::none;
    const bool is_new = restraint == Restraint::unsynchronized && flow.lapses[side] == Restraint::none &&
                        (flow.rank < Rank::one_way || work.now - flow.since < kTimeToSynchronize);
    if (restraint != Restraint::none && !is_new) return side;
  }
  return std::nullopt;
}

Party party_of(const WorkerState& work, const Flow& flow, unsigned side) {
  const Speaker& speaker = flow.session.speaker(side);
  return {flow.key.ends[side],
          speaker.phase,
          side_restraint(work, flow, side),
          speaker.offer,
          speaker.interpreter.believed().detached(),
          speaker.messages,
          speaker.findings,
          speaker.last_rule};
}

}  // namespace

[[gnu::noinline]] void update_rank(WorkerState& work, Flow& flow) {
  Rank rank = flow.configured ? Rank::tentative_peer : Rank::tentative;
  if (flow.teardown.active() ? flow.teardown.finished() : flow.connection.closed()) {
    if (!flow.teardown.active()) rank = Rank::tentative;
  } else if (flow.has_messages && (flow.rank >= Rank::established || is_answered(flow))) {
    rank = flow.configured ? Rank::established_peer : Rank::established;
  } else if (flow.has_messages && flow.advances >= kProvingSegments) {
    rank = Rank::one_way;
  }
  work.flows.set_rank(flow, rank);
  if (rank >= Rank::established && std::exchange(flow.up_is_untold, false) && !flow.down)
    announce(work, flow, SessionReport::Kind::up, 0);
}

void publish_hold(WorkerState& work, const Flow& flow, FlowStatus& status) {
  if (!flow.was_guarded) return;
  const std::optional<unsigned> side = unguarded_side(work, flow);
  work.unguarded_sessions += (side ? 1 : 0) - (std::exchange(status.unguarded, side.has_value()) ? 1 : 0);
  const Restraint restraint = side ? side_restraint(work, flow, *side) : Restraint::none;
  const bool is_held = flow.relays[0].holding() || flow.relays[1].holding();
  if (restraint == flow.told_restraint || (!side && !is_held) || flow.down || flow.teardown.active() ||
      !admits_event(work))
    return;
  status.told_restraint = restraint;
  if (!report_session(work, flow, side ? SessionReport::Kind::report_only : SessionReport::Kind::guarded,
                      side.value_or(flow.guarded[0] ? 0 : 1)))
    work.counters.add("events_dropped");
}

Restraint restraint_of_headers(const Flow& flow) {
  const Sender& one = flow.connection.half(0).sender;
  const Sender& other = flow.connection.half(1).sender;
  // Under a label, the same addresses may be those of somebody's VPN.
  if (one.labelled() || other.labelled()) return Restraint::labelled;
  if (one.signing() == Signing::tcp_ao || other.signing() == Signing::tcp_ao) return Restraint::tcp_ao;
  if (one.signing() == Signing::ipsec_ah || other.signing() == Signing::ipsec_ah) return Restraint::ipsec_ah;
  if (one.signing() == Signing::md5 || other.signing() == Signing::md5) {
    if (!flow.signer.can_verify(Signing::md5)) return Restraint::md5_without_key;
    if (!one.key_proven() && !other.key_proven()) return Restraint::md5_wrong_key;
  }
  return Restraint::none;
}

Restraint flow_restraint(const WorkerState& work, const Flow& flow) {
  if (work.policy.get().mode == Mode::monitor) return Restraint::monitor_mode;
  if (!flow.inline_port) return Restraint::tap;
  if (!flow.guarded[0] && !flow.guarded[1])
    return flow.modes[0] == Mode::monitor || flow.modes[1] == Mode::monitor ? Restraint::monitor_mode
                                                                            : Restraint::not_a_peer;
  if (const Restraint restraint = restraint_of_headers(flow); restraint != Restraint::none) return restraint;
  const auto lacks_headers = [&](unsigned side) {
    return flow.connection.half(side).sender.usual().envelope.empty();
  };
  return lacks_headers(0) || lacks_headers(1) ? Restraint::unsynchronized : Restraint::none;
}

Restraint side_restraint(const WorkerState& work, const Flow& flow, unsigned side) {
  const Restraint restraint = flow_restraint(work, flow);
  if (restraint == Restraint::monitor_mode || restraint == Restraint::tap) return restraint;
  if (!flow.guarded[side])
    return flow.modes[side] == Mode::monitor ? Restraint::monitor_mode : Restraint::not_a_peer;
  if (restraint != Restraint::none || flow.stream(side).relayed()) return restraint;
  return flow.lapses[side] != Restraint::none ? flow.lapses[side] : Restraint::unsynchronized;
}

bool report_session(WorkerState& work, const Flow& flow, SessionReport::Kind kind, unsigned side,
                    Bytes message) {
  const SessionReport report{
      kind,
      flow.teardown.outcome(),
      flow_restraint(work, flow),
      flow.up,
      flow.down || (kind >= SessionReport::Kind::notification && kind <= SessionReport::Kind::ended),
      flow.dormant,
      static_cast<uint8_t>(side),
      work.now,
      flow.since,
      work.flows.id_of(flow),
      {party_of(work, flow, side), party_of(work, flow, side ^ 1)},
      flow.has_messages,
      flow.down,
      symptom_for(work.now, flow, kind, side, message)};
  return work.recorder.sink.on_session(report, {message, flow.session.speaker(side).open.bytes(),
                                                flow.session.speaker(side ^ 1).open.bytes()});
}

bool announce(WorkerState& work, const Flow& flow, SessionReport::Kind kind, unsigned side, Bytes message) {
  if (flow.rank < Rank::established && kind != SessionReport::Kind::ended &&
      !(flow.has_messages && is_answered(flow)) &&
      !admits_event(work, flow.configured && !flow.has_messages)) {
    work.counters.add("session_events_suppressed");
    return false;
  }
  if (!report_session(work, flow, kind, side, message)) work.counters.add("events_dropped");
  return true;
}

void announce_down(WorkerState& work, Flow& flow, SessionReport::Kind kind, unsigned side) {
  if (flow.has_messages) {
    if (!flow.down) announce_end(work, flow, kind, side, {});
    return;
  }
  const bool is_failure = kind == SessionReport::Kind::fin || kind == SessionReport::Kind::rst ||
                          kind == SessionReport::Kind::silence;
  if (is_failure && symptom_for(work.now, flow, kind, side, {}).sign != Symptom::Sign::none &&
      !std::exchange(flow.has_failed, true))
    announce(work, flow, kind, side);
}

void announce_end(WorkerState& work, Flow& flow, SessionReport::Kind kind, unsigned side, Bytes message) {
  using Kind = SessionReport::Kind;
  if (kind != Kind::silence) flow.silent = {};
  announce(work, flow, kind, side, message);
  flow.down = true;
  for (unsigned sender = 0; sender < 2; ++sender)
    work.recorder.affected.end(flow.session.speaker(sender).affected,
                               kind == Kind::evicted || kind == Kind::unwatched);
}

}  // namespace bgpsieve
