// What has become of the sessions between each two addresses, so that a peer which is down can still be
// shown.
#pragma once

#include <map>
#include <set>

#include "control/report/roster.hpp"
#include "dataplane/engine/reports/report.hpp"

namespace bgpsieve {

/// The lesser first.
using AddressPair = std::pair<Address, Address>;
inline AddressPair pair_of(const Address& one, const Address& other) { return std::minmax(one, other); }

class PeerHistory {
 public:
  static constexpr size_t kMostPairs = 32768;
  /// Of strangers whose sessions never came up, as in a scan of the BGP port.
  static constexpr size_t kMostStrangers = 1024;
  static constexpr Nanos kMemory = 24 * 3600 * kSecond;

  struct Ending {
    std::string cause;  ///< Empty for none.
    std::string reason;
    Nanos time = 0;
  };
  struct Record {
    const Ending& latest() const { return attempt.cause.empty() ? fall : attempt; }

    std::set<std::tuple<unsigned, uint32_t>> live;  ///< By worker and serial.
    std::string restarted;                          ///< The end that said so when the latest session came up.
    bool is_stranger = true;
    bool was_configured = false;
    uint64_t flaps = 0;
    std::array<uint64_t, 2> notifications{};  ///< That the first and the second address have sent.
    Nanos changed_at = 0;
    Nanos heard_at = 0;
    SessionReport last;
    Ending fall;                                    ///< Of the last session that was up.
    Ending attempt;                                 ///< Of the last connection since then, while it is down.
    std::array<std::optional<bool>, 2> signs_syns;  ///< Since the session was last up.
  };

  /// Takes a report with its `session` event, and adds to that what only the history shows.
  void note(unsigned worker, const SessionReport& report, const Attachments& attachments,
            const Roster& roster, Json& event);
  /// Sets `flaps` and the last failure in a `session_status`.
  void describe(const AddressPair& pair, Json& status) const;
  /// A row for each peer and other end, and one for each configured address that has not been seen: `peer`,
  /// `peer_name`, `other`, `state`, `flaps`, `notifications_sent`, `notifications_received` and `cause`.
  Json peers(const Roster& roster) const;
  /// Forgets what has long been down, or was known only as a peer's.
  void age(Nanos now, const Roster& roster);

  const std::map<AddressPair, Record>& records() const { return records_; }

 private:
  Record* record_for(const AddressPair& pair, bool is_stranger);

  std::map<AddressPair, Record> records_;
  size_t strangers_ = 0;
};

}  // namespace bgpsieve
