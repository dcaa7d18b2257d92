#include "dataplane/engine/flows/flow_symptom.hpp"

#include "dataplane/bgp/notification.hpp"

namespace bgpsieve {

Symptom symptom_for(Nanos now, const Flow& flow, SessionReport::Kind kind, unsigned side, Bytes message) {
  using Kind = SessionReport::Kind;
  using Sign = Symptom::Sign;
  const auto of = [&](unsigned sender) { return flow.symptoms.of_stream(flow.connection, sender, now); };
  const auto or_silence = [&](Symptom symptom, unsigned sender) {
    if (symptom.sign != Sign::none) return symptom;
    const Sign sign = flow.silent[0] && flow.silent[1] ? Sign::mutual_silence : Sign::silence;
    return Symptom{sign, static_cast<uint8_t>(sender), 0, 0, now - flow.session.speaker(sender).last_heard};
  };
  const auto more_telling = [](const Symptom& one, const Symptom& other) {
    return one.sign != Sign::none && (other.sign == Sign::none || one.sign <= other.sign) ? one : other;
  };
  if (!flow.has_messages) return flow.symptoms.of_attempt(flow.connection, flow.signer, now);
  if (kind == Kind::stalled) return of(side);
  if (kind == Kind::silence) return or_silence(more_telling(of(side), of(side ^ 1)), side);
  if (kind == Kind::fin || kind == Kind::rst || kind == Kind::replaced)
    return more_telling(of(side), of(side ^ 1));
  if (kind != Kind::notification || message.size() < kMinNotificationSize) return {};
  const uint8_t code = Notification::of(message).cause().error.code;
  if (code == kSendHoldTimerExpired) return of(side);
  if (code != kHoldTimerExpired) return {};
  // A stream that stands still stops its sender's KEEPALIVEs too, if the two share a thread.
  const Symptom found = more_telling(of(side ^ 1), of(side));
  return flow.stream(side ^ 1).anchored() ? or_silence(found, side ^ 1) : found;
}

}  // namespace bgpsieve
