// An UPDATE's path as its receiver has it, with AS4_PATH merged in on a two-octet session (RFC 6793 4.2.3).
#pragma once

#include "dataplane/bgp/as_path.hpp"

namespace bgpsieve {

/// The AS4_PATH that a receiver would use, or nothing.
Bytes usable_as4_path(Bytes attributes, size_t path_length);

/// Calls `visit(segment)` for each segment. False, with no call, if the path is missing or malformed.
template <class Visit>
bool for_each_merged_segment(Bytes attributes, bool four_octet_as, Profile profile, Visit visit) {
  const std::optional<Attribute> path = find_attribute(attributes, attr::as_path);
  if (!path) return false;
  const auto visit_first = [&](PathSegment segment, size_t count) {
    segment.numbers = segment.numbers.first(count * segment.as_size);
    if (count != 0) visit(segment);
  };
  if (profile == Profile::rfc1163) {
    visit_first({PathSegment::sequence, 2, path->value}, path->value.size() / 2);
    return true;
  }
  const size_t as_size = four_octet_as ? 4 : 2;
  const PathSummary summary = summarize_path(path->value, as_size);
  if (!summary.malformed.empty()) return false;
  const Bytes tail = four_octet_as ? Bytes{} : usable_as4_path(attributes, summary.length);
  size_t leading = summary.length - summarize_path(tail, 4).length;
  PathSegment segment;
  for (SegmentWalk walk(path->value, as_size); walk.next(segment); leading -= segment.weight()) {
    visit_first(segment, segment.weight() > leading ? leading : segment.count());
    if (segment.weight() > leading) break;
  }
  for (SegmentWalk walk(tail, 4); walk.next(segment);) {
    if (!segment.confederation()) visit(segment);
  }
  return true;
}

/// The AS in which the path ends. Zero if it is missing, malformed or empty, or ends in a set (RFC 6811 2).
uint32_t origin_in(Bytes attributes, bool four_octet_as, Profile profile);

}  // namespace bgpsieve
