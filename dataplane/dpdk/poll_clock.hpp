#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "dataplane/base/clock.hpp"

namespace bgpsieve {

/// When one worker polls its ports. A long pause is what trips BFD.
class alignas(64) PollClock {
 public:
  static constexpr Nanos kPeriod = 60 * kSecond;

  /// By the worker, while it uses no port.
  void note(Nanos now) {
    const Nanos before = last();
    if (now >= period_ends_) {
      longest_[1].store(longest_[0].exchange(0, std::memory_order_relaxed), std::memory_order_relaxed);
      period_ends_ = now + kPeriod;
    }
    if (before != 0 && now - before > longest_[0].load(std::memory_order_relaxed))
      longest_[0].store(now - before, std::memory_order_relaxed);
    last_.store(now, std::memory_order_release);
  }

  /// Zero before the first poll.
  Nanos last() const { return last_.load(std::memory_order_acquire); }
  /// In this period and the one before, with a pause that still lasts.
  Nanos longest_pause(Nanos now) const {
    const Nanos before = last();
    return std::max({longest_[0].load(std::memory_order_relaxed), longest_[1].load(std::memory_order_relaxed),
                     before != 0 ? now - before : 0});
  }

 private:
  std::atomic<Nanos> last_{0};
  std::array<std::atomic<Nanos>, 2> longest_{};
  Nanos period_ends_ = 0;
};

}  // namespace bgpsieve
