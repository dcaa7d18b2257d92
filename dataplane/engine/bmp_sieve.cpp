#include "dataplane/engine/bmp_sieve.hpp"

namespace bgpsieve {

void BmpSieve::sift(std::span<FrameQueue::Entry> burst, bool has_transit) {
  const bool reads_segments = has_unusual_ports_ || has_feed_on_bgp_port_ || frames_ < kFirstFrames;
  frames_ += burst.size();
  if (!reads_segments && (!has_transit || transit_frames_ >= kFirstTransitFrames)) return;
  for (const FrameQueue::Entry& entry : burst) {
    if (entry.kind == FrameKind::transit && transit_frames_++ < kFirstTransitFrames)
      read_transit(entry.frame);
    if (entry.kind == FrameKind::segment && reads_segments && read(entry.segment))
      has_feed_on_bgp_port_ = true;
  }
  if (!has_feed_on_bgp_port_) return;
  // Only now, so that a feed also loses the frames that came before the one which gave it away.
  for (FrameQueue::Entry& entry : burst) {
    const Segment& segment = entry.segment;
    if (entry.kind != FrameKind::segment ||
        !(is_feed(segment.source, segment.destination) || is_feed(segment.destination, segment.source)))
      continue;
    entry.kind = FrameKind::transit;
    counters_.add("skipped_records");
  }
}

void BmpSieve::read_transit(const Frame& frame) {
  if (!every_port_) every_port_ = PortSet::all();
  if (Segment segment; decode_any(frame, *every_port_, segment) == FrameKind::segment) read(segment);
}

bool BmpSieve::read(const Segment& segment) {
  const bool is_syn = segment.has(tcp_flag::syn);
  if (!is_syn && segment.payload.empty()) return false;
  if (streams_.size() == kMostStreams) streams_.clear();
  Probed& stream = streams_[{segment.source.address, segment.source.port, segment.destination.address,
                             segment.destination.port}];
  const uint32_t seq = segment.seq + (is_syn ? 1 : 0);
  if (is_syn && stream.first_seq != seq) stream = {{}, seq, std::nullopt};
  // A capture from a router may have each packet twice.
  const auto end = static_cast<uint32_t>(seq + segment.payload.size());
  if (stream.next_seq != end) {
    if (stream.next_seq != seq) stream.probe.restart(stream.first_seq == seq);
    stream.probe.feed(segment.payload);
    stream.next_seq = end;
  }
  if (stream.probe.verdict() != BmpProbe::Verdict::bmp) return false;
  senders_.insert(segment.source.address);
  return true;
}

bool BmpSieve::is_feed(const Endpoint& from, const Endpoint& to) const {
  const auto found = streams_.find({from.address, from.port, to.address, to.port});
  return found != streams_.end() && found->second.probe.verdict() == BmpProbe::Verdict::bmp;
}

std::set<Address> BmpSieve::end_file() {
  frames_ = transit_frames_ = 0;
  // A feed may go on in the next file. Any other stream is soon known again, and its ports may be another's
  // by then.
  std::erase_if(streams_,
                [](const auto& stream) { return stream.second.probe.verdict() != BmpProbe::Verdict::bmp; });
  return std::exchange(senders_, {});
}

}  // namespace bgpsieve
