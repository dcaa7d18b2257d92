// The numbers and the outer structure of BGP messages (RFC 4271 4).
#pragma once

#include <optional>

#include "dataplane/base/bytes.hpp"

namespace bgpsieve {

inline constexpr uint16_t kBgpPort = 179;
inline constexpr size_t kMarkerSize = 16;
inline constexpr size_t kHeaderSize = 19;
inline constexpr size_t kMinUpdateSize = 23;
inline constexpr size_t kMinNotificationSize = 21;
inline constexpr size_t kMaxMessageSize = 4096;
inline constexpr size_t kMaxExtendedMessageSize = 65535;  // RFC 8654
inline constexpr uint32_t kAsTrans = 23456;               // RFC 6793

namespace type {
enum : uint8_t { open = 1, update, notification, keepalive, route_refresh };
/// In no RFC, but in use between routers that offer them: the Dynamic Capability draft's message, and
/// ROUTE-REFRESH as it was numbered before RFC 2918.
enum : uint8_t { dynamic_capability = 6, early_refresh = 128 };
}  // namespace type

namespace attr {
enum : uint8_t {
  origin = 1,
  as_path = 2,
  next_hop = 3,
  med = 4,
  local_pref = 5,
  atomic_aggregate = 6,
  aggregator = 7,
  communities = 8,
  originator_id = 9,
  cluster_list = 10,
  mp_reach = 14,
  mp_unreach = 15,
  extended_communities = 16,
  as4_path = 17,
  as4_aggregator = 18,
  pmsi_tunnel = 22,
  tunnel_encapsulation = 23,
  traffic_engineering = 24,
  ipv6_extended_communities = 25,
  aigp = 26,
  pe_distinguisher_labels = 27,
  link_state = 29,
  large_communities = 32,
  bgpsec_path = 33,
  otc = 35,
  d_path = 36,
  sfp = 37,
  bfd_discriminator = 38,
  nhc = 39,
  prefix_sid = 40,
  bier = 41,
  attr_set = 128,
};
}

namespace flag {
enum : uint8_t { optional = 0x80, transitive = 0x40, partial = 0x20, extended_length = 0x10, unused = 0x0f };
}

inline bool is_multiprotocol(uint8_t code) { return code == attr::mp_reach || code == attr::mp_unreach; }

/// Without one of these an UPDATE is faulty or loses its routes, so none can be merely discarded.
inline bool is_essential(uint8_t code) {
  return code == attr::origin || code == attr::as_path || code == attr::next_hop || is_multiprotocol(code);
}

inline size_t length_of(Bytes message) { return be16(&message[kMarkerSize]); }
inline uint8_t type_of(Bytes message) { return message[kHeaderSize - 1]; }

inline bool is_marker(const uint8_t* octets) {
  return (load<uint64_t>(octets) & load<uint64_t>(octets + 8)) == ~uint64_t{0};
}

/// Returns where the body goes.
inline uint8_t* put_header(uint8_t* to, size_t length, uint8_t message_type) {
  std::memset(to, 0xff, kMarkerSize);
  put16(to + kMarkerSize, length);
  to[kHeaderSize - 1] = message_type;
  return to + kHeaderSize;
}

struct UpdateFields {
  Bytes withdrawn;
  Bytes attributes;
  Bytes nlri;
};

/// Empty if the two length fields overrun the message.
inline std::optional<UpdateFields> split_update(Bytes message) {
  Cursor body(message);
  body.take(kHeaderSize);
  UpdateFields fields;
  fields.withdrawn = body.take(body.u16());
  fields.attributes = body.take(body.u16());
  fields.nlri = body.rest();
  if (!body.ok()) return std::nullopt;
  return fields;
}

struct Attribute {
  uint8_t flags = 0;
  uint8_t code = 0;
  Bytes whole;
  Bytes value;
};

/// The flag bits that mean something: Partial does so only on an optional transitive attribute (RFC
/// 4271 4.3).
inline uint8_t meaningful_flags(uint8_t flags) {
  constexpr uint8_t kBoth = flag::optional | flag::transitive;
  return flags & (kBoth | flag::extended_length | ((flags & kBoth) == kBoth ? flag::partial : 0));
}

class AttributeWalk {
 public:
  explicit AttributeWalk(Bytes attributes) : rest_(attributes) {}

  /// False at the end of the list, or at an attribute that overruns it.
  bool next(Attribute& attribute) {
    if (rest_.size() < 3) return false;
    const size_t header = (rest_[0] & flag::extended_length) != 0 ? 4 : 3;
    if (rest_.size() < header) return false;
    const size_t length = header == 4 ? be16(&rest_[2]) : rest_[2];
    if (rest_.size() < header + length) return false;
    attribute = {rest_[0], rest_[1], rest_.first(header + length), rest_.subspan(header, length)};
    rest_ = rest_.subspan(header + length);
    return true;
  }

  /// What is left when next() fails: nothing, unless the list is broken.
  Bytes rest() const { return rest_; }

 private:
  Bytes rest_;
};

/// The first one counts (RFC 7606 3g).
inline std::optional<Attribute> find_attribute(Bytes attributes, uint8_t code) {
  AttributeWalk walk(attributes);
  for (Attribute attribute; walk.next(attribute);) {
    if (attribute.code == code) return attribute;
  }
  return std::nullopt;
}

}  // namespace bgpsieve
