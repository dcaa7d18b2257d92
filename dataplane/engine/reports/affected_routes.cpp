#include "dataplane/engine/reports/affected_routes.hpp"

#include <bit>

namespace bgpsieve {
namespace {

/// What tells a route that is no prefix from others. EVPN's labels, and in part its segment and gateway, are
/// only its attributes (RFC 7432 7.1 and 7.2, RFC 9136 3.1). The part that differs most comes last.
std::array<Bytes, 4> identity_of(const Family& family, const Route& route) {
  constexpr size_t kTagAt = 18, kMacEnd = 29;
  const Bytes all = route.whole.subspan(route.path_id.size());
  const Bytes value = route.body;
  if (family.format != RouteFormat::evpn || value.size() <= kTagAt + 4) return {all};
  const Bytes distinguisher = value.first(kDistinguisherSize);
  if (all[0] == 1) return {all.first(1), value.first(kTagAt + 4)};
  if (all[0] == 2 && value.size() > kMacEnd)
    return {all.first(1), distinguisher, at_most(value.subspan(kMacEnd), 1 + value[kMacEnd] / 8),
            value.first(kMacEnd).subspan(kTagAt)};
  if (all[0] == 5)
    return {all.first(1), distinguisher, at_most(value.subspan(kTagAt), value.size() > 34 ? 21 : 9)};
  return {all};
}

/// Octets that stand in every spelling of the route. The last ones differ most from route to route.
Needle needle_of(const Family& family, const Route& route) {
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
  return {octets.subspan(skipped), bits - 8 * skipped};
}

}  // namespace

AffectedRoutes::AffectedRoutes(ReportSink& sink, Counters& counters, uint32_t capacity, Paging paging)
    : sink_(sink),
      counters_(counters),
      capacity_(capacity),
      bucket_mask_(std::bit_ceil(capacity) - 1),
      nodes_((capacity + size_t{1}) * sizeof(Node), paging),
      buckets_((bucket_mask_ + size_t{1}) * sizeof(Bucket), paging) {}

uint64_t AffectedRoutes::fingerprint_of(const AffectedList& list, const Family& family,
                                        const Route& route) const {
  uint64_t fingerprint = hash_.fold(uint64_t{list.stream} << 32 | number_in(route.path_id), bit_of(family));
  if (!is_prefix(family)) {
    for (const Bytes field : identity_of(family, route)) fingerprint = hash_.fold(fingerprint, field);
    return fingerprint;
  }
  // Labels and trailing bits differ between spellings of one prefix.
  const Bytes whole_octets = at_most(route.body, route.bits / 8);
  const unsigned odd_bits =
      whole_octets.size() < route.body.size() ? route.body[whole_octets.size()] >> (8 - route.bits % 8) : 0;
  if (!route.distinguisher.empty()) fingerprint = hash_.fold(fingerprint, route.distinguisher);
  return hash_.fold(hash_.fold(fingerprint, route.bits << 8 | odd_bits), whole_octets);
}

uint32_t* AffectedRoutes::find(uint64_t fingerprint) const {
  Bucket& bucket = bucket_of(fingerprint);
  if ((bucket.marks & mark_of(fingerprint)) == 0) return nullptr;
  uint32_t* reference = &bucket.first;
  while (*reference != 0 && node(*reference).fingerprint != fingerprint)
    reference = &node(*reference).next_in_bucket;
  return *reference != 0 ? reference : nullptr;
}

/// The table outgrows every cache, so the buckets and nodes of several routes are fetched at once.
template <class Visit>
void AffectedRoutes::for_each_sought(const AffectedList& list, const UpdateFields& fields, FamilySet add_path,
                                     Profile profile, Visit visit) {
  size_t count = 0;
  const auto visit_all = [&] {
    const std::span<const Sought> batch(batch_.data(), std::exchange(count, 0));
    for (const Sought& sought : batch) prefetch(&node(bucket_of(sought.fingerprint).first));
    for (const Sought& sought : batch) visit(sought);
  };
  for_each_route(fields, add_path, profile, [&](const Family& family, const Route& route, bool is_withdrawn) {
    const uint64_t fingerprint = fingerprint_of(list, family, route);
    prefetch(&bucket_of(fingerprint));
    batch_[count++] = {fingerprint, needle_of(family, route), is_withdrawn};
    if (count == batch_.size()) visit_all();
  });
  visit_all();
}

uint32_t AffectedRoutes::take_from_bucket(uint32_t& reference) const {
  const uint32_t index = std::exchange(reference, node(reference).next_in_bucket);
  Bucket& bucket = bucket_of(node(index).fingerprint);
  if (bucket.first == 0) bucket.marks = 0;
  return index;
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
    if (uint32_t* stale = find(node(index).fingerprint); stale != nullptr && *stale == index)
      take_from_bucket(*stale);
  } else if (touched_ < capacity_) {
    index = ++touched_;
  } else {
    return false;
  }
  Bucket& bucket = bucket_of(fingerprint);
  bucket.marks |= mark_of(fingerprint);
  node(index) = {fingerprint, incident, std::exchange(bucket.first, index), index, index};
  join(list.ring, index);
  ++list.count;
  return true;
}

void AffectedRoutes::remove(AffectedList& list, uint32_t& reference) {
  const uint32_t index = take_from_bucket(reference);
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
    for_each_sought(*list, *fields, note.reading.add_path, note.profile, [&](const Sought& route) {
      if (uint32_t* known = find(route.fingerprint)) {
        if (!route.is_withdrawn && node(*known).incident == note.key) return;
        remove(*list, *known);
      }
      if (route.is_withdrawn) return;
      if (insert(*list, route.fingerprint, note.key)) {
        ++note.routes;
        list->needles.add(route.needle, list->count);
      } else {
        counters_.add("affected_routes");
        note.lacks_room = true;
      }
    });
    tell_cleared(*list);
  }
  tell(note, list, message);
  return is_sample(note);
}

[[gnu::noinline]] void AffectedRoutes::remove_routes(AffectedList& list, Bytes message, FamilySet add_path,
                                                     Profile profile) {
  if (const std::optional<UpdateFields> fields = fields_if_update(message, profile)) {
    for_each_sought(list, *fields, add_path, profile, [&](const Sought& route) {
      if (uint32_t* known = find(route.fingerprint)) remove(list, *known);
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
