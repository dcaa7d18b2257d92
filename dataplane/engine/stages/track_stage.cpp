#include "dataplane/engine/stages/track_stage.hpp"

namespace bgpsieve {
SegmentNews track(TcpState& tcp, const Frame& frame, const Segment& segment, unsigned side,
                  const SegmentChecks& checks, Nanos now) {
  Connection& connection = tcp.connection;
  const Half& reverse = connection.half(side ^ 1);
  const uint64_t was_acked = reverse.stream.acked();
  const uint16_t was_window = reverse.window_field;
  const bool seemed_over = connection.was_reset() || tcp.stream(side).finished();
  connection.accept(frame, segment, side, checks);
  if (segment.size() != 0) note_data(connection.half(side), segment, now);
  const uint64_t acked = reverse.stream.acked() - was_acked;
  return {acked, acked != 0 || reverse.window_field != was_window, seemed_over};
}

void weigh_syn(BgpState& bgp, const TcpState& tcp, unsigned side, const SegmentChecks& checks) {
  const Stream& stream = tcp.stream(side);
  if (!stream.from_syn() || !checks.sees_wire() || tcp.connection.half(side ^ 1).handshake.seen) return;
  bgp.framers[side].start(stream.next(), false);
  bgp.session.set_phase(side, Phase::unknown);
}

bool start_framers(BgpState& bgp, const TcpState& tcp, Nanos now) {
  for (unsigned side = 0; side < 2; ++side) {
    const Stream& stream = tcp.stream(side);
    if (bgp.framers[side].started() || !stream.anchored()) continue;
    bgp.framers[side].start(stream.next(), stream.from_syn());
    bgp.session.speaker(side).last_heard = now;
    if (stream.from_syn()) bgp.session.set_phase(side, Phase::before_open);
  }
  return bgp.framers[0].started() && bgp.framers[1].started();
}

}  // namespace bgpsieve
