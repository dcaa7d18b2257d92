// Checks the MD5 signatures of a burst's segments side by side, before any of them is inspected.
#pragma once

#include "dataplane/engine/flows/flow.hpp"

namespace bgpsieve {

/// It only marks a segment with a key that verifies it. Whether that is the flow's key is still the Signer's
/// question, when the segment's turn has come.
class SignatureBatch {
 public:
  static constexpr size_t kMostSegments = 32;

  /// Any further ones are left to their turn.
  void add(Segment& segment, const Signer& signer) {
    if (size_ == kMostSegments || segment.snapped != 0 || !signer.can_verify(Signing::md5)) return;
    keys_[size_] = signer.key_in_use();
    keys_[size_].prepare(segment.source.address, segment.destination.address, segment.tcp, jobs_[size_]);
    segments_[size_++] = &segment;
  }

  /// The marks hold until the next add().
  void verify(const Kernel& kernel) {
    kernel.md5(std::span(jobs_).first(size_));
    for (size_t i = 0; i < size_; ++i) {
      if (has_digest(*segments_[i], jobs_[i].digest)) segments_[i]->options.verified_by = &keys_[i];
    }
    size_ = 0;
  }

 private:
  size_t size_ = 0;
  std::array<Segment*, kMostSegments> segments_{};
  std::array<Md5Key, kMostSegments> keys_;
  std::array<Md5Job, kMostSegments> jobs_{};
};

}  // namespace bgpsieve
