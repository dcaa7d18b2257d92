// Checks the MD5 signatures of a burst's segments side by side, before any of them is inspected.
#pragma once

#include "dataplane/engine/flows/flow.hpp"
#include "dataplane/packet/md5_batch.hpp"

namespace bgpsieve {

/// It only marks a segment with a key that verifies it. Whether that is the flow's key is still the Signer's
/// question, when the segment's turn has come.
class SignatureBatch {
 public:
  /// Once it is full, further ones are left to their turn.
  void add(Segment& segment, const Signer& signer) {
    if (batch_.is_full() || segment.snapped != 0 || !signer.can_verify(Signing::md5)) return;
    batch_.add(&segment, signer.key_in_use(), segment.source.address, segment.destination.address,
               segment.tcp);
  }

  /// The marks hold until the next add().
  void verify(const Kernel& kernel) {
    batch_.digest(kernel.md5, [](Segment* segment, const Md5Key& key, const Md5Digest& digest) {
      if (has_digest(*segment, digest)) segment->options.verified_by = &key;
    });
  }

 private:
  Md5Batch<Segment*> batch_;
};

}  // namespace bgpsieve
