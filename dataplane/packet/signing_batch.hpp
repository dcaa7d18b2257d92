// Signs the segments that the guard builds side by side. A worker that falls behind builds more of them, so
// signing each alone would put it further behind.
#pragma once

#include <utility>

#include "dataplane/packet/compose.hpp"

namespace bgpsieve {

class SigningBatch {
 public:
  using Hash = void (*)(std::span<Md5Job>);

  explicit SigningBatch(Hash hash) : hash_(hash) {}

  /// Its octets must stay where they are until finish(). Its key need not.
  void add(const UnsignedSegment& segment) {
    if (size_ == kMostSegments) finish();
    keys_[size_] = *segment.key;
    keys_[size_].prepare(segment.source, segment.destination, segment.tcp, jobs_[size_]);
    segments_[size_++] = segment.tcp;
  }

  void finish() {
    if (size_ == 0) return;
    const size_t size = std::exchange(size_, 0);
    hash_(std::span(jobs_).first(size));
    for (size_t i = 0; i < size; ++i) put_digest(segments_[i], jobs_[i].digest);
  }

 private:
  static constexpr size_t kMostSegments = 32;

  size_t size_ = 0;
  Hash hash_;
  std::array<MutableBytes, kMostSegments> segments_{};
  std::array<Md5Key, kMostSegments> keys_;
  std::array<Md5Job, kMostSegments> jobs_{};
};

}  // namespace bgpsieve
