#include "dataplane/packet/compose.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMinFrameSize = 60;
constexpr size_t kMacSize = 6;
constexpr uint16_t kDontFragment = 0x4000;
constexpr size_t kMaxTcpHeaderSize = kTcpHeaderSize + tcp_option::kMaxListSize;
/// With their padding. Timestamps and a SACK block are each a pair of numbers.
constexpr size_t kMd5OptionSize = 20, kPairOptionSize = 12;

/// Two NOPs align the option's value. Returns where that goes.
uint8_t* put_option(uint8_t* to, uint8_t kind, size_t padded_size) {
  put32(to, 0x01010000U | static_cast<uint32_t>(kind) << 8 | (padded_size - 2));
  return to + 4;
}

/// The two ECN bits describe one packet, not the connection.
uint8_t traffic_class_of(const Segment& segment) {
  const Bytes ip = segment.ip_header;
  return static_cast<uint8_t>((ip[0] >> 4 == 4 ? ip[1] : be16(ip.data()) >> 4) & 0xfc);
}

bool may_be_fragmented(const Segment& segment) {
  return segment.ip_header[0] >> 4 == 4 && (be16(&segment.ip_header[6]) & kDontFragment) == 0;
}

}  // namespace

Envelope::Envelope(Bytes link_header, const Endpoint& from, const Endpoint& to, uint8_t hop_limit,
                   uint8_t class_of_service)
    : source(from),
      destination(to),
      ttl(hop_limit),
      traffic_class(class_of_service),
      link_size_(static_cast<uint8_t>(link_header.size())) {
  put(link_.data(), link_header);
}

Envelope Envelope::of(const Segment& segment) {
  const size_t size = segment.link_header.size();
  const bool fits = size >= kEthernetHeaderSize && size <= kMaxLinkHeader;
  Envelope envelope(segment.link_header.first(fits ? size : 0), segment.source, segment.destination,
                    segment.ttl, traffic_class_of(segment));
  envelope.may_fragment = may_be_fragmented(segment);
  return envelope;
}

bool Envelope::describes(const Segment& segment) const {
  const Bytes link = segment.link_header;
  if (link.size() != link_size_ || link.empty()) return false;
  const auto differs = [&](size_t at) { return load<uint64_t>(&link[at]) ^ load<uint64_t>(&link_[at]); };
  uint64_t difference = differs(0) | differs(link.size() - 8) | (segment.ttl ^ ttl);
  for (size_t at = 8; at + 8 < link.size(); at += 8) difference |= differs(at);
  return difference == 0 && (segment.payload.empty() || (traffic_class_of(segment) == traffic_class &&
                                                         may_be_fragmented(segment) == may_fragment));
}

void Envelope::take_source_mac(const Envelope& other) {
  std::memcpy(&link_[kMacSize], &other.link_[kMacSize], kMacSize);
}

void Envelope::lend_source_mac(MutableBytes frame) const {
  if (!empty()) put(&frame[kMacSize], link_header().subspan(kMacSize, kMacSize));
}

void Envelope::take_way_back(const Envelope& reverse) {
  if (reverse.empty() || empty()) return;
  std::memcpy(link_.data(), &reverse.link_[kMacSize], kMacSize);
  std::copy(reverse.link_.begin() + 2 * kMacSize, reverse.link_.end(), link_.begin() + 2 * kMacSize);
  link_size_ = reverse.link_size_;
}

bool Envelope::same_path(Bytes other) const {
  if (other.size() != link_size_ || std::memcmp(other.data(), link_.data(), kMacSize) != 0) return false;
  for (size_t tag = kEthernetHeaderSize; tag < other.size(); tag += 4) {
    if (((be16(&other[tag]) ^ be16(&link_[tag])) & 0x0fff) != 0) return false;
  }
  return true;
}

Composer::Composer(const Envelope& envelope, const TcpFields& fields, size_t payload_size)
    : envelope_(envelope),
      fields_(fields),
      payload_size_(payload_size),
      tcp_offset_(envelope.link_header().size() +
                  (envelope.source.address.is_v4() ? kIpv4HeaderSize : kIpv6HeaderSize)),
      tcp_header_size_(kTcpHeaderSize + (fields.key != nullptr ? kMd5OptionSize : 0) +
                       (fields.timestamps ? kPairOptionSize : 0)),
      with_sack_(fields.sack && tcp_header_size_ + kPairOptionSize <= kMaxTcpHeaderSize) {
  if (with_sack_) tcp_header_size_ += kPairOptionSize;
}

