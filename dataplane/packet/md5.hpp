// The TCP MD5 signature (RFC 2385).
#pragma once

#include <algorithm>

#include "dataplane/packet/segment.hpp"

namespace bgpsieve {

using Md5Digest = std::array<uint8_t, kMd5DigestSize>;

/// What a signature is the digest of: the headers, the payload and the key (RFC 2385 2.0).
struct Md5Job {
  std::array<Bytes, 3> parts() const { return {Bytes(headers).first(headers_size), payload, key}; }

  std::array<uint8_t, kIpv6HeaderSize + kTcpHeaderSize> headers;
  size_t headers_size = 0;
  Bytes payload;
  Bytes key;
  Md5Digest digest;
};

Md5Digest md5_of(const Md5Job& job);
bool has_digest(const Segment& segment, const Md5Digest& digest);

/// Held by value, so that a session can still be signed for after its key has left the configuration.
class Md5Key {
 public:
  static constexpr size_t kMaxSize = 80;  // What RFC 2385 4.5 asks for, and what Linux allows.

  Md5Key() = default;
  explicit Md5Key(Bytes key) : size_(static_cast<uint8_t>(std::min(key.size(), kMaxSize))) {
    put(octets_.data(), key.first(size_));
  }

  bool empty() const { return size_ == 0; }
  bool operator==(const Md5Key&) const = default;

  /// `tcp` is the whole segment: header, options and payload.
  void prepare(const Address& source, const Address& destination, Bytes tcp, Md5Job& job) const;
  Md5Digest sign(const Address& source, const Address& destination, Bytes tcp) const;
  bool verifies(const Segment& segment) const;

 private:
  uint8_t size_ = 0;
  std::array<uint8_t, kMaxSize> octets_{};
};

}  // namespace bgpsieve
