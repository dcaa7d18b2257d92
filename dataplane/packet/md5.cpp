#include "dataplane/packet/md5.hpp"

// The EVP interface that replaces these functions allocates and locks, which a worker may not.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/crypto.h>
#include <openssl/md5.h>

#include "dataplane/packet/checksum.hpp"

namespace bgpsieve {

Md5Digest md5_of(const Md5Job& job) {
  MD5_CTX md5;
  MD5_Init(&md5);
  for (const Bytes part : job.parts()) MD5_Update(&md5, part.data(), part.size());
  Md5Digest digest{};
  MD5_Final(digest.data(), &md5);
  return digest;
}

bool has_digest(const Segment& segment, const Md5Digest& digest) {
  return CRYPTO_memcmp(digest.data(), segment.options.md5_digest, digest.size()) == 0;
}

void Md5Key::prepare(const Address& source, const Address& destination, Bytes tcp, Md5Job& job) const {
  job.headers = {};
  uint8_t* at = put(put(job.headers.data(), source.wire()), destination.wire());
  if (source.is_v4()) {
    at[1] = kTcp;
    put16(at + 2, tcp.size());
    at += 4;
  } else {
    put32(at, tcp.size());
    at[7] = kTcp;
    at += 8;
  }
  put(at, tcp.first(kTcpHeaderSize));
  put16(at + 16, 0);  // The checksum counts as zero, and the options not at all.
  job.headers_size = static_cast<size_t>(at - job.headers.data()) + kTcpHeaderSize;
  job.payload = tcp.subspan(std::min(tcp.size(), static_cast<size_t>(tcp[12] >> 4) * 4));
  job.key = Bytes(octets_).first(size_);
}

Md5Digest Md5Key::sign(const Address& source, const Address& destination, Bytes tcp) const {
  Md5Job job;
  prepare(source, destination, tcp, job);
  return md5_of(job);
}

bool Md5Key::verifies(const Segment& segment) const {
  if (empty() || segment.options.md5_digest == nullptr) return false;
  if (segment.options.verified_by != nullptr && *segment.options.verified_by == *this) return true;
  return has_digest(segment, sign(segment.source.address, segment.destination.address, segment.tcp));
}

}  // namespace bgpsieve
