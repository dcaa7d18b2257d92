// The short cut for a segment that its flow expects. It stands for the stages up to `track`, and joins the
// others there. Every message is judged as on the long way.
#pragma once

#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/segment_path.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/screen_stage.hpp"
#include "dataplane/tcp/prediction.hpp"

namespace bgpsieve {

/// Holds the short cut to the long way, as an invariant. It changes nothing.
void audit_prediction(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment,
                      unsigned side);

/// Whether the flow is in a state in which any segment can be predicted.
inline bool is_predictable(const WorkerState& work, const Flow& flow) {
  return flow.generation == work.policy.generation() && flow.framers_started && !flow.dormant;
}

/// A segment that is not predicted has changed nothing.
[[gnu::always_inline]] inline bool is_predicted(WorkerState& work, Flow& flow, const Frame& frame,
                                                const Segment& segment, unsigned side,
                                                const SegmentChecks& checks) {
  if (checks.strict ? flow.teardown.active()
                    : pinned(flow.connection.half(side)).stream.retention() != Stream::Retention::none)
      [[unlikely]]
    return false;
  if (!flow.connection.expects(frame, segment, side, checks)) [[unlikely]]
    return false;
  if (work.setup.prediction == Prediction::on) [[likely]]
    return true;
  if (work.setup.prediction == Prediction::audited) audit_prediction(work, flow, frame, segment, side);
  return work.setup.prediction == Prediction::audited;
}

[[gnu::always_inline]] inline SegmentNews track_predicted(TcpState& tcp, const Segment& segment,
                                                          unsigned side, const SegmentChecks& checks,
                                                          Nanos now) {
  const Half& reverse = pinned(tcp.connection.half(side ^ 1));
  const uint64_t acked = segment.ack - static_cast<uint32_t>(reverse.stream.acked());
  const SegmentNews news{acked, acked != 0 || reverse.window_field != segment.window, false};
  tcp.connection.accept_expected(segment, side, checks, now);
  if (!segment.payload.empty()) note_data(pinned(tcp.connection.half(side)), segment, now);
  return news;
}

[[gnu::always_inline]] inline Drop pass_predicted(WorkerState& work, Flow& flow, const Frame& frame,
                                                  const Segment& segment, unsigned side,
                                                  const SegmentChecks& checks) {
  const SegmentNews news = track_predicted(flow, segment, side, checks, work.now);
  flow.last_seen = work.now;
  if (checks.strict) return pass_tracked(work, flow, frame, segment, side, news);
  if (!segment.payload.empty()) {
    pinned(flow.connection.half(side)).stream.pass(segment.payload.size());
    MessageStage::read_next(work, flow, side, segment.payload);
  }
  follow_rank(work, flow, !segment.payload.empty());
  return std::nullopt;
}

}  // namespace bgpsieve
