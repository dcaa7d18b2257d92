// Finds the BMP feeds in a capture, on any port, and keeps them from the pipeline. It is only for files: on a
// link, a peer could dress as BMP to slip past the guard.
#pragma once

#include <map>
#include <set>
#include <tuple>

#include "dataplane/engine/frame_queue.hpp"
#include "dataplane/session/bmp_probe.hpp"

namespace bgpsieve {

class BmpSieve final : public FrameQueue::Filter {
 public:
  BmpSieve(const PortSet& ports, Counters& counters)
      : has_unusual_ports_(ports.only() != kBgpPort), counters_(counters) {}

  void sift(std::span<FrameQueue::Entry> burst, bool has_transit) override;
  /// Returns the senders of the feeds that were in the file.
  std::set<Address> end_file();

 private:
  /// BGP's own port and transit traffic are the bulk of a capture, so only the first of these frames in a
  /// file are looked at.
  static constexpr size_t kFirstFrames = 64, kFirstTransitFrames = 16384;
  /// Past this, all are forgotten, and each feed is found anew.
  static constexpr size_t kMostStreams = 1 << 17;

  using Ends = std::tuple<Address, uint16_t, Address, uint16_t>;
  struct Probed {
    BmpProbe probe;
    std::optional<uint32_t> first_seq;
    std::optional<uint32_t> next_seq;
  };

  void read_transit(const Frame& frame);
  /// Returns whether its stream is BMP.
  bool read(const Segment& segment);
  bool is_feed(const Endpoint& from, const Endpoint& to) const;

  const bool has_unusual_ports_;
  Counters& counters_;
  bool has_feed_on_bgp_port_ = false;
  size_t frames_ = 0;
  size_t transit_frames_ = 0;
  std::optional<PortSet> every_port_;
  std::map<Ends, Probed> streams_;
  std::set<Address> senders_;
};

}  // namespace bgpsieve
