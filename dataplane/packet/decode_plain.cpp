// The short cut of decode(): a whole segment in Ethernet, with one VLAN tag at most, and an IP header without
// options or extensions.
#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/decode.hpp"
#include "dataplane/packet/link_layer.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kShortestPlainFrame = kEthernetHeaderSize + kIpv4HeaderSize + kTcpHeaderSize;

/// Compares without swapping what is loaded.
bool is_word(const uint8_t* at, uint16_t value) { return load<uint16_t>(at) == __builtin_bswap16(value); }

template <size_t kLinkSize, size_t kIpSize>
[[gnu::always_inline]] inline FrameKind decode_behind(const Frame& frame, const PortSet& ports,
                                                      Segment& segment) {
  constexpr bool kIsV4 = kIpSize == kIpv4HeaderSize;
  constexpr size_t kTcpAt = kLinkSize + kIpSize;
  constexpr uint16_t kFragmentBits = __builtin_bswap16(0x3fff);
  const uint8_t* const ip = frame.data.data() + kLinkSize;
  const size_t captured = frame.data.size();
  if (captured < kTcpAt + kTcpHeaderSize ||
      (kIsV4 ? ip[0] != 0x45 || ip[9] != kTcp || (load<uint16_t>(ip + 6) & kFragmentBits) != 0
             : ip[0] >> 4 != 6 || ip[6] != kTcp)) [[unlikely]]
    return decode_any(frame, ports, segment);
  const uint8_t* const tcp = ip + kIpSize;
  const size_t size = kIsV4 ? be16(ip + 2) - kIpSize : be16(ip + 4);
  const size_t header = size_t{tcp[12]} >> 4 << 2;
  const Address source = kIsV4 ? Address::v4(ip + 12) : Address::v6(ip + 8);
  const Address destination = kIsV4 ? Address::v4(ip + 16) : Address::v6(ip + 24);
  if (size > captured - kTcpAt || header > size || header < kTcpHeaderSize || !ports.matches(tcp) ||
      (!kIsV4 && (source.is_v4() || destination.is_v4()))) [[unlikely]]
    return decode_any(frame, ports, segment);

  segment.source.address = source;
  segment.destination.address = destination;
  segment.source.port = be16(tcp);
  segment.destination.port = be16(tcp + 2);
  segment.seq = be32(tcp + 4);
  segment.ack = be32(tcp + 8);
  segment.window = be16(tcp + 14);
  segment.flags = tcp[13];
  segment.ttl = ip[kIsV4 ? 8 : 7];
  segment.labelled = segment.reassembled = false;
  segment.snapped = 0;
  segment.options = {};
  segment.link_header = {ip - kLinkSize, kLinkSize};
  segment.ip_header = {ip, kIpSize};
  segment.tcp = {tcp, size};
  segment.payload = {tcp + header, size - header};
  if (header == kTcpHeaderSize) return FrameKind::segment;
  const uint8_t* const options = tcp + kTcpHeaderSize;
  constexpr uint32_t kAlignedTimestamps = 0x0101080a;  // RFC 7323 appendix A
  if (header == kTcpHeaderSize + 12 && be32(options) == kAlignedTimestamps) {
    segment.options.timestamps = Timestamps{be32(options + 4), be32(options + 8)};
  } else {
    read_options({options, header - kTcpHeaderSize}, segment.options);
  }
  return FrameKind::segment;
}

}  // namespace

[[gnu::flatten]] FrameKind decode(const Frame& frame, const PortSet& ports, Segment& segment) {
  if (frame.link != LinkType::ethernet || frame.data.size() < kShortestPlainFrame) [[unlikely]]
    return decode_any(frame, ports, segment);
  constexpr size_t kTaggedSize = kEthernetHeaderSize + 4;
  const uint8_t* const type = &frame.data[kEthernetHeaderSize - 2];
  if (is_word(type, ether_type::ipv4)) [[likely]]
    return decode_behind<kEthernetHeaderSize, kIpv4HeaderSize>(frame, ports, segment);
  if (is_word(type, ether_type::ipv6))
    return decode_behind<kEthernetHeaderSize, kIpv6HeaderSize>(frame, ports, segment);
  if (is_word(type, ether_type::vlan)) {
    if (is_word(type + 4, ether_type::ipv4))
      return decode_behind<kTaggedSize, kIpv4HeaderSize>(frame, ports, segment);
    if (is_word(type + 4, ether_type::ipv6))
      return decode_behind<kTaggedSize, kIpv6HeaderSize>(frame, ports, segment);
  }
  return decode_any(frame, ports, segment);
}

}  // namespace bgpsieve
