// All that the configuration file and the flags can say, in one place.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "control/config/md5_keys_file.hpp"
#include "control/config/peer_settings.hpp"
#include "dataplane/dpdk/port_spec.hpp"
#include "dataplane/engine/policy/policy.hpp"

namespace bgpsieve {

struct ConfigFile {
  std::string path;
  bool is_empty = false;  ///< Or it has only comments.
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
  Mode mode = Mode::monitor;  ///< Of peers without their own. See also acting_mode().
  Mode mode_in_file = Mode::monitor;
  bool monitors_all = false;  ///< By --mode monitor, whatever mode a peer has.
  std::optional<Mode> as_if;  ///< The mode of a dry run. `mode` is then monitor.
  Profile profile = Profile::rfc7606;
  std::vector<uint16_t> ports{kBgpPort};
  bool respond_with_rst = false;
  bool reset_without_rewrite = false;
  uint32_t responses_per_second = 20;
  uint32_t events_per_second = 10;
  uint32_t event_burst = 100;
  std::shared_ptr<const RuleChoices> choices;  ///< Null without [rules].
  std::vector<GivenKey> given_choices;
  std::shared_ptr<const PeerKeys> defaults = std::make_shared<PeerKeys>();
  std::vector<PeerSettings> peers;
  std::vector<PlacedPrefix> routers;
  std::string md5_keys_file;
  Md5Keys md5_keys;            ///< Read only for `run` and `check`.
  bool knows_md5_keys = true;  ///< False if `check` may not read that file.
  std::vector<SignatureSettings> signatures;
  std::vector<Prefix> guarded;  ///< From --peer. If there are any, no other sender is acted on.
  StartSettings start;
  std::vector<ConfigFile> files;                                 ///< All that were read, the main one first.
  std::vector<std::string> remarks;                              ///< Doubts that arose while they were read.
  std::map<std::string, std::string, std::less<>> keys_in_file;  ///< At the top level, each with its place.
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
  std::optional<std::string> address;  ///< For --check-config.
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
/// The same for `check`, which is a dry run only by its flag.
Settings load_check_settings(const Flags& flags, Settings defaults);

/// `--as-if` for `as_if`.
std::string flag_of_key(std::string_view key);

}  // namespace bgpsieve
