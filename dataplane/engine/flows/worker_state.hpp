#pragma once

#include "dataplane/engine/flows/flow_owners.hpp"
#include "dataplane/engine/flows/flow_table.hpp"
#include "dataplane/engine/flows/kept_frames.hpp"
#include "dataplane/engine/policy/active_policy.hpp"
#include "dataplane/engine/reports/recorder.hpp"

namespace bgpsieve {

inline constexpr unsigned kMostPorts = 64;

/// Whether the segments that a flow expects take the short cut of predicted_path.hpp.
enum class Prediction : uint8_t {
  on,
  off,
  audited,  ///< For tests: each also goes the long way on a copy of its connection, which must come out the
            ///< same.
};

struct PipelineSetup {
  Limits limits{};
  Paging paging = Paging::on_demand;
  Wire* wire = nullptr;  ///< Null where nothing is ever sent.
  journal::Writer* journal = nullptr;
  FlowOwners* owners = nullptr;
  bool causal = true;                    ///< See SegmentChecks.
  uint64_t inline_ports = ~uint64_t{0};  ///< A bit for each port that forwards; the others are taps.
  Prediction prediction = Prediction::on;

  bool is_inline(uint16_t port) const { return wire != nullptr && (inline_ports >> port % 64 & 1) != 0; }
};

/// What outlasts a segment and belongs to no flow: the clock, the table, and the pools.
struct WorkerState {
  WorkerState(ActivePolicy& active, Recorder& records, const PipelineSetup& chosen)
      : policy(active),
        recorder(records),
        counters(records.counters),
        setup(chosen),
        flows(chosen.limits.flows, chosen.paging),
        pages(sizeof(PageStore::Page), chosen.limits.stream_pages, chosen.paging),
        messages(chosen.limits.message_buffers, chosen.limits.extended_message_buffers, chosen.paging),
        rewritten(kMaxExtendedMessageSize, chosen.paging),
        kept(chosen.wire != nullptr ? chosen.paging : Paging::sparse) {}

  StreamTools stream_tools(const Flow& flow) { return {pages, counters, flow.priority(), now}; }

  ActivePolicy& policy;
  Recorder& recorder;
  Counters& counters;
  const PipelineSetup setup;
  Nanos now = 0;
  bool is_behind_bypass = false;
  bool draining = false;      ///< The worker is about to stop, so nothing more is to be owed.
  Nanos hold_until = kNever;  ///< From then on, owed octets go on without a verdict.
  Nanos resumed_at = 0;       ///< The end of the worker's last pause.
  bool leaving = false;       ///< Flows are forgotten, but their records stay for a successor.
  uint32_t unguarded_sessions = 0;
  RateLimit session_events;
  RateLimit attempt_events;
  FlowTable flows;
  BlockPool pages;
  MessagePools messages;
  Region rewritten;
  KeptFrames kept;
};

}  // namespace bgpsieve
