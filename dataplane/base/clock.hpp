// For those who drive the engine: the workers, and the control threads that share their times.
#pragma once

#include <ctime>

#include "dataplane/base/time.hpp"

namespace bgpsieve {

/// It never steps, unlike the time of day.
inline Nanos monotonic_now() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * kSecond + now.tv_nsec;
}

}  // namespace bgpsieve
