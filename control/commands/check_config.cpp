#include "control/commands/check_config.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>

#include "control/config/address_report.hpp"
#include "control/report/events.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {

void report_checked(const Settings& settings, const Flags& flags) {
  const std::optional<Address> address = flags.address ? parse_address(*flags.address) : std::nullopt;
  if (flags.address && !address)
    throw std::runtime_error(fmt::format("--address: '{}' is not an address, such as 192.0.2.1",
                                         printable(octets_of(*flags.address))));
  const StartSettings& start = settings.start;
  if (start.links.empty() && start.bypass_socket.empty())
    warn("there is no [[link]], so `run` will need --inline or --tap");
  const std::filesystem::path folder = std::filesystem::path(start.events).parent_path();
  if (!folder.empty() && access(folder.c_str(), W_OK) != 0)
    warn(fmt::format("events cannot be written to {} now: {}", folder.string(), last_error()));
  const size_t peers = settings.peers.size() + settings.guarded.size();
  Json event = new_event("config", wall_clock_now());
  event.update({{"valid", true},
                {"mode", to_string(settings.mode)},
                {"as_if", settings.as_if ? Json(to_string(*settings.as_if)) : Json()},
                {"links", start.links.size()},
                {"peers", peers},
                {"signatures", settings.signatures.size()}});
  if (address) event.update(address_report(settings, flags, *address));
  if (flags.json) return print(json_line(event));
  print(fmt::format("The configuration is valid: {} mode{}, links: {}, peers: {}, signatures: {}.\n",
                    to_string(settings.mode),
                    settings.as_if ? fmt::format(" as if {}", to_string(*settings.as_if)) : "",
                    start.links.size(), peers, settings.signatures.size()));
  if (address) print('\n' + render_address_report(event));
}

}  // namespace bgpsieve
