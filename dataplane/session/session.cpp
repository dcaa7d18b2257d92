#include "dataplane/session/session.hpp"

#include "dataplane/session/negotiation.hpp"

namespace bgpsieve {
namespace {

RuleId unexpected_message_rule(Phase phase, const Context& context) {
  if (!context.modern()) return "fsm.unexpected";
  if (phase == Phase::before_open) return "fsm.open_sent";
  return phase == Phase::before_keepalive ? RuleId("fsm.open_confirm") : RuleId("fsm.established");
}

}  // namespace

void Session::configure(const SessionSetup& setup) {
  setup_ = setup;
  update_contexts();
}

void Session::set_phase(unsigned side, Phase phase) {
  if (speakers_[side].phase == phase) return;
  speakers_[side].phase = phase;
  update_contexts();
}

void Session::expect_open(unsigned side) {
  if (!is_handshake_made_up_ && !speakers_[side].offer) set_phase(side, Phase::before_open);
}

void Session::join_mid_stream() {
  is_handshake_made_up_ = true;
  for (unsigned side = 0; side < 2; ++side) {
    if (speakers_[side].phase == Phase::before_open) set_phase(side, Phase::unknown);
  }
}

Context Session::context_of(unsigned side) const {
  const auto end = [&](unsigned which) -> SessionEnd {
    const std::optional<Offer>& offer = speakers_[which].offer;
    return {setup_.addresses[which], setup_.peers[which], setup_.choices[which], offer,
            offer ? std::optional(offer->asn) : std::nullopt};
  };
  Context context = negotiated_context(setup_.profile, end(side), end(side ^ 1));
  context.shielded = setup_.shielded[side];
  return context;
}

void Session::update_contexts() {
  for (unsigned side = 0; side < 2; ++side) {
    Speaker& speaker = speakers_[side];
    speaker.interpreter.set_context(context_of(side), setup_.watched_attributes,
                                    speaker.phase == Phase::established);
  }
}

void Session::restore_open(unsigned side, Bytes message, MessagePools& pools) {
  Speaker& speaker = speakers_[side];
  speaker.offer = read_offer(message, speaker.interpreter.context());
  speaker.open.assign(message, pools, Priority::peer);
  update_contexts();
}

bool Session::expects(unsigned side, uint8_t message_type) const {
  if (message_type == type::notification) return true;
  switch (speakers_[side].phase) {
    case Phase::before_open: return message_type == type::open;
    case Phase::before_keepalive: return message_type == type::keepalive;
    case Phase::established: return message_type != type::open;
    case Phase::unknown: break;
  }
  return true;
}

Assessment Session::examine(unsigned side, Bytes message, MessagePools& pools, Priority priority) {
  Speaker& speaker = speakers_[side];
  const uint8_t message_type = type_of(message);
  const bool expected = expects(side, message_type);
  // A receiver does not read a message that its state does not expect.
  const Context& context = speaker.interpreter.context();
  const RuleId out_of_order = unexpected_message_rule(speaker.phase, context);
  const bool is_read = expected || context.disposition_of(out_of_order) <= Disposition::log;
  Assessment result = is_read ? speaker.interpreter.assess(message) : Assessment{};
  result.routes_lost = result.routes_lost || !is_read;
  Judge judge(message, context, result);
  if (!expected) judge.flag(out_of_order, message.subspan(kHeaderSize - 1, 1), 0, message_type);
  if (message_type == type::open && (expected || !speaker.offer)) {
    speaker.offer = read_offer(message, judge.context);
    speaker.open.assign(message, pools, priority);
    const std::optional<Offer>& other = speakers_[side ^ 1].offer;
    if (speaker.offer && other) check_offers_agree(judge, *speaker.offer, *other);
    speaker.phase = Phase::before_keepalive;
    update_contexts();
  } else if (message_type != type::open && message_type != type::notification) {
    // Also after an unexpected message: the router may not reset, and one finding says it all.
    set_phase(side, Phase::established);
  }
  return result;
}

uint16_t Session::hold_time(unsigned side) const {
  const std::optional<Offer>& own = speakers_[side].offer;
  const std::optional<Offer>& other = speakers_[side ^ 1].offer;
  if (!own || !other) return 0;
  // BGP-2 does not negotiate: each speaker names the longest that it will be silent (RFC 1163 4.4).
  return setup_.profile == Profile::rfc1163 ? own->hold_time : std::min(own->hold_time, other->hold_time);
}

std::optional<Assessment> Session::blame_silence(unsigned side) {
  Speaker& speaker = speakers_[side];
  speaker.silence_reported = true;
  Assessment result;
  Judge({}, speaker.interpreter.context(), result).flag("fsm.hold_timer", {}, 0, hold_time(side));
  return result.clean() ? std::nullopt : std::optional(result);
}

void Session::release(MessagePools& pools) {
  for (Speaker& speaker : speakers_) speaker.open.clear(pools);
}

}  // namespace bgpsieve
