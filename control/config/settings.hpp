// All that the configuration file and the flags can say, in one place.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "dataplane/dpdk/port_spec.hpp"
#include "dataplane/engine/policy/policy.hpp"

namespace bgpsieve {

struct PeerSettings {
  Peer peer;
  std::string md5_key_file;
  std::string place;  ///< `file:line`, for errors.
};

struct SignatureSettings {
  std::string name;
  Signature signature;
  std::string place;
};

/// What takes a restart to change.
struct StartSettings {
  std::vector<LinkSpec> links;
  unsigned workers = 1;
  std::string eal;
  std::string simd = "auto";
  std::string events;
  std::string socket;
  std::string metrics;
  std::string evidence;
  bool journal = true;
  uint32_t evidence_max_mib = 256;
  bool idle_backoff = false;
  std::string bypass_socket;
  std::string bypass_user;
  std::string bypass_metrics;
  uint32_t bypass_grace_ms = 5000;
  bool carrier_relay = true;
  uint32_t carrier_hold_down_ms = 200;
  Limits limits;

  bool operator==(const StartSettings&) const = default;
};

struct Settings {
  Mode mode = Mode::monitor;
  Profile profile = Profile::rfc7606;
  std::vector<uint16_t> ports{kBgpPort};
  bool respond_with_rst = false;
  bool reset_without_rewrite = false;
  uint32_t responses_per_second = 20;
  uint32_t events_per_second = 10;
  uint32_t event_burst = 100;
  std::shared_ptr<const RuleChoices> choices;  ///< Null without [rules].
  std::vector<PeerSettings> peers;
  std::vector<SignatureSettings> signatures;
  std::vector<Prefix> guarded;  ///< From --peer. If there are any, no other sender is acted on.
  StartSettings start;
  std::set<std::string, std::less<>> keys_in_file;  ///< At its top level.
  /// Those of them that a reload could change, but for which a flag gives another value.
  std::vector<std::string_view> overridden_keys;
};

/// The flags of `run`, `bypass` and `check`. What is empty was not given.
struct Flags {
  std::string config;
  std::string mode;
  std::string as_if;
  std::string profile;
  std::string response;
  std::string simd;
  std::string events;
  std::string socket;
  std::string metrics;
  std::string evidence;
  std::string eal;
  std::string bypass_socket;
  std::string bypass_user;
  std::string bypass_metrics;
  uint32_t bypass_grace_ms = 0;
  std::vector<uint16_t> ports;
  std::vector<std::string> peers;
  std::vector<std::pair<std::string, std::string>> inline_links;
  std::vector<std::string> taps;
  unsigned workers = 0;
  uint32_t evidence_max_mib = 0;
  bool idle_backoff = false;
  bool json = false;
  bool incidents = false;
};

inline constexpr unsigned kMaxWorkers = 64;
inline constexpr uint32_t kLeastGraceMs = 100, kMostGraceMs = 600000;

/// The defaults, then the file, then the flags. Throws, naming the place and what is allowed.
Settings load_settings(const Flags& flags, Settings defaults = {});
/// The same for `run`, which either owns ports or stands behind a bypass.
Settings load_run_settings(const Flags& flags);

}  // namespace bgpsieve
