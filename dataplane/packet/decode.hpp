// From a frame down to TCP.
#pragma once

#include <array>

#include "dataplane/packet/segment.hpp"

namespace bgpsieve {

/// The TCP ports that carry BGP.
class PortSet {
 public:
  static PortSet all() {
    PortSet ports;
    ports.words_.fill(~uint64_t{0});
    ports.size_ = 64 * ports.words_.size();
    return ports;
  }

  void add(uint16_t port) {
    if (bit(index(port)) == 0) ++size_;
    words_[index(port) / 64] |= uint64_t{1} << index(port) % 64;
    latest_ = index(port);
  }

  bool has(uint16_t port) const { return bit(index(port)) != 0; }

  /// The port, if there is exactly one.
  std::optional<uint16_t> only() const { return size_ == 1 ? std::optional(index(latest_)) : std::nullopt; }

  /// Whether the source or the destination port of a TCP header is in the set.
  bool matches(const uint8_t* tcp) const {
    const uint16_t source = load<uint16_t>(tcp), destination = load<uint16_t>(tcp + 2);
    // Without a branch, since the port is the source as often as it is the destination.
    if (size_ == 1) [[likely]]
      return uint32_t{static_cast<uint16_t>(source ^ latest_)} *
                 static_cast<uint16_t>(destination ^ latest_) ==
             0;
    return (bit(source) | bit(destination)) != 0;
  }

 private:
  /// Bits stand in network order, so that a lookup swaps nothing.
  static uint16_t index(uint16_t port) { return __builtin_bswap16(port); }
  uint64_t bit(uint16_t at) const { return words_[at / 64] >> at % 64 & 1; }

  uint16_t latest_ = 0;
  size_t size_ = 0;
  std::array<uint64_t, 1024> words_{};
};

enum class FrameKind : uint8_t {
  transit,
  segment,          ///< TCP on a BGP port.
  fragment,         ///< Of a datagram that may hold such a segment.
  mirror_fragment,  ///< Of a datagram that may be a tunnel's. Only decode_mirrored() finds these.
  undecodable,      ///< It may be BGP, but its headers are cut short, inconsistent or too many.
};

/// The most VLAN tags, MPLS labels and IPv6 extension headers that are followed, of each.
inline constexpr unsigned kMaxNestedHeaders = 16;

/// For a fragment, fills the addresses, `fragment` and `tcp`, and the ports of a first one that shows them.
FrameKind decode_any(const Frame& frame, const PortSet& ports, Segment& segment);
/// The same, and quicker for most BGP segments.
FrameKind decode(const Frame& frame, const PortSet& ports, Segment& segment);

void read_options(Bytes list, TcpOptions& options);

/// Finishes `segment` from the fragmented part of a datagram that is whole again.
FrameKind decode_reassembled(Bytes datagram, const PortSet& ports, Segment& segment);

inline bool shows_ports(FrameKind kind, const Segment& segment) {
  return kind == FrameKind::segment || (kind == FrameKind::fragment && segment.fragment.offset == 0);
}

}  // namespace bgpsieve
