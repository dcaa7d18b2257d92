// A frame, and the TCP segment or IP fragment that decoding finds in it.
#pragma once

#include <optional>

#include "dataplane/base/address.hpp"

namespace bgpsieve {

enum class LinkType : uint8_t {
  ethernet,
  linux_cooked,
  linux_cooked_v2,
  raw_ip,
  loopback,
  ppp,
  cisco_hdlc,
  frame_relay,
  juniper_ethernet
};

struct Frame {
  Bytes data;
  uint32_t snapped = 0;  ///< Octets that the capture cut from its end.
  uint16_t port = 0;     ///< Where it came in.
  LinkType link = LinkType::ethernet;
  bool checksums_verified = false;  ///< By the NIC.
  bool has_left = false;            ///< It has been sent on already, so no verdict can change it.
  bool mirrored = false;            ///< It was inside a tunnel.
  bool is_second_look = false;      ///< It was kept back, and has been counted.
};

namespace tcp_flag {
enum : uint8_t { fin = 0x01, syn = 0x02, rst = 0x04, psh = 0x08, ack = 0x10, urg = 0x20 };
}

namespace tcp_option {
enum : uint8_t {
  end = 0,
  nop = 1,
  max_segment_size = 2,
  window_scale = 3,
  sack_permitted = 4,
  sack = 5,
  timestamps = 8,
  md5 = 19,
  authentication = 29
};
inline constexpr size_t kMaxSegmentSizeLength = 4, kWindowScaleLength = 3, kSackPermittedLength = 2,
                        kTimestampsLength = 10;
inline constexpr size_t kMaxListSize = 40;
}  // namespace tcp_option

enum class Signing : uint8_t { none, md5, tcp_ao, ipsec_ah };

inline constexpr size_t kEthernetHeaderSize = 14;
inline constexpr size_t kIpv4HeaderSize = 20;
inline constexpr size_t kIpv6HeaderSize = 40;
inline constexpr size_t kFragmentHeaderSize = 8;
inline constexpr size_t kTcpHeaderSize = 20;
inline constexpr size_t kUdpHeaderSize = 8;
inline constexpr uint8_t kMaxWindowScale = 14;  // RFC 7323 2.3
inline constexpr size_t kMd5DigestSize = 16;

struct Timestamps {
  uint32_t value = 0;
  uint32_t echo = 0;

  bool operator==(const Timestamps&) const = default;
};

class Md5Key;

struct TcpOptions {
  Signing signing = Signing::none;
  bool sack_permitted = false;
  std::optional<uint8_t> window_scale;
  uint16_t max_segment_size = 0;
  std::optional<Timestamps> timestamps;
  const uint8_t* md5_digest = nullptr;
  const Md5Key* verified_by = nullptr;  ///< If the digest was checked with those of the whole burst.
};

/// Where a fragment belongs in its datagram.
struct FragmentPlace {
  uint32_t id = 0;
  uint16_t offset = 0;
  bool last = false;
  uint8_t next_header = 0;  ///< Of the fragmented part.
};

inline FragmentPlace ipv4_fragment_place(Bytes header) {
  const uint16_t place = be16(&header[6]);
  return {be16(&header[4]), static_cast<uint16_t>(place << 3), (place & 0x2000) == 0, header[9]};
}

inline FragmentPlace ipv6_fragment_place(Bytes fragment_header) {
  const uint16_t place = be16(&fragment_header[2]);
  return {be32(&fragment_header[4]), static_cast<uint16_t>(place & 0xfff8), (place & 1) == 0,
          fragment_header[0]};
}

struct Segment {
  Endpoint source;
  Endpoint destination;
  uint32_t seq = 0;
  uint32_t ack = 0;
  uint16_t window = 0;
  uint8_t flags = 0;
  uint8_t ttl = 0;
  bool labelled = false;     ///< It travels under MPLS.
  bool reassembled = false;  ///< From fragments, so that no one frame holds it.
  uint32_t snapped = 0;      ///< Payload octets that are not in the frame.
  TcpOptions options;
  FragmentPlace fragment;
  Bytes link_header;  ///< All that precedes IP.
  Bytes ip_header;    ///< With options, without extension headers.
  Bytes tcp;          ///< Header and payload; of a fragment, its share of the datagram.
  Bytes payload;

  bool has(uint8_t flag) const { return (flags & flag) != 0; }
  size_t size() const { return payload.size() + snapped; }
};

}  // namespace bgpsieve
