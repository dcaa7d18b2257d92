// Every count that a worker keeps. The summary, `show counters`, /metrics and the docs all read this table.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

namespace bgpsieve {

struct CounterInfo {
  /// A group is one metric, and `name` its label value.
  enum Group : uint8_t { total, message, dropped, uninspected, blind, refused, response, gauge };

  Group group;
  std::string_view name;
  std::string_view help;
};

// clang-format off
inline constexpr auto kCounters = std::to_array<CounterInfo>({
  {CounterInfo::total, "packets", "Frames received, or read from files."},
  {CounterInfo::total, "records", "MRT records that were read. They count as `packets` too."},
  {CounterInfo::total, "rib_entries", "Entries of MRT table dumps."},
  {CounterInfo::total, "forwarded", "Frames handed to a port for transmission, injected ones included."},
  {CounterInfo::total, "injected", "Frames that the inspector built itself."},
  {CounterInfo::total, "tapped", "Frames that ended at a tap."},
  {CounterInfo::total, "segments", "TCP segments on a BGP port."},
  {CounterInfo::total, "handed_off", "Frames that one worker passed to another, which owns their flow."},
  {CounterInfo::total, "bgp_bytes", "Octets of BGP streams that were read."},
  {CounterInfo::total, "sessions", "Connections that carried a BGP message."},
  {CounterInfo::total, "restored_sessions", "Sessions that were taken over from the journal."},
  {CounterInfo::total, "findings", "Faulty messages."},
  {CounterInfo::total, "unpredicted_segments", "Segments that took the long way, since they were not what their flow expected."},
  {CounterInfo::total, "fast_path_messages", "Messages that a kernel found clean."},
  {CounterInfo::total, "cold_path_messages", "Messages that needed the full rulebook."},
  {CounterInfo::total, "other_messages", "Messages of types 6 and 128 that their receiver takes, and that pass unread."},
  {CounterInfo::total, "duplicate_segments", "Segments that held nothing new."},
  {CounterInfo::total, "reordered_segments", "Segments that arrived behind a hole."},
  {CounterInfo::total, "conflicting_segments", "Segments that contradicted an earlier copy of their octets."},
  {CounterInfo::total, "reassembled_datagrams", "Fragmented IP datagrams that were put together."},
  {CounterInfo::total, "followed_changes", "New paths, TTLs or keys that a receiver was seen to take."},
  {CounterInfo::total, "probes", "Segments that ask an end whether it is there, or takes doubted headers."},
  {CounterInfo::total, "let_go", "Times that the guard could not go on safely, and let go of a stream."},
  {CounterInfo::total, "broken_invariants", "Failed checks of the inspector's own state. Any is a bug."},
  {CounterInfo::total, "expired_flows", "Idle or closed connections that were forgotten."},
  {CounterInfo::total, "events_suppressed", "Findings left out of the events by the limit per peer and rule."},
  {CounterInfo::total, "session_events_suppressed", "Events of unanswered connections that the limit left out."},
  {CounterInfo::total, "events_dropped", "Events lost to a full ring, a slow output or a failed write."},
  {CounterInfo::total, "evidence_dropped", "Evidence captures that could not be written."},
  {CounterInfo::total, "clients_dropped", "Clients of the control socket or /metrics that stalled or sent too much."},
  {CounterInfo::total, "busy_nanoseconds", "Time in which workers had frames to handle."},

  {CounterInfo::message, "open", "OPEN messages."},
  {CounterInfo::message, "update", "UPDATE messages."},
  {CounterInfo::message, "notification", "NOTIFICATION messages."},
  {CounterInfo::message, "keepalive", "KEEPALIVE messages."},
  {CounterInfo::message, "route_refresh", "ROUTE-REFRESH messages."},

  {CounterInfo::dropped, "transmit_queue_full", "The transmit queue stayed full through every retry."},
  {CounterInfo::dropped, "link_down", "The other port had no carrier."},
  {CounterInfo::dropped, "above_mtu", "The frame was too long for the MTU of the outgoing interface."},
  {CounterInfo::dropped, "transmit_refused", "The outgoing interface's driver did not take the frame."},
  {CounterInfo::dropped, "truncated", "The kernel handed over only the start of the frame."},
  {CounterInfo::dropped, "unknown_offload", "The frame was merged or unfinished in a way that cannot be undone."},
  {CounterInfo::dropped, "relayed", "The inspector kept the segment's octets, to send them on itself."},
  {CounterInfo::dropped, "conflict", "The segment contradicted an earlier copy of its octets."},
  {CounterInfo::dropped, "unacceptable", "The segment was doubted, and its octets wait for the receiver's word."},
  {CounterInfo::dropped, "backpressure", "A guarded segment found no room, behind a hole or in the ring to its worker."},
  {CounterInfo::dropped, "session_ended", "The segment belonged to a session that the inspector is ending."},

  {CounterInfo::uninspected, "gap", "Stream octets that never reached the inspector."},
  {CounterInfo::uninspected, "snap_length", "Octets cut from captured frames."},
  {CounterInfo::uninspected, "boundary_search", "Octets passed over in search of a message boundary."},
  {CounterInfo::uninspected, "incomplete_message", "Octets of messages that a gap or the stream's end cut short."},
  {CounterInfo::uninspected, "before_join", "Retransmitted octets from before the inspector joined."},
  {CounterInfo::uninspected, "no_message_buffer", "Octets of messages that found no free buffer."},
  {CounterInfo::uninspected, "flow_table_full", "Octets of connections that found no room in the flow table."},
  {CounterInfo::uninspected, "worker_ring_full", "Octets that found the ring to their worker full."},

  {CounterInfo::blind, "undecodable_frames", "Frames with broken, cut or too deeply nested headers."},
  {CounterInfo::blind, "abandoned_datagrams", "Fragmented datagrams that timed out, conflicted or were evicted."},
  {CounterInfo::blind, "evicted_flows", "Connections that gave way to new ones in a full table."},
  {CounterInfo::blind, "no_stream_buffer", "Segments that found no free stream buffer."},
  {CounterInfo::blind, "resynchronized_streams", "Streams whose sequence numbers had to be learned anew."},
  {CounterInfo::blind, "unknown_family", "UPDATEs in an address family that has no rules."},
  {CounterInfo::blind, "skipped_records", "Records in a file that are of a kind that is not read."},
  {CounterInfo::blind, "no_mbuf", "Frames that could not be built for want of an mbuf."},
  {CounterInfo::blind, "journal_full", "Writes that found no room in the journal, which a crash would lose."},
  {CounterInfo::blind, "unrestored_sessions", "Sessions in the journal that found no room in the flow table."},
  {CounterInfo::blind, "left_owing", "Sessions that were still owed octets when the inspector stopped."},
  {CounterInfo::blind, "released_unjudged", "Held parts of messages that were released without a verdict."},

  {CounterInfo::blind, "affected_routes", "Routes of faulty messages that found no room in the table of affected routes."},
    {CounterInfo::blind, "incident_notes", "Changes to incidents that were lost to a full ring."},
    {CounterInfo::refused, "bad_checksum", "The IP or TCP checksum was wrong."},
  {CounterInfo::refused, "bad_signature", "The MD5 or TCP-AO option was wrong, missing or unexpected."},
  {CounterInfo::refused, "low_ttl", "The TTL was lower than the session's."},
  {CounterInfo::refused, "wrong_path", "The port, VLAN or destination MAC was not the session's."},
  {CounterInfo::refused, "old_timestamp", "The TCP timestamp had gone backwards."},
  {CounterInfo::refused, "outside_window", "The sequence number lay outside the receive window."},
  {CounterInfo::refused, "bad_ack", "The acknowledgement was missing, stale or for unsent octets."},
  {CounterInfo::refused, "stray_syn", "A SYN arrived on a live connection."},
  {CounterInfo::refused, "stray_rst", "An RST did not carry the next sequence number."},

  {CounterInfo::response, "blocked", "Messages kept from their receiver."},
  {CounterInfo::response, "notification_sent", "Sessions ended with a NOTIFICATION."},
  {CounterInfo::response, "rst_sent", "Sessions ended with an RST."},
  {CounterInfo::response, "deferred", "Responses that had to wait for the rate limit."},
  {CounterInfo::response, "scrubbed", "UPDATEs rewritten for a finding."},
  {CounterInfo::response, "flags_cleared", "UPDATEs rewritten only to clear meaningless flag bits."},
  {CounterInfo::response, "routeless_attributes_removed", "Valid UPDATEs rewritten to remove attributes that apply to no route."},
  {CounterInfo::response, "no_rewrite", "UPDATEs for which no rewrite of the same length exists."},
  {CounterInfo::response, "proxy_ack", "Acknowledgements of held octets, sent in the receiver's name."},

  {CounterInfo::gauge, "flows", "Connections in the flow tables."},
  {CounterInfo::gauge, "unguarded_sessions", "Sessions of guarded peers that are only reported on."},
  {CounterInfo::gauge, "buffers_in_use", "Stream pages and message buffers in use."},
});
// clang-format on

/// A counter's place in the table, looked up by name while compiling: a misspelt name does not build.
struct CounterId {
  consteval CounterId(const char* name) {
    while (kCounters.at(index).name != name) ++index;
  }
  static constexpr CounterId at(size_t index) {
    CounterId id = "packets";
    id.index = static_cast<uint8_t>(index);
    return id;
  }
  bool operator==(const CounterId&) const = default;

  uint8_t index = 0;
};

/// The drops that are a port's doing, and not the inspector's choice.
inline constexpr auto kPortLosses = std::to_array<CounterId>(
    {"transmit_queue_full", "link_down", "above_mtu", "transmit_refused", "truncated", "unknown_offload"});

/// Written by one thread, without a locked instruction, and read by any.
class SharedCount {
 public:
  void add(uint64_t amount = 1) { set(get() + amount); }
  void set(uint64_t value) { value_.store(value, std::memory_order_relaxed); }
  uint64_t get() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<uint64_t> value_{0};
};

class alignas(64) Counters {
 public:
  void add(CounterId id, uint64_t amount = 1) { counts_[id.index].add(amount); }
  void set(CounterId id, uint64_t value) { counts_[id.index].set(value); }
  uint64_t get(CounterId id) const { return counts_[id.index].get(); }

 private:
  std::array<SharedCount, kCounters.size()> counts_;
};

}  // namespace bgpsieve
