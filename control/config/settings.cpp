#include "control/config/settings.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "control/config/config_file.hpp"
#include "control/files/text_file.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMaxKeysFileSize = 16 << 20;

/// After the flags have had their say on `mode` and `as_if`.
void settle_dry_run(const Flags& flags, Settings& settings) {
  settings.monitors_all = flags.mode == "monitor";
  if (!settings.as_if) return;
  if (flags.mode.empty() || settings.monitors_all) {
    settings.mode = Mode::monitor;
    return;
  }
  if (!flags.as_if.empty())
    throw std::runtime_error(
        fmt::format("--as-if changes nothing, and --mode {} does; leave one of them out", flags.mode));
  settings.as_if.reset();
  settings.remarks.push_back(
      fmt::format("{}: `as_if` has no effect, since --mode {} overrides it: this is no dry run",
                  settings.keys_in_file.at("as_if"), flags.mode));
}

void read_md5_keys(Settings& settings) {
  const std::string& path = settings.md5_keys_file;
  if (path.empty()) return;
  std::string text;
  try {
    text = read_text_file(path, kMaxKeysFileSize);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(
        fmt::format("{}: md5_keys_file: {}", settings.keys_in_file.at("md5_keys_file"), error.what()));
  }
  settings.md5_keys = parse_md5_keys(text, path);
  settings.files.push_back({path, settings.md5_keys.lines.empty()});
}

}  // namespace

std::string flag_of_key(std::string_view key) {
  std::string flag = fmt::format("--{}", key);
  std::ranges::replace(flag, '_', '-');
  return flag;
}

Settings load_settings(const Flags& flags, Settings defaults) {
  Settings settings = std::move(defaults);
  if (!flags.config.empty()) read_config_file(flags.config, settings);
  settings.mode_in_file = settings.mode;
  const auto override_key = [&](std::string_view key, auto& setting, const auto& value) {
    if (setting != value && settings.keys_in_file.contains(key)) settings.overridden_keys.push_back(key);
    setting = value;
  };
  if (!flags.mode.empty()) override_key("mode", settings.mode, value_in<Mode>(kModeNames, flags.mode));
  if (!flags.as_if.empty()) override_key("as_if", settings.as_if, value_in<Mode>(kModeNames, flags.as_if));
  settle_dry_run(flags, settings);
  if (!flags.profile.empty())
    override_key("profile", settings.profile, value_in<Profile>(kProfileNames, flags.profile));
  if (!flags.response.empty()) override_key("response", settings.respond_with_rst, flags.response == "rst");
  if (!flags.ports.empty()) override_key("port", settings.ports, flags.ports);
  for (const std::string& peer : flags.peers) settings.guarded.push_back(parse_prefix(peer));

  StartSettings& start = settings.start;
  const auto override_with = [](const std::string& flag, std::string& setting) {
    if (!flag.empty()) setting = flag;
  };
  override_with(flags.simd, start.simd);
  override_with(flags.events, start.events);
  override_with(flags.socket, start.socket);
  override_with(flags.metrics, start.metrics);
  override_with(flags.evidence, start.evidence);
  override_with(flags.eal, start.eal);
  override_with(flags.bypass_socket, start.bypass_socket);
  override_with(flags.bypass_user, start.bypass_user);
  override_with(flags.bypass_metrics, start.bypass_metrics);
  if (flags.bypass_grace_ms != 0) start.bypass_grace_ms = flags.bypass_grace_ms;
  if (flags.workers != 0) start.workers = flags.workers;
  if (flags.evidence_max_mib != 0) start.evidence_max_mib = flags.evidence_max_mib;
  start.idle_backoff = start.idle_backoff || flags.idle_backoff;
  if (!flags.inline_links.empty() || !flags.taps.empty()) start.links.clear();
  for (const auto& [first, second] : flags.inline_links)
    start.links.push_back({PortSpec::parse(first), PortSpec::parse(second)});
  for (const std::string& tap : flags.taps) start.links.push_back({PortSpec::parse(tap), std::nullopt});
  return settings;
}

Settings load_run_settings(const Flags& flags) {
  Settings settings = load_settings(flags);
  if (!flags.inline_links.empty() || !flags.taps.empty()) {
    if (!flags.bypass_socket.empty())
      throw std::runtime_error(
          "with --bypass-socket the links are the bypass's; leave out --inline and --tap");
    settings.start.bypass_socket.clear();
  }
  // In a file that both read, `eal` is for the one that owns the ports.
  if (!settings.start.bypass_socket.empty()) settings.start.eal = flags.eal;
  read_md5_keys(settings);
  return settings;
}

Settings load_check_settings(const Flags& flags, Settings defaults) {
  Settings settings = load_settings(flags, std::move(defaults));
  if (flags.as_if.empty()) settings.as_if.reset();
  // Whoever checks a file against the inspector's configuration need not be able to read its keys.
  if (const std::string& keys = settings.md5_keys_file; !keys.empty() && access(keys.c_str(), R_OK) != 0) {
    settings.remarks.push_back(fmt::format("{}: cannot read {}, so MD5 signatures are not verified",
                                           settings.keys_in_file.at("md5_keys_file"), keys));
    // A group's key would be the wrong one for those peers, and every segment of theirs would be refused.
    settings.knows_md5_keys = false;
  } else {
    read_md5_keys(settings);
  }
  return settings;
}

}  // namespace bgpsieve
