#pragma once

#include <sched.h>

namespace bgpsieve::perf {

/// Pins the thread for as long as it lives, as DPDK pins a worker.
class OwnCore {
 public:
  explicit OwnCore(unsigned number) {
    sched_getaffinity(0, sizeof allowed_, &allowed_);
    cpu_set_t one{};
    for (int cpu = 0, left = static_cast<int>(number) % CPU_COUNT(&allowed_); left >= 0; ++cpu) {
      if (CPU_ISSET(cpu, &allowed_) && left-- == 0) CPU_SET(cpu, &one);
    }
    sched_setaffinity(0, sizeof one, &one);
  }
  ~OwnCore() { sched_setaffinity(0, sizeof allowed_, &allowed_); }
  OwnCore(const OwnCore&) = delete;
  OwnCore& operator=(const OwnCore&) = delete;

 private:
  cpu_set_t allowed_{};
};

}  // namespace bgpsieve::perf
