#include "dataplane/tcp/quarantine.hpp"

namespace bgpsieve {
namespace {

constexpr uint64_t kLargestQuarantine = 1 << 20;
/// How far apart the acknowledgements of one sender's segments lie, at most.
constexpr uint32_t kAckSpread = 1 << 18;
/// For so long, other doubted segments do not displace those that are in, whose answer may be on its way.
constexpr Nanos kTenure = 250 * kMillisecond;

}  // namespace

bool Quarantine::is_like(const Segment& segment, Doubts doubts) const {
  const uint64_t offset = offset_of(segment.seq);
  const Envelope& envelope = headers_.envelope;
  // The window is reckoned from the stream, which does not advance with what is in here.
  const bool continues = doubts.of_place == Doubt::outside_window && offset <= end_ && offset >= start_;
  // A trial shows only that the receiver takes the timestamp that was tried.
  const auto tick = [](const std::optional<Timestamps>& stamps) {
    return stamps.value_or(Timestamps{}).value;
  };
  if (doubts.of_headers == Doubt::old_timestamp &&
      tick(segment.options.timestamps) != tick(headers_.timestamps))
    return false;
  return doubts.of_headers == doubts_.of_headers && (doubts.of_place == doubts_.of_place || continues) &&
         segment.ack - headers_.ack + kAckSpread <= 2 * kAckSpread && segment.ttl == envelope.ttl &&
         segment.options.signing == headers_.signing &&
         (envelope.empty() || envelope.same_path(segment.link_header)) &&
         std::max(end_, offset + segment.size()) - std::min(start_, offset) <= kLargestQuarantine &&
         !store_.conflicts(offset, segment.payload);
}

bool Quarantine::add(const Frame& frame, const Segment& segment, Doubts doubts, bool passed, bool is_next,
                     const StreamTools& tools) {
  // What has gone on may have come while no key could verify it, and must not share a later one's trial.
  if (passed_ && !passed && doubts.authentic() && is_next) clear(tools.pages);
  if (!empty() && !is_like(segment, doubts)) {
    if (is_next ? has_next_ && tried_ && tools.now - since_ < kTenure
                : has_next_ || tools.now - since_ < kTenure)
      return true;
    clear(tools.pages);
  }
  if (empty()) {
    start_ = end_ = Stream::first_offset(segment.seq);
    doubts_ = doubts;
    since_ = tools.now;
  }
  const uint64_t offset = offset_of(segment.seq);
  if (offset == end_ && !is_a_run()) ++run_;
  // Without room the octets are missing later, which the stream reports as a gap.
  const Priority priority = is_next ? tools.priority : std::min(tools.priority, Priority::established);
  const bool kept = store_.add(tools.pages, priority, offset, segment.payload);
  start_ = std::min(start_, offset);
  end_ = std::max(end_, offset + segment.size());
  passed_ = passed_ || passed;
  has_next_ = has_next_ || is_next;
  if (offset + segment.size() == end_) has_fin_ = segment.has(tcp_flag::fin);
  const std::optional<Timestamps> earlier = std::exchange(headers_, Headers::of(frame, segment)).timestamps;
  // A trial must not move the receiver's clock past the segment that it needs first (RFC 7323 5.3).
  if (has_next_ && !is_next && !passed_ && earlier && headers_.timestamps)
    headers_.timestamps->value = earlier->value;
  return kept;
}

void Quarantine::clear(BlockPool& pages) {
  store_.clear(pages);
  *this = {};
}

}  // namespace bgpsieve
