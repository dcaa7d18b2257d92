// What a broker shows to other threads.
#pragma once

#include "dataplane/base/counters.hpp"

namespace bgpsieve {

enum class BypassState : uint8_t {
  inspecting,
  waiting,   ///< No inspector answers, and the grace lasts.
  bypassed,  ///< Guarded frames pass uninspected.
};

struct BrokerCounts {
  SharedCount held, copied, returned, offered_again, passed_uninspected, copies_missed, stale, overflowed;
  SharedCount graces_expired, faults, waiting, sparings, spared_frames, spared_pairs;
  SharedCount withheld, owed_streams, replayed;
};

}  // namespace bgpsieve
