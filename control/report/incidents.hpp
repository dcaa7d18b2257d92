// Findings, gathered by rule, attribute type and origin.
#pragma once

#include <map>
#include <unordered_map>
#include <unordered_set>

#include "control/report/peer_history.hpp"

namespace bgpsieve {

struct Incident {
  /// A sender and a receiver between which its messages went.
  struct Carrier {
    uint32_t sender_as = 0;
    uint64_t messages = 0;
    uint64_t affected = 0;
    std::array<uint64_t, 5> actions{};
    std::array<uint64_t, 5> would{};
    uint32_t samples = 0;
    bool is_repaired = false;  ///< Its latest message was.
    bool is_lifted = false;    ///< What had that repaired is no longer configured.
    bool needs_refresh() const { return is_lifted && is_repaired && affected != 0; }
  };
  struct Fall {
    Nanos time;
    AddressPair ends;  ///< The one that has sent the incident's messages first.
    std::string cause;
    bool has_carried;
  };
  struct Sample {
    Finding finding;
    std::array<std::vector<uint8_t>, 3> octets;
    Attachments attachments() const { return {octets[0], octets[1], octets[2]}; }
  };
  /// What has made a count inexact.
  enum Bound : uint8_t {
    affected_routes = 1,
    prefixes_bound = 2,
    peers_bound = 4,
    incidents_bound = 8,
    lost_sight = 16
  };

  uint64_t id = 0;
  IncidentKey key;
  Disposition disposition = Disposition::accept;
  Nanos first = 0;
  Nanos last = 0;
  uint64_t affected = 0;  ///< In all carriers.
  uint8_t bounds = 0;

  std::optional<std::vector<uint32_t>> shared_path;  ///< Without prepends.
  std::unordered_set<std::string> prefixes;          ///< See route_key().
  std::map<std::pair<Address, Address>, Carrier> carriers;
  std::vector<Fall> falls;  ///< The first few.
  uint64_t fall_count = 0;
  uint32_t samples = 0;
  std::optional<Sample> sample;
  /// The message with the shortest path, on which to try a new policy.
  std::vector<uint8_t> witness;
  Reading witness_reading;
  size_t witness_length = SIZE_MAX;
};

class Incidents {
 public:
  struct Bounds {
    explicit Bounds(const Limits& limits)
        : incidents(limits.incidents), prefixes(limits.affected_routes), carriers(incidents * 64) {}
    size_t incidents;
    size_t prefixes;
    size_t carriers;
  };

  explicit Incidents(Bounds bounds) : bounds_(bounds) {}

  void note(unsigned worker, const IncidentNote& note, Bytes message);
  /// Whether the finding is among its incident's first few, and so deserves evidence.
  bool take_sample(const Finding& finding, const Attachments& attachments);
  /// A session that was up has failed.
  void note_fall(const AddressPair& ends, Nanos time, const std::string& cause);
  /// Some notes have not come, so what has been active since then is inexact.
  void note_loss(Nanos since);
  /// Marks the carriers whose routes were repaired for a rule that `next` no longer has.
  void review(const std::shared_ptr<const Policy>& ending, const std::shared_ptr<const Policy>& next);

  const std::unordered_map<uint64_t, Incident>& all() const { return incidents_; }

 private:
  /// One stream's affected routes in one incident.
  struct Share {
    Incident* incident;
    Incident::Carrier* carrier;
    uint64_t routes = 0;
  };
  using Shares = std::unordered_map<uint64_t, Share>;

  /// The key under which the incidents past the bound share a row.
  static uint64_t folded(IncidentKey key) {
    return IncidentKey{key.rule, IncidentKey::kNoAttribute + 1, 0}.number();
  }
  Incident& incident_for(const IncidentNote& note);
  void make_room();
  void add_message(uint64_t stream, const IncidentNote& note, Bytes message);
  void add_contents(Incident& incident, const IncidentNote& note, Bytes message);
  void clear(uint64_t stream, const IncidentNote& note);

  Bounds bounds_;
  std::unordered_map<uint64_t, Incident> incidents_;
  std::unordered_map<uint64_t, Shares> streams_;
  uint64_t last_id_ = 0;
  size_t prefixes_ = 0;
  size_t carriers_ = 0;
  size_t refusals_until_search_ = 0;
};

}  // namespace bgpsieve
