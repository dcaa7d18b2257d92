// Signs the segments that the guard builds side by side. A worker that falls behind builds more of them, so
// signing each alone would put it further behind.
#pragma once

#include "dataplane/packet/compose.hpp"
#include "dataplane/packet/md5_batch.hpp"

namespace bgpsieve {

class SigningBatch {
 public:
  explicit SigningBatch(Md5Hash hash) : hash_(hash) {}

  /// Its octets must stay where they are until finish(). Its key need not.
  void add(const UnsignedSegment& segment) {
    if (batch_.is_full()) finish();
    batch_.add(segment.tcp, *segment.key, segment.source, segment.destination, segment.tcp);
  }

  void finish() {
    if (batch_.empty()) return;
    batch_.digest(hash_,
                  [](MutableBytes tcp, const Md5Key&, const Md5Digest& digest) { put_digest(tcp, digest); });
  }

 private:
  Md5Hash hash_;
  Md5Batch<MutableBytes> batch_;
};

}  // namespace bgpsieve
