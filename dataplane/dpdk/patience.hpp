#pragma once

#include "dataplane/base/clock.hpp"

namespace bgpsieve {

/// How long one burst waits for room to transmit. Only its own worker fills a queue, so an urgent burst gets
/// room by waiting for it.
class Patience {
 public:
  /// `waits_again_at` is null unless the burst is urgent. It keeps a port that is stuck from slowing the
  /// others.
  explicit Patience(Nanos* waits_again_at) : waits_again_at_(waits_again_at) {}

  /// Every burst gets so many `quick_tries`.
  bool tries_again(unsigned quick_tries) {
    if (++tries_ <= quick_tries) return true;
    if (waits_again_at_ == nullptr) return false;
    const Nanos now = monotonic_now();
    if (now < *waits_again_at_) return false;
    if (deadline_ == kNever) deadline_ = now + kLongestWait;
    if (now >= deadline_) *waits_again_at_ = now + kRest;
    return true;
  }
  bool has_waited() const { return tries_ != 0; }

 private:
  /// A NIC frees its descriptors 32 at a time, which takes 2.4 ms with jumbo frames at 1 Gbit/s.
  static constexpr Nanos kLongestWait = 3 * kMillisecond;
  static constexpr Nanos kRest = 30 * kMillisecond;

  Nanos* waits_again_at_;
  Nanos deadline_ = kNever;
  unsigned tries_ = 0;
};

}  // namespace bgpsieve
