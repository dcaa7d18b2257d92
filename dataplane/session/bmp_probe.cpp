#include "dataplane/session/bmp_probe.hpp"

#include <algorithm>
#include <array>

#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {
namespace {

/// The later one has TLVs (draft-ietf-grow-bmp-tlv), and the same common header.
constexpr uint8_t kBmpVersion = 3, kBmpTlvVersion = 4;
constexpr size_t kBmpHeaderSize = 6;
constexpr size_t kBmpPeerHeaderEnd = kBmpHeaderSize + 42;  // RFC 7854 4.2
constexpr size_t kLongestBmpMessage = kMaxExtendedMessageSize + 1024;
/// So much is searched again with the next octets, for a message that straddles them.
constexpr size_t kBmpOverlap = 256;

struct BmpBody {
  enum Kind : uint8_t { message, opens, tlvs };

  size_t offset;
  Kind kind;
};

/// By message type.
constexpr std::array<BmpBody, 7> kBmpBodies{{
    {kBmpPeerHeaderEnd, BmpBody::message},      // Route Monitoring, 4.6
    {kBmpPeerHeaderEnd + 4, BmpBody::tlvs},     // Stats Reports, 4.8
    {kBmpPeerHeaderEnd + 1, BmpBody::message},  // Peer Down with a NOTIFICATION, 4.9
    {kBmpPeerHeaderEnd + 20, BmpBody::opens},   // Peer Up, 4.10
    {kBmpHeaderSize, BmpBody::tlvs},            // Initiation, 4.3
    {kBmpHeaderSize, BmpBody::tlvs},            // Termination, 4.5
    {kBmpPeerHeaderEnd, BmpBody::tlvs},         // Route Mirroring, 4.7
}};

bool is_wrapped_header(Bytes octets) {
  return octets.size() >= kHeaderSize && is_marker(octets.data()) && octets[kMarkerSize] != 0xff &&
         length_of(octets) >= kHeaderSize && type_of(octets) >= type::open &&
         type_of(octets) <= type::route_refresh;
}

/// A peer of the global instance has no distinguisher (RFC 7854 4.2). The last type is RFC 9069's.
bool is_peer_header(Bytes header) {
  constexpr uint8_t kGlobalInstance = 0, kLocRib = 3;
  return header[0] == kGlobalInstance ? load<uint64_t>(&header[2]) == 0 : header[0] <= kLocRib;
}

/// An AS_PATH often looks like a common header, so away from a boundary the body must fit too.
bool is_bmp_message(Bytes octets) {
  if (!is_bmp_header(octets)) return false;
  const size_t length = be32(&octets[1]);
  const BmpBody body = kBmpBodies[octets[5]];
  if (std::min(length, octets.size()) <= body.offset) return false;
  const Bytes rest = at_most(octets, length).subspan(body.offset);
  if (body.kind == BmpBody::message)
    return is_wrapped_header(rest) && body.offset + length_of(rest) == length &&
           is_peer_header(octets.subspan(kBmpHeaderSize));
  if (body.kind == BmpBody::opens) return is_wrapped_header(rest) && type_of(rest) == type::open;
  Cursor tlvs(rest);
  while (tlvs.more()) {
    tlvs.u16();
    tlvs.take(tlvs.u16());
  }
  return tlvs.ok() && length <= octets.size();
}

}  // namespace

bool is_bmp_header(Bytes octets) {
  return octets.size() >= kBmpHeaderSize && (octets[0] == kBmpVersion || octets[0] == kBmpTlvVersion) &&
         be32(&octets[1]) >= kBmpHeaderSize && be32(&octets[1]) <= kLongestBmpMessage &&
         octets[5] < kBmpBodies.size();
}

void BmpProbe::restart(bool at_boundary) {
  at_boundary_ = at_boundary;
  follows_bgp_ = false;
  to_skip_ = 0;
  tail_.clear();
}

void BmpProbe::feed(Bytes octets) {
  if (verdict_ != Verdict::open) return;
  std::vector<uint8_t> joined = std::move(tail_);
  joined.insert(joined.end(), octets.begin(), octets.end());
  const Bytes left = search(joined);
  fed_ += octets.size();
  if (verdict_ == Verdict::open && fed_ > 2 * kLongestBmpMessage) verdict_ = Verdict::other;
  tail_ = verdict_ == Verdict::open ? std::vector<uint8_t>(left.begin(), left.end()) : std::vector<uint8_t>();
}

/// Returns what is to be searched again.
Bytes BmpProbe::search(Bytes octets) {
  for (size_t at = 0; at < octets.size() && verdict_ == Verdict::open;) {
    const Bytes rest = octets.subspan(at);
    if (to_skip_ != 0) {
      const size_t skipped = std::min(to_skip_, rest.size());
      to_skip_ -= skipped;
      octets = rest.subspan(skipped);
      at = 0;
    } else if (at_boundary_ ? is_bmp_header(rest) : is_bmp_message(rest)) {
      verdict_ = Verdict::bmp;
    } else if (is_wrapped_header(rest)) {
      // In BMP, only the two OPENs of a Peer Up stand back to back.
      if (follows_bgp_ && type_of(rest) != type::open) verdict_ = Verdict::other;
      at_boundary_ = follows_bgp_ = true;
      to_skip_ = length_of(rest);
    } else if (at_boundary_ && rest.size() < kHeaderSize) {
      break;
    } else {
      at_boundary_ = follows_bgp_ = false;
      ++at;
    }
  }
  return octets.last(std::min(octets.size(), kBmpOverlap));
}

}  // namespace bgpsieve