size_t Composer::size() const {
  return std::max(tcp_offset_ + tcp_header_size_ + payload_size_, kMinFrameSize);
}

void Composer::write_ip_header(uint8_t* ip) const {
  const size_t tcp_size = tcp_header_size_ + payload_size_;
  const Address& source = envelope_.source.address;
  const Address& destination = envelope_.destination.address;
  if (source.is_v4()) {
    put32(ip,
          0x45000000U | static_cast<uint32_t>(envelope_.traffic_class) << 16 | (kIpv4HeaderSize + tcp_size));
    // With Don't Fragment, the identification may be zero (RFC 6864 4.1). Otherwise it differs with the
    // content.
    const auto content = static_cast<uint32_t>(fields_.seq + 31 * (payload_size_ + 31 * fields_.ack));
    put32(ip + 4, envelope_.may_fragment ? content * 0x9e3779b1U & 0xffff0000 : kDontFragment);
    put32(ip + 8, static_cast<uint32_t>(envelope_.ttl) << 24 | uint32_t{kTcp} << 16);
    std::memcpy(ip + 12, &source.octets[12], 4);
    std::memcpy(ip + 16, &destination.octets[12], 4);
    store(ip + 10, static_cast<uint16_t>(~fold(sum_words({ip, kIpv4HeaderSize}))));
  } else {
    put32(ip, 0x60000000U | static_cast<uint32_t>(envelope_.traffic_class) << 20);
    put32(ip + 4, tcp_size << 16 | uint32_t{kTcp} << 8 | envelope_.ttl);
    put(put(ip + 8, source.octets), destination.octets);
  }
}

UnsignedSegment Composer::finish_unsigned(MutableBytes frame, SumWords sum) const {
  write_ip_header(put(frame.data(), envelope_.link_header()));
  const MutableBytes tcp = frame.subspan(tcp_offset_, tcp_header_size_ + payload_size_);
  std::fill(tcp.data() + tcp.size(), frame.data() + frame.size(), 0);
  put16(tcp.data(), envelope_.source.port);
  put16(&tcp[2], envelope_.destination.port);
  put32(&tcp[4], fields_.seq);
  put32(&tcp[8], fields_.ack);
  put32(&tcp[12], tcp_header_size_ / 4 << 28 | static_cast<uint32_t>(fields_.flags) << 16 | fields_.window);
  put32(&tcp[16], 0);

  uint8_t* option = tcp.data() + kTcpHeaderSize;
  const auto put_pair = [&](uint8_t kind, uint32_t first, uint32_t second) {
    option = put_option(option, kind, kPairOptionSize);
    put32(option, first);
    put32(option + 4, second);
    option += 8;
  };
  if (fields_.key != nullptr) option = put(put_option(option, tcp_option::md5, kMd5OptionSize), Md5Digest{});
  if (fields_.timestamps)
    put_pair(tcp_option::timestamps, fields_.timestamps->value, fields_.timestamps->echo);
  if (fields_.sack && with_sack_) put_pair(tcp_option::sack, fields_.sack->start, fields_.sack->end);
  const uint64_t total =
      pseudo_header_sum(envelope_.source.address, envelope_.destination.address, tcp.size()) + sum(tcp);
  store(&tcp[16], static_cast<uint16_t>(~fold(total)));
  return {fields_.key, envelope_.source.address, envelope_.destination.address, tcp};
}

void UnsignedSegment::sign() const {
  if (key != nullptr) put_digest(tcp, key->sign(source, destination, tcp));
}

/// It is the first option. The checksum is updated as in RFC 1624.
void put_digest(MutableBytes tcp, const Md5Digest& digest) {
  put(&tcp[kTcpHeaderSize + kMd5OptionSize - kMd5DigestSize], digest);
  const auto rest = static_cast<uint16_t>(~load<uint16_t>(&tcp[16]));
  store(&tcp[16], static_cast<uint16_t>(~fold(rest + sum_words(digest))));
}

}  // namespace bgpsieve
