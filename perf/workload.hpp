// What the benchmarks feed to the inspector: BGP sessions, as streams of messages and as frames.
#pragma once

#include <string>

#include "dataplane/bgp/context.hpp"
#include "dataplane/packet/md5.hpp"
#include "tests/support/feed_shapes.hpp"

namespace bgpsieve::perf {

using test::Octets;

/// The UPDATEs of one session, and the context that its OPENs will give.
struct Feed {
  Context context;
  Octets stream;
};

struct Workload {
  std::vector<Feed> feeds;

  // Set by settle().
  uint64_t messages = 0;
  uint64_t octets = 0;
  uint64_t faults = 0;  ///< By the cold path alone, against which every benchmark checks its result.

  /// Gives each feed addresses of its own, and counts.
  void settle();
};

/// UPDATEs with the sizes and attributes of a route collector's feeds. Each is drawn anew, so there is no
/// order for a branch predictor to learn.
Workload generate_workload(size_t updates, size_t sessions);
/// The UPDATEs of a capture or MRT file, its sessions repeated until there are at least `updates`.
Workload load_workload(const std::string& path, size_t updates);

/// Makes every `period`th announcement's ORIGIN undefined.
Workload with_faults(Workload workload, size_t period);
/// The same messages, dealt out to this many sessions for each context.
Workload with_sessions(const Workload& workload, size_t sessions);
/// As many octets, in the shortest messages: KEEPALIVEs and empty UPDATEs at random.
Workload with_minimal_messages(Workload workload);
/// The IPv4 announcements alone, in another shape.
Workload with_shape(const Workload& workload, test::FeedShape shape);
/// Each session sends its messages twice.
Workload doubled(Workload workload);
/// Every second session, from the first or the second on.
Workload half_of(const Workload& workload, unsigned first);
/// The first tenth of each session.
Workload shortened(Workload workload);

enum class Segments : uint8_t {
  full,       ///< With an ACK for every eighth.
  reordered,  ///< Likewise, each pair swapped.
  one_update  ///< Each with its ACK, as on a session that has sent its table.
};

struct Traffic {
  std::vector<Octets> opening;  ///< Handshakes, OPENs and KEEPALIVEs.
  std::vector<Octets> frames;   ///< The sessions in turn.
};

Traffic frame_workload(const Workload& workload, Segments segments = Segments::full, const Md5Key& key = {});
void write_pcap(const std::string& path, const Traffic& traffic);

/// 64-octet frames that are not BGP: IPv4 and IPv6, tagged and not, TCP and UDP.
std::vector<Octets> transit_frames(size_t count);
/// The same kinds in 64, 590 and 1,514 octets, as 7 to 4 to 1.
std::vector<Octets> mixed_transit_frames(size_t count);

}  // namespace bgpsieve::perf
