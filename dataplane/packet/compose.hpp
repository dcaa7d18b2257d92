// Builds the frames of one direction of a TCP connection.
#pragma once

#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/md5.hpp"

namespace bgpsieve {

/// The headers below TCP, as the direction's own packets have them.
class Envelope {
 public:
  /// Ethernet with up to four VLAN tags.
  static constexpr size_t kMaxLinkHeader = 30;

  Envelope() = default;
  /// `link_header` has at most kMaxLinkHeader octets, and ends with the EtherType.
  Envelope(Bytes link_header, const Endpoint& from, const Endpoint& to, uint8_t hop_limit,
           uint8_t class_of_service);
  /// Empty if the segment's link header is too long to keep.
  static Envelope of(const Segment& segment);

  bool empty() const { return link_size_ == 0; }
  Bytes link_header() const { return Bytes(link_).first(link_size_); }
  /// Whether a frame with this link header reaches the same interface: the destination MAC and VLANs agree.
  bool same_path(Bytes other) const;
  /// Whether of() would give this again. Only data shows the traffic class and Don't Fragment.
  bool describes(const Segment& segment) const;
  void take_source_mac(const Envelope& other);
  void lend_source_mac(MutableBytes frame) const;
  /// Takes the VLANs of the other direction's envelope, and its source MAC as the destination.
  void take_way_back(const Envelope& reverse);

  bool operator==(const Envelope&) const = default;

  Endpoint source;
  Endpoint destination;
  uint8_t ttl = 0;
  uint8_t traffic_class = 0;
  bool may_fragment =
      false;  ///< The sender leaves a narrow path to the routers, and would ignore their ICMP.

 private:
  uint8_t link_size_ = 0;
  std::array<uint8_t, kMaxLinkHeader> link_{};
};

struct SackBlock {
  uint32_t start;
  uint32_t end;
};

struct TcpFields {
  uint32_t seq = 0;
  uint32_t ack = 0;
  uint16_t window = 0;
  uint8_t flags = tcp_flag::ack;
  std::optional<Timestamps> timestamps{};
  std::optional<SackBlock> sack{};  ///< Left out where the other options leave no room.
  const Md5Key* key = nullptr;
};

/// A segment that a Composer has built with a digest of zeros, and a checksum to match.
struct UnsignedSegment {
  void sign() const;

  const Md5Key* key;  ///< Null if it needs no signature.
  const Address& source;
  const Address& destination;
  MutableBytes tcp;
};

/// Completes an UnsignedSegment.
void put_digest(MutableBytes tcp, const Md5Digest& digest);

/// Lays a frame out. The caller gets a buffer of size(), fills payload(), and calls finish().
class Composer {
 public:
  Composer(const Envelope& envelope, const TcpFields& fields, size_t payload_size);

  size_t size() const;
  MutableBytes payload(MutableBytes frame) const {
    return frame.subspan(tcp_offset_ + tcp_header_size_, payload_size_);
  }
  void finish(MutableBytes frame) const { finish_unsigned(frame, sum_words).sign(); }
  UnsignedSegment finish_unsigned(MutableBytes frame, SumWords sum) const;

 private:
  void write_ip_header(uint8_t* ip) const;

  const Envelope& envelope_;
  const TcpFields& fields_;
  size_t payload_size_;
  size_t tcp_offset_;
  size_t tcp_header_size_;
  bool with_sack_;
};

}  // namespace bgpsieve
