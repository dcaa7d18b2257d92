#include "dataplane/bgp/merged_path.hpp"

namespace bgpsieve {

Bytes usable_as4_path(Bytes attributes, size_t path_length) {
  const std::optional<Attribute> path = find_attribute(attributes, attr::as4_path);
  if (!path) return {};
  const std::optional<Attribute> aggregator = find_attribute(attributes, attr::aggregator);
  if (aggregator && aggregator->value.size() == 6 && be16(aggregator->value.data()) != kAsTrans &&
      find_attribute(attributes, attr::as4_aggregator)) {
    return {};
  }
  const PathSummary summary = summarize_path(path->value, 4);
  return summary.malformed.empty() && summary.length <= path_length ? path->value : Bytes{};
}

uint32_t origin_in(Bytes attributes, bool four_octet_as, Profile profile) {
  uint32_t origin = 0;
  for_each_merged_segment(attributes, four_octet_as, profile, [&](const PathSegment& segment) {
    const bool is_ordered =
        segment.type == PathSegment::sequence || segment.type == PathSegment::confed_sequence;
    origin = is_ordered ? segment.at(segment.count() - 1) : 0;
  });
  return origin;
}

}  // namespace bgpsieve
