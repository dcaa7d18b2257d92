#include "dataplane/packet/decode.hpp"

#include <algorithm>

#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/link_layer.hpp"

namespace bgpsieve {
namespace {

bool may_lead_to_tcp(uint8_t header) {
  return header == kTcp || header == kHopByHop || header == kRouting || header == kFragment ||
         header == kAuthentication || header == kDestinationOptions;
}

void read_ports(Bytes tcp, Segment& segment) {
  segment.source.port = be16(tcp.data());
  segment.destination.port = be16(&tcp[2]);
}

FrameKind decode_tcp(Bytes tcp, const PortSet& ports, Segment& segment) {
  if (tcp.size() < 4) return FrameKind::undecodable;
  if (!ports.matches(tcp.data())) return FrameKind::transit;
  if (tcp.size() < kTcpHeaderSize) return FrameKind::undecodable;
  size_t header = static_cast<size_t>(tcp[12] >> 4) * 4;
  if (header < kTcpHeaderSize || header > tcp.size() + segment.snapped) return FrameKind::undecodable;
  if (header > tcp.size()) {  // The capture ends among the options.
    segment.snapped -= static_cast<uint32_t>(header - tcp.size());
    header = tcp.size();
  }
  read_ports(tcp, segment);
  segment.seq = be32(&tcp[4]);
  segment.ack = be32(&tcp[8]);
  segment.flags = tcp[13];
  segment.window = be16(&tcp[14]);
  segment.tcp = tcp;
  segment.payload = tcp.subspan(header);
  segment.options = {};
  read_options(tcp.subspan(kTcpHeaderSize, header - kTcpHeaderSize), segment.options);
  return FrameKind::segment;
}

/// `rest` has at least two octets.
size_t extension_size(uint8_t header, Bytes rest) {
  return header == kFragment ? 8 : header == kAuthentication ? (rest[1] + 2U) * 4 : (rest[1] + 1U) * 8;
}

/// What a first fragment holds of the TCP header, behind any extension headers.
Bytes tcp_in_first_fragment(uint8_t header, Bytes share) {
  for (unsigned depth = 0; header != kTcp; ++depth) {
    if (!may_lead_to_tcp(header) || depth == kMaxNestedHeaders || share.size() < 8) return {};
    const size_t size = std::min(extension_size(header, share), share.size());
    header = share[0];
    share = share.subspan(size);
  }
  return share;
}

FrameKind decode_fragment(Bytes share, const PortSet& ports, Segment& segment) {
  if (!may_lead_to_tcp(segment.fragment.next_header)) return FrameKind::transit;
  segment.source.port = segment.destination.port = 0;
  const Bytes tcp =
      segment.fragment.offset == 0 ? tcp_in_first_fragment(segment.fragment.next_header, share) : Bytes{};
  if (tcp.size() >= 4) {
    if (!ports.matches(tcp.data())) return FrameKind::transit;
    read_ports(tcp, segment);
  }
  const bool has_header = tcp.size() >= kTcpHeaderSize;
  segment.seq = has_header ? be32(&tcp[4]) : 0;
  segment.flags = has_header ? tcp[13] : 0;
  segment.tcp = share;
  return segment.snapped == 0 ? FrameKind::fragment : FrameKind::undecodable;
}

/// Follows extension headers, and IPsec's Authentication Header in either family, down to TCP.
FrameKind decode_upper(uint8_t header, Bytes rest, const PortSet& ports, Segment& segment) {
  bool authenticated = false;
  for (unsigned depth = 0; header != kTcp; ++depth) {
    if (!may_lead_to_tcp(header)) return FrameKind::transit;
    authenticated = authenticated || header == kAuthentication;
    if (depth == kMaxNestedHeaders || rest.size() < 8) return FrameKind::undecodable;
    const size_t size = extension_size(header, rest);
    if (size > rest.size()) return FrameKind::undecodable;
    const uint16_t place = be16(&rest[2]);
    if (header == kFragment && (place & 0xfff9) != 0) {  // Without offset or more, it is whole (RFC 6946).
      if (segment.reassembled) return FrameKind::undecodable;
      segment.fragment = ipv6_fragment_place(rest);
      return decode_fragment(rest.subspan(size), ports, segment);
    }
    header = rest[0];
    rest = rest.subspan(size);
  }
  const FrameKind kind = decode_tcp(rest, ports, segment);
  if (authenticated) segment.options.signing = Signing::ipsec_ah;
  return kind;
}

/// Drops the link's padding, or notes how much of the packet is missing. A length of zero is what
/// segmentation offload leaves in a capture, for the frame's own.
Bytes trim_packet(Bytes packet, size_t length, const Frame& frame, Segment& segment) {
  if (length == 0) length = packet.size() + std::min<size_t>(frame.snapped, 1 << 20);
  segment.snapped = static_cast<uint32_t>(length > packet.size() ? length - packet.size() : 0);
  return at_most(packet, length);
}

FrameKind decode_ipv4(Bytes packet, const Frame& frame, const PortSet& ports, Segment& segment) {
  if (packet.size() < kIpv4HeaderSize) return FrameKind::undecodable;
  const uint8_t protocol = packet[9];
  if (protocol != kTcp && protocol != kAuthentication) return FrameKind::transit;
  const size_t header = static_cast<size_t>(packet[0] & 0x0f) * 4;
  packet = trim_packet(packet, be16(&packet[2]), frame, segment);
  if (header < kIpv4HeaderSize || header > packet.size() || packet[0] >> 4 != 4)
    return FrameKind::undecodable;
  segment.ip_header = packet.first(header);
  segment.ttl = packet[8];
  segment.source.address = Address::v4(&packet[12]);
  segment.destination.address = Address::v4(&packet[16]);
  const uint16_t place = be16(&packet[6]);
  if ((place & 0x3fff) == 0) return decode_upper(protocol, packet.subspan(header), ports, segment);
  segment.fragment = ipv4_fragment_place(packet);
  return decode_fragment(packet.subspan(header), ports, segment);
}

FrameKind decode_ipv6(Bytes packet, const Frame& frame, const PortSet& ports, Segment& segment) {
  if (packet.size() < kIpv6HeaderSize || packet[0] >> 4 != 6) return FrameKind::undecodable;
  const size_t length = be16(&packet[4]);
  packet = trim_packet(packet, length == 0 ? 0 : kIpv6HeaderSize + length, frame, segment);
  segment.ip_header = packet.first(kIpv6HeaderSize);
  segment.ttl = packet[7];
  segment.source.address = Address::v6(&packet[8]);
  segment.destination.address = Address::v6(&packet[24]);
  // No stack accepts these from the wire, and here they would pass for an IPv4 session's packets.
  if (segment.source.address.is_v4() || segment.destination.address.is_v4()) return FrameKind::transit;
  return decode_upper(packet[6], packet.subspan(kIpv6HeaderSize), ports, segment);
}

}  // namespace

/// As a TCP stack does, it keeps what precedes a malformed option.
[[gnu::noinline]] void read_options(Bytes list, TcpOptions& options) {
  while (list.size() >= 2 && list[0] != tcp_option::end) {
    const uint8_t kind = list[0];
    const size_t size = kind == tcp_option::nop ? 1 : list[1];
    if (size > list.size() || (size < 2 && kind != tcp_option::nop)) return;
    if (kind == tcp_option::timestamps && size == tcp_option::kTimestampsLength)
      options.timestamps = Timestamps{be32(&list[2]), be32(&list[6])};
    if (kind == tcp_option::max_segment_size && size == tcp_option::kMaxSegmentSizeLength)
      options.max_segment_size = be16(&list[2]);
    if (kind == tcp_option::window_scale && size == tcp_option::kWindowScaleLength)
      options.window_scale = std::min(list[2], kMaxWindowScale);
    if (kind == tcp_option::sack_permitted && size == tcp_option::kSackPermittedLength)
      options.sack_permitted = true;
    if (kind == tcp_option::authentication) options.signing = Signing::tcp_ao;
    if (kind == tcp_option::md5 && size == 2 + kMd5DigestSize) {
      options.signing = Signing::md5;
      options.md5_digest = &list[2];
    }
    list = list.subspan(size);
  }
}

[[gnu::noinline]] FrameKind decode_any(const Frame& frame, const PortSet& ports, Segment& segment) {
  const NetworkLayer network = find_network_layer(frame.data, frame.link);
  if (network.protocol == NetworkLayer::other) return FrameKind::transit;
  if (network.protocol == NetworkLayer::undecodable) return FrameKind::undecodable;
  segment.link_header = frame.data.first(network.offset);
  segment.labelled = network.labelled;
  segment.reassembled = false;
  const Bytes packet = frame.data.subspan(network.offset);
  return network.protocol == NetworkLayer::ipv4 ? decode_ipv4(packet, frame, ports, segment)
                                                : decode_ipv6(packet, frame, ports, segment);
}

FrameKind decode_reassembled(Bytes datagram, const PortSet& ports, Segment& segment) {
  segment.reassembled = true;
  return decode_upper(segment.fragment.next_header, datagram, ports, segment);
}

}  // namespace bgpsieve
