#include "dataplane/engine/flows/flow_table.hpp"

#include <bit>
#include <new>

namespace bgpsieve {
namespace {

/// So many handshakes of configured peers are not given up for one another while strangers hold slots.
constexpr uint32_t kSparedHandshakes = 64;
/// Flows that nobody has answered leave new ones an eighth of the table.
constexpr uint32_t kNewFlowsShare = 8;
constexpr size_t kPairProbes = 8;

}  // namespace

FlowTable::FlowTable(uint32_t capacity, Paging paging)
    : capacity_(capacity),
      bucket_mask_(std::bit_ceil(2 * capacity) - 1),
      flows_((capacity + size_t{1}) * sizeof(Flow), paging),
      buckets_((bucket_mask_ + size_t{1}) * sizeof(uint32_t), paging),
      deadlines_((capacity + size_t{1}) * sizeof(Nanos), paging),
      latest_of_pairs_((bucket_mask_ + kPairProbes) * sizeof(SessionId), paging) {}

Flow* FlowTable::exchange_latest_of_pair(const Flow& flow) {
  const auto& [lesser, greater] = flow.key.ends;
  const std::span places(&latest_of_pairs_.as<SessionId>()[bucket_of({lesser.address}, {greater.address})],
                         kPairProbes);
  SessionId* free = places.data();
  for (SessionId& place : places) {
    Flow* other = find(place);
    if (other == nullptr) {
      free = &place;
    } else if (other->key.ends[0].address == lesser.address &&
               other->key.ends[1].address == greater.address) {
      place = id_of(flow);
      return other != &flow ? other : nullptr;
    }
  }
  *free = id_of(flow);
  return nullptr;
}

Flow* FlowTable::victim_for(Rank rank) const {
  // While new flows have little of the table, they would only push each other out before any is answered.
  const bool starved = list(Rank::tentative).size < (capacity_ + kNewFlowsShare - 1) / kNewFlowsShare;
  uint32_t slot = 0;
  if (starved)
    slot = list(list(Rank::tentative_peer).size > kSparedHandshakes ? Rank::tentative_peer : Rank::one_way)
               .oldest;
  if (slot == 0) slot = list(Rank::tentative).oldest;
  if (slot == 0 && rank == Rank::tentative_peer) {
    const bool spare =
        list(Rank::tentative_peer).size < kSparedHandshakes && list(Rank::established).size != 0;
    slot = list(spare ? Rank::established : Rank::tentative_peer).oldest;
  }
  return slot == 0 ? nullptr : &at(slot);
}

Flow& FlowTable::insert(const FlowKey& key, Rank rank) {
  const uint32_t slot = free_ != 0 ? free_ : end_++;
  if (slot == free_) free_ = at(slot).next_in_bucket;
  Flow& flow = *new (&at(slot)) Flow;
  flow.key = key;
  if (++serial_ == 0) ++serial_;
  flow.serial = serial_;
  flow.next_in_bucket = std::exchange(buckets_.as<uint32_t>()[bucket_of(key)], slot);
  deadline(slot) = kNever;
  link(flow, rank);
  ++size_;
  return flow;
}

void FlowTable::remove(Flow& flow) {
  const uint32_t slot = slot_of(flow);
  uint32_t* reference = &buckets_.as<uint32_t>()[bucket_of(flow.key)];
  while (*reference != slot) reference = &at(*reference).next_in_bucket;
  *reference = flow.next_in_bucket;
  unlink(flow);
  flow.serial = 0;
  flow.next_in_bucket = std::exchange(free_, slot);
  deadline(slot) = kNever;
  --size_;
}

void FlowTable::set_rank(Flow& flow, Rank rank) {
  if (flow.rank == rank) return;
  unlink(flow);
  link(flow, rank);
}

void FlowTable::link(Flow& flow, Rank rank) {
  AgeList& ages = lists_[static_cast<size_t>(rank)];
  flow.rank = rank;
  flow.newer = 0;
  flow.older = std::exchange(ages.newest, slot_of(flow));
  (flow.older != 0 ? at(flow.older).newer : ages.oldest) = ages.newest;
  ++ages.size;
}

void FlowTable::unlink(const Flow& flow) {
  AgeList& ages = lists_[static_cast<size_t>(flow.rank)];
  (flow.older != 0 ? at(flow.older).newer : ages.oldest) = flow.newer;
  (flow.newer != 0 ? at(flow.newer).older : ages.newest) = flow.older;
  --ages.size;
}

}  // namespace bgpsieve
