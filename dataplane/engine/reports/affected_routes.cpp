#include "dataplane/engine/reports/affected_routes.hpp"

#include <bit>

namespace bgpsieve {
namespace {

/// What tells a route that is no prefix from others. EVPN's labels, and in part its segment and gateway, are
/// only its attributes (RFC 7432 7.1 and 7.2, RFC 9136 3.1).
std::array<Bytes, 3> identity_of(const Family& family, const Route& route) {
  constexpr size_t kTagAt = 18, kMacEnd = 29;
  const Bytes all = route.whole.subspan(route.path_id.size());
  const Bytes value = route.body;
  if (family.format != RouteFormat::evpn || value.size() <= kTagAt + 4) return {all};
  const Bytes distinguisher = value.first(kDistinguisherSize);
  if (all[0] == 1) return {all.first(1), value.first(kTagAt + 4)};
  if (all[0] == 2 && value.size() > kMacEnd)
    return {all.first(1), distinguisher, at_most(value, kMacEnd + 1 + value[kMacEnd] / 8).subspan(kTagAt)};
  if (all[0] == 5)
    return {all.first(1), distinguisher, at_most(value.subspan(kTagAt), value.size() > 34 ? 21 : 9)};
  return {all};
}

/// Octets that stand in every spelling of the route. The last ones differ most from route to route.
void add_needle(AffectedList& list, const Family& family, const Route& route) {
  Bytes octets = route.body;
  size_t bits = route.bits;
  if (family.format == RouteFormat::prefix && route.whole.size() > route.body.size()) {
    octets = route.whole.subspan(route.path_id.size());  // With its length.
    bits += 8;
  } else if (!is_prefix(family)) {
    for (const Bytes field : identity_of(family, route)) octets = field.empty() ? octets : field;
    bits = 8 * octets.size();
  }
  const size_t skipped = std::max(bits / 8, Needles::kSize) - Needles::kSize;
  list.needles.add(octets.subspan(skipped), bits - 8 * skipped, list.count);
}

}  // namespace

AffectedRoutes::AffectedRoutes(ReportSink& sink, Counters& counters, uint32_t capacity, Paging paging)
    : sink_(sink),
      counters_(counters),
      capacity_(capacity),
      bucket_mask_(std::bit_ceil(capacity) - 1),
      nodes_((capacity + size_t{1}) * sizeof(Node), paging),
      buckets_((bucket_mask_ + size_t{1}) * sizeof(uint32_t), paging) {}

uint64_t AffectedRoutes::fingerprint_of(const AffectedList& list, const Family& family,
                                        const Route& route) const {
  Address place;
  store(place.octets.data(), uint64_t{list.stream} << 32 | number_in(route.path_id));
  if (is_prefix(family)) {
    const PrefixKey key(family, route);
    put(&place.octets[8], key.distinguisher);
    return hash_(key.network, place, uint64_t{key.family} << 8 | key.bits);
  }
  uint64_t fingerprint = bit_of(family);
  for (const Bytes field : identity_of(family, route)) {
    for (Cursor rest(field); rest.more();) {
      Address part;
      put(part.octets.data(), rest.take(std::min(part.octets.size(), rest.rest().size())));
      fingerprint = hash_(part, place, fingerprint);
    }
  }
  return fingerprint;
}

uint32_t& AffectedRoutes::find(uint64_t fingerprint) const {
  uint32_t* reference = &buckets_.as<uint32_t>()[fingerprint & bucket_mask_];
  while (*reference != 0 && node(*reference).fingerprint != fingerprint)
    reference = &node(*reference).next_in_bucket;
  return *reference;
}

void AffectedRoutes::unlink(uint32_t& ring, uint32_t index) const {
  Node& one = node(index);
  node(one.previous).next = one.next;
  node(one.next).previous = one.previous;
  if (ring == index) ring = one.next != index ? one.next : 0;
  one.previous = one.next = index;
}

void AffectedRoutes::join(uint32_t& ring, uint32_t other) const {
  if (ring != 0 && other != 0) {
    std::swap(node(node(ring).previous).next, node(node(other).previous).next);
    std::swap(node(ring).previous, node(other).previous);
  }
  if (other != 0) ring = other;
}

bool AffectedRoutes::insert(AffectedList& list, uint64_t fingerprint, IncidentKey incident) {
  uint32_t index = unused_;
  if (index != 0) {
    unlink(unused_, index);
    if (uint32_t& stale = find(node(index).fingerprint); stale == index) stale = node(index).next_in_bucket;
  } else if (touched_ < capacity_) {
    index = ++touched_;
  } else {
    return false;
  }
  uint32_t& bucket = buckets_.as<uint32_t>()[fingerprint & bucket_mask_];
  node(index) = {fingerprint, incident, std::exchange(bucket, index), index, index};
  join(list.ring, index);
  ++list.count;
  return true;
}

void AffectedRoutes::remove(AffectedList& list, uint64_t fingerprint) {
  uint32_t& reference = find(fingerprint);
  if (reference == 0) return;
  const uint32_t index = std::exchange(reference, node(reference).next_in_bucket);
  if (node(index).incident != cleared_incident_) tell_cleared(list);
  cleared_incident_ = node(index).incident;
  ++cleared_;
  unlink(list.ring, index);
  join(unused_, index);
  if (--list.count == 0) list.needles = {};
}

void AffectedRoutes::tell(IncidentNote& note, const AffectedList* list, Bytes message) {
  if (list != nullptr) {
    note.stream = list->stream;
    note.routes_left = list->count;
  }
  if (!sink_.on_incident(note, message)) counters_.add("incident_notes");
}

void AffectedRoutes::tell_cleared(const AffectedList& list) {
  if (cleared_ == 0) return;
  IncidentNote note{
      .kind = IncidentNote::Kind::cleared, .key = cleared_incident_, .routes = std::exchange(cleared_, 0)};
  tell(note, &list);
}

bool AffectedRoutes::is_sample(const IncidentNote& note) {
  constexpr uint32_t kPerSecond = 200, kBurst = 2000;
  constexpr Nanos kMemory = 60 * kSecond;
  const uint64_t key = hash_(note.key.origin_as == 0 ? note.sender : Address{}, {}, note.key.number());
  Sampled& sampled = sampled_[key % sampled_.size()];
  if (sampled.key != key || note.time - sampled.since > kMemory) sampled = {key, note.time, 0};
  if (sampled.count == kSamplesOfIncident || !samples_.admit(note.time, kPerSecond, kBurst)) return false;
  ++sampled.count;
  return true;
}

bool AffectedRoutes::add(IncidentNote note, Bytes message, AffectedList* list) {
  const std::optional<UpdateFields> fields = fields_if_update(message, note.profile);
  if (fields && list != nullptr) {
    if (list->stream == 0) list->stream = ++streams_;
    for_each_route(*fields, note.reading.add_path, note.profile,
                   [&](const Family& family, const Route& route, bool is_withdrawn) {
                     const uint64_t fingerprint = fingerprint_of(*list, family, route);
                     const uint32_t known = list->count != 0 ? find(fingerprint) : 0;
                     if (!is_withdrawn && known != 0 && node(known).incident == note.key) return;
                     remove(*list, fingerprint);
                     if (is_withdrawn) return;
                     const bool has_room = insert(*list, fingerprint, note.key);
                     has_room ? void(++note.routes) : counters_.add("affected_routes");
                     if (has_room) add_needle(*list, family, route);
                     note.lacks_room = note.lacks_room || !has_room;
                   });
    tell_cleared(*list);
  }
  tell(note, list, message);
  return is_sample(note);
}

[[gnu::noinline]] void AffectedRoutes::remove_routes(AffectedList& list, Bytes message, FamilySet add_path,
                                                     Profile profile) {
  if (const std::optional<UpdateFields> fields = fields_if_update(message, profile)) {
    for_each_route(*fields, add_path, profile, [&](const Family& family, const Route& route, bool) {
      remove(list, fingerprint_of(list, family, route));
    });
  }
}

void AffectedRoutes::clear(AffectedList& list, Bytes message, FamilySet add_path, Profile profile) {
  remove_routes(list, message, add_path, profile);
  tell_cleared(list);
}

[[gnu::noinline]] void AffectedRoutes::clear_quickly(AffectedList& list, Bytes messages, const Kernel& kernel,
                                                     const Interpreter& sender) {
  for (size_t place = 0;
       list.count != 0 && (place = kernel.find_needle(messages, list.needles)) < messages.size();) {
    for (; place >= length_of(messages); messages = messages.subspan(length_of(messages)))
      place -= length_of(messages);
    remove_routes(list, messages.first(length_of(messages)), sender.expectations().path_ids_present,
                  sender.context().profile);
    messages = messages.subspan(length_of(messages));
  }
  tell_cleared(list);
}

void AffectedRoutes::note_gap(const AffectedList& list) {
  IncidentNote note{.kind = IncidentNote::Kind::out_of_sight};
  if (list.count != 0) tell(note, &list);
}

void AffectedRoutes::end(AffectedList& list, bool is_lost) {
  if (list.stream == 0) return;
  IncidentNote note{.kind = is_lost ? IncidentNote::Kind::out_of_sight : IncidentNote::Kind::cleared,
                    .stream = list.stream};
  forget(list);
  tell(note, nullptr);
}

void AffectedRoutes::forget(AffectedList& list) { join(unused_, std::exchange(list, {}).ring); }

}  // namespace bgpsieve
