#include "dataplane/engine/predicted_path.hpp"

namespace bgpsieve {

[[gnu::cold, gnu::noinline]] void audit_prediction(WorkerState& work, Flow& flow, const Frame& frame,
                                                   const Segment& segment, unsigned side) {
  const SegmentChecks checks = checks_for(work, flow, side);
  TcpState short_way = static_cast<const TcpState&>(flow);
  TcpState long_way = short_way;
  const SegmentNews predicted = track_predicted(short_way, segment, side, checks, work.now);

  Connection& connection = long_way.connection;
  invariant(!connection.is_replaced_by(frame, segment, side, checks.strict) &&
                connection.screen(frame, segment, side, checks) == Doubt::none &&
                !Symptoms::is_telling(connection, segment, side),
            "a predicted segment has the headers of its connection");
  connection.hear(frame, segment, side, checks, work.now);
  invariant(!connection.has_jumped(segment, side) && !connection.forgets_syn(segment, side) &&
                connection.place(segment, side, checks) == Doubt::none,
            "a predicted segment is in its place");
  invariant(track(long_way, frame, segment, side, checks, work.now) == predicted &&
                connection == short_way.connection,
            "a predicted segment leaves its connection as the long way does");
}

}  // namespace bgpsieve
