#include "control/config/reload_remarks.hpp"

#include <fmt/format.h>

#include <set>

namespace bgpsieve {

std::vector<std::string_view> keys_changed(const StartSettings& running, const StartSettings& wanted) {
  std::vector<std::string_view> keys;
  const auto compare = [&](std::string_view key, auto member) {
    if (running.*member != wanted.*member) keys.push_back(key);
  };
  compare("[[link]]", &StartSettings::links);
  compare("workers", &StartSettings::workers);
  compare("eal", &StartSettings::eal);
  compare("simd", &StartSettings::simd);
  compare("events", &StartSettings::events);
  compare("socket", &StartSettings::socket);
  compare("metrics", &StartSettings::metrics);
  compare("evidence", &StartSettings::evidence);
  compare("journal", &StartSettings::journal);
  compare("evidence_max_mib", &StartSettings::evidence_max_mib);
  compare("idle_backoff", &StartSettings::idle_backoff);
  compare("carrier_relay", &StartSettings::carrier_relay);
  compare("carrier_hold_down_ms", &StartSettings::carrier_hold_down_ms);
  compare("bypass_socket", &StartSettings::bypass_socket);
  compare("bypass_user", &StartSettings::bypass_user);
  compare("bypass_metrics", &StartSettings::bypass_metrics);
  compare("bypass_grace_ms", &StartSettings::bypass_grace_ms);
  compare("[limits]", &StartSettings::limits);
  return keys;
}

std::vector<std::string> reload_warnings(const Flags& flags, const Settings& settings) {
  if (flags.config.empty())
    return {"this inspector was started without --config, so there is no configuration to reread"};
  std::vector<std::string> warnings;
  for (const std::string_view key : settings.overridden_keys) {
    const std::string& place = settings.keys_in_file.find(key)->second;
    warnings.push_back(fmt::format("`{}` in {} has no effect, since this inspector was started with {}", key,
                                   place.substr(0, place.rfind(':')), flag_of_key(key)));
  }
  return warnings;
}

void refuse_emptied_files(const std::vector<ConfigFile>& before, const std::vector<ConfigFile>& now) {
  std::set<std::string_view> filled;
  for (const ConfigFile& file : before) {
    if (!file.is_empty) filled.insert(file.path);
  }
  for (const ConfigFile& file : now) {
    if (!file.is_empty || !filled.contains(file.path)) continue;
    throw std::runtime_error(fmt::format(
        "{} is empty, or has only comments, which would drop {}", file.path,
        &file == now.data() ? R"(all protection (to mean that, write mode = "monitor"))"
                            : "all that it had (to mean that, remove the file, and any line that names it)"));
  }
}

}  // namespace bgpsieve
