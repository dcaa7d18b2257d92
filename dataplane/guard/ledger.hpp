#pragma once

#include <algorithm>
#include <array>

#include "dataplane/base/time.hpp"

namespace bgpsieve {

/// The exit gate's account of one stream.
struct Ledger {
  /// Octets ahead of the stream that have left the inspector. They are unjudged if the receiver takes them.
  struct Crossing {
    uint64_t from = 0;
    uint64_t to = 0;
    uint64_t last_start = 0;  ///< Of the segment that starts furthest on.
    uint64_t reported_end = 0;
    Nanos since = 0;
    Nanos last = 0;
    bool predates_key = false;  ///< A key has been configured since, which might have verified it.

    bool empty() const { return from >= to; }
  };

  /// Joins the nearest, if it touches that or no place is free.
  void add_crossing(uint64_t from, uint64_t to, Nanos now) {
    const auto cost = [&](const Crossing& one) -> uint64_t {
      if (one.empty()) return 1;
      const uint64_t later_start = std::max(from, one.from), earlier_end = std::min(to, one.to);
      return later_start <= earlier_end ? 0 : 1 + later_start - earlier_end;
    };
    Crossing& place = *std::ranges::min_element(crossings, {}, cost);
    place = place.empty() ? Crossing{from, to, from, 0, now, now}
                          : Crossing{std::min(from, place.from),
                                     std::max(to, place.to),
                                     std::max(from, place.last_start),
                                     place.reported_end,
                                     place.since,
                                     now,
                                     place.predates_key};
    has_crossings = true;
  }

  uint64_t accounted_end = 0;  ///< All before it has been judged, or reported as unjudged.
  uint64_t taken_end = 0;      ///< The receiver's word that it has so much, even if that is doubted.
  bool has_crossings = false;
  std::array<Crossing, 4> crossings{};
};

}  // namespace bgpsieve
