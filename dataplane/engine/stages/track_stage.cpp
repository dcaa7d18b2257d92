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

bool start_framers(BgpState& bgp, const TcpState& tcp, bool sees_wire, Nanos now) {
  for (unsigned side = 0; side < 2; ++side) {
    const Stream& stream = tcp.stream(side);
    const bool is_opening = stream.from_syn() && stream.next() == stream.start() &&
                            (!sees_wire || tcp.connection.half(side ^ 1).handshake.seen);
    if (!stream.anchored() || (bgp.framers[side].started() && !is_opening)) continue;
    bgp.framers[side].start(stream.next(), is_opening);
    bgp.session.speaker(side).last_heard = now;
    if (is_opening) bgp.session.expect_open(side);
  }
  return bgp.framers[0].started() && bgp.framers[1].started();
}

}  // namespace bgpsieve
