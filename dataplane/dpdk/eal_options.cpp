#include "dataplane/dpdk/eal_options.hpp"

#include <algorithm>
#include <array>

namespace bgpsieve {
namespace {

/// Other names for a setting, and the name that stands for it here.
constexpr auto kSpellings = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"-a", "--allow"},
    {"-b", "--block"},
    {"-c", "--lcores"},
    {"-d", "--driver-path"},
    {"-l", "--lcores"},
    {"-m", "--memory-size"},
    {"-n", "--memory-channels"},
    {"-r", "--memory-ranks"},
    {"--coremask", "--lcores"},
    {"--no-telemetry", "--telemetry"},
    {"--socket-limit", "--numa-limit"},
    {"--socket-mem", "--numa-mem"},
});

constexpr auto kListSettings = std::to_array<std::string_view>(
    {"--allow", "--block", "--driver-path", "--log-level", "--trace", "--vdev"});

/// The word may hold a value too, as `-m512` and `--memory-size=512` do.
std::string_view setting_of(std::string_view word) {
  const std::string_view name = word.substr(0, word.starts_with("--") ? word.find('=') : 2);
  for (const auto& [spelling, setting] : kSpellings) {
    if (name == spelling) return setting;
  }
  return name;
}

}  // namespace

void EalOptions::add(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    if (word.starts_with('-') || options_.empty()) {
      const std::string_view setting = setting_of(word);
      if (std::ranges::count(kListSettings, setting) == 0) remove({setting});
      options_.push_back({std::string(setting), {}});
    }
    options_.back().words.push_back(word);
  }
}

void EalOptions::remove(Names names) {
  for (const std::string_view name : names)
    std::erase_if(options_, [&](const Option& option) { return option.setting == setting_of(name); });
}

bool EalOptions::has_any(Names names) const {
  return std::ranges::any_of(names, [&](std::string_view name) {
    return std::ranges::count(options_, setting_of(name), &Option::setting) != 0;
  });
}

std::vector<std::string> EalOptions::words() const {
  std::vector<std::string> all;
  for (const Option& option : options_) all.insert(all.end(), option.words.begin(), option.words.end());
  return all;
}

}  // namespace bgpsieve
