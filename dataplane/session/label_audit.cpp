#include "dataplane/session/label_audit.hpp"

#include <bit>

#include "dataplane/bgp/as_path.hpp"
#include "dataplane/bgp/route_scan.hpp"
#include "dataplane/bgp/update_routes.hpp"

namespace bgpsieve {
namespace {

/// How much a reading looks like what routers send, from 0 to 2. Empty if it is malformed.
using Likeness = std::optional<int>;

Likeness likeness_of_routes(const RouteField& field, bool add_path) {
  const RouteScan scan = scan_routes(field, add_path);
  if (!scan.malformed.empty()) return std::nullopt;
  if (scan.has_void_route) return 0;
  // Most path identifiers are small numbers, and no list starts with the default route twice.
  const bool starts_like_path_id = field.routes.size() >= 2 && be16(field.routes.data()) == 0;
  return (starts_like_path_id == add_path ? 1 : 0) + (scan.short_prefixes == 0 ? 1 : 0);
}

Likeness likeness_of_path(Bytes path, size_t as_size, uint32_t sender_as) {
  const PathSummary summary = summarize_path(path, as_size);
  PathSegment first;
  if (!summary.malformed.empty() || !SegmentWalk(path, as_size).next(first)) return std::nullopt;
  if (!summary.as_zero.empty()) return 0;  // As the upper half of a wide number would seem to be.
  const auto narrowed = [](uint32_t asn) { return asn > UINT16_MAX ? kAsTrans : asn; };
  return narrowed(first.at(0)) == narrowed(sender_as) ? 2 : 1;
}

/// Negative if the other is the likelier. Where both readings fit, only the widest difference counts.
int preference_for(Likeness one, Likeness other) {
  const int difference = one.value_or(0) - other.value_or(0);
  return one && other && std::abs(difference) < 2 ? 0 : difference;
}

}  // namespace

void LabelAudit::weigh(const UpdateFields& update, const Label& label) {
  if (weighed_ < kFirstUpdates) ++weighed_;
  for (const RouteField& field : route_fields_of(update)) {
    if (field.family == nullptr || field.routes.empty()) continue;
    vote(std::countr_zero(bit_of(*field.family)), label,
         preference_for(likeness_of_routes(field, true), likeness_of_routes(field, false)));
  }
  if (const std::optional<Attribute> path = find_attribute(update.attributes, attr::as_path)) {
    vote(std::countr_zero(kFourOctetAs), label,
         preference_for(likeness_of_path(path->value, 4, label.sender_as),
                        likeness_of_path(path->value, 2, label.sender_as)));
  }
}

void LabelAudit::vote(size_t bit, const Label& label, int for_set) {
  if (for_set == 0 || (label.proved >> bit & 1) != 0) return;
  const size_t value = label.encoding >> bit & 1;
  const bool is_read_as_set = ((label.encoding ^ wrong_[value]) >> bit & 1) != 0;
  if ((for_set > 0) == is_read_as_set) return decide(value, bit, false);
  doubted_[value] |= 1U << bit;
  uint8_t& doubt = doubts_[value][bit];
  doubt = static_cast<uint8_t>(doubt + std::abs(for_set));
  if (doubt >= kCertain) decide(value, bit, true);
}

void LabelAudit::decide(size_t value, size_t bit, bool overturns) {
  if (overturns) wrong_[value] ^= 1U << bit;
  confirmed_[value] |= 1U << bit;
  doubted_[value] &= ~(1U << bit);
  doubts_[value][bit] = 0;
}

void LabelAudit::settle() {
  for (size_t value = 0; value < 2; ++value) {
    for (size_t bit = 0; bit < kEncodingBits; ++bit) {
      if (doubts_[value][bit] >= kLikely && (confirmed_[value] >> bit & 1) == 0) decide(value, bit, true);
    }
  }
  dismiss_doubts();
}

void LabelAudit::dismiss_doubts() {
  doubted_ = {};
  doubts_ = {};
}

}  // namespace bgpsieve
