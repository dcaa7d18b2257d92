#include "dataplane/guard/trial.hpp"

namespace bgpsieve {

void Trial::start(const Direction& way, Relay& relay, Quarantine& quarantine) {
  const Nanos now = way.now();
  if (now >= due_at_) due_at_ = now + kInterval;
  const Doubts doubts = quarantine.doubts();
  if (quarantine.empty() || quarantine.passed() || !doubts.authentic() ||
      doubts.of_place == Doubt::outside_window)
    return;
  // Until the receiver is heard, the answer to a predecessor's trial could pass for this one's.
  if (way.half().window_source == WindowSource::guess) return;
  relay.flush(way);
  const Stream& stream = way.stream();
  // The answer to another quarantine's trial must not be taken for this one's.
  const bool may_have_passed = !quarantine.is_on_trial() && way.other_half().heard_at <= sent_at_;
  if (end_ == stream.sent() + 1 && (is_fresh(now) || may_have_passed)) return;
  const Bytes octet = next_octet(stream, quarantine);
  if (octet.empty()) return;
  Headers headers = quarantine.headers();
  const Headers& latest = way.half().sender.latest();
  headers.envelope.take_source_mac(latest.envelope);
  if (doubts.of_headers != Doubt::old_timestamp && headers.timestamps && latest.timestamps &&
      static_cast<int32_t>(latest.timestamps->value - headers.timestamps->value) > 0)
    headers.timestamps = latest.timestamps;
  Injector injector(way.tools, way.side, headers);
  // A timestamp that was in order when it came must not fail the trial by growing old in quarantine.
  if (doubts.of_headers != Doubt::old_timestamp) injector.with_fresh_timestamp();
  injector.send_octets(static_cast<uint32_t>(stream.sent()), octet);
  way.tools.stream.counters.add("probes");
  quarantine.note_trial();
  end_ = stream.sent() + 1;
  octet_ = octet[0];
  sent_at_ = now;
}

}  // namespace bgpsieve
