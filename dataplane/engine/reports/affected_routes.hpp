// Which routes' latest announcement was faulty. The control side is told of every change, whatever the limit
// on events, and keeps the incidents.
#pragma once

#include "dataplane/base/keyed_hash.hpp"
#include "dataplane/base/memory.hpp"
#include "dataplane/bgp/update_routes.hpp"
#include "dataplane/engine/reports/report.hpp"

namespace bgpsieve {

/// One worker's. A route is known by 64 bits of a keyed hash.
class AffectedRoutes {
 public:
  /// With a capacity of zero it does nothing.
  AffectedRoutes(ReportSink& sink, Counters& counters, uint32_t capacity, Paging paging);

  bool is_on() const { return capacity_ != 0; }
  /// For a faulty message. `note` lacks only what is known here. Without `list`, its session is over already.
  /// Returns whether it may be among its incident's first few.
  bool add(IncidentNote note, Bytes message, AffectedList* list);
  /// For a message without a finding.
  void clear(AffectedList& list, Bytes message, FamilySet add_path, Profile profile);
  /// Some of the session's messages have gone unseen.
  void note_gap(const AffectedList& list);
  /// The same for messages that a kernel has found clean.
  void clear_quickly(AffectedList& list, Bytes messages, const Kernel& kernel, const Interpreter& sender);
  /// The session is over, or with `is_lost` only out of sight.
  void end(AffectedList& list, bool is_lost = false);
  /// The routes stay affected, for all that is known, but nothing more will be heard of them.
  void forget(AffectedList& list);

 private:
  struct Node {
    uint64_t fingerprint;
    IncidentKey incident;
    uint32_t next_in_bucket;
    uint32_t previous;  ///< In its session's ring, or that of the unused nodes.
    uint32_t next;
  };
  struct Bucket {
    uint32_t first;
    uint32_t
        marks;  ///< One for each node since it was empty, so that most searches read no other route's node.
  };
  struct Sought {
    uint64_t fingerprint = 0;
    Needle needle;
    bool is_withdrawn = false;
  };
  struct Sampled {
    uint64_t key = 0;
    Nanos since = 0;
    uint32_t count = 0;
  };

  Node& node(uint32_t index) const { return nodes_.as<Node>()[index]; }
  uint64_t fingerprint_of(const AffectedList& list, const Family& family, const Route& route) const;
  Bucket& bucket_of(uint64_t fingerprint) const { return buckets_.as<Bucket>()[fingerprint & bucket_mask_]; }
  static uint32_t mark_of(uint64_t fingerprint) { return uint32_t{1} << (fingerprint >> 59); }
  /// The reference to the route's node, or null.
  uint32_t* find(uint64_t fingerprint) const;
  template <class Visit>
  void for_each_sought(const AffectedList& list, const UpdateFields& fields, FamilySet add_path,
                       Profile profile, Visit visit);
  uint32_t take_from_bucket(uint32_t& reference) const;
  /// False without room.
  bool insert(AffectedList& list, uint64_t fingerprint, IncidentKey incident);
  void remove(AffectedList& list, uint32_t& reference);
  void remove_routes(AffectedList& list, Bytes message, FamilySet add_path, Profile profile);
  void unlink(uint32_t& ring, uint32_t index) const;
  void join(uint32_t& ring, uint32_t other) const;
  void tell_cleared(const AffectedList& list);
  void tell(IncidentNote& note, const AffectedList* list, Bytes message = {});
  bool is_sample(const IncidentNote& note);

  ReportSink& sink_;
  Counters& counters_;
  KeyedHash hash_;
  const uint32_t capacity_;
  const uint32_t bucket_mask_;
  Region nodes_;
  Region buckets_;
  uint32_t touched_ = 0;
  uint32_t unused_ = 0;  ///< A session's end adds all of its nodes at once, and leaves them in their buckets.
  uint32_t streams_ = 0;
  IncidentKey cleared_incident_;
  uint32_t cleared_ = 0;  ///< Routes of that incident, of which the control side is yet to hear.
  std::array<Sought, 16> batch_{};
  RateLimit samples_;
  std::array<Sampled, 256> sampled_{};
};

}  // namespace bgpsieve
