#include "control/service/port_keeper.hpp"

#include <fmt/format.h>

#include "control/report/events.hpp"
#include "control/text/format.hpp"
#include "control/text/terminal.hpp"
#include "dataplane/base/clock.hpp"

namespace bgpsieve {
namespace {

constexpr std::chrono::milliseconds kPortInterval{20};
constexpr Nanos kReopeningInterval = kSecond;

}  // namespace

PortKeeper::PortKeeper(const OpenPorts& open, EventLog& log, const StartSettings& settings)
    : open_(open),
      log_(log),
      carriers_(open.ports(), log, settings),
      repairs_(open.ports().size()),
      thread_(kPortInterval, [this] {
        for (const auto& port : open_.ports()) mend(*port);
        carriers_.poll();
      }) {}

void PortKeeper::announce(const Port& port, bool is_open, const std::string& detail) {
  Json event = new_event("link", wall_clock_now());
  event.update({{"port", port.spec.name}, {"carrier", is_open}, {"detail", detail}});
  log_.publish(event);
}

void PortKeeper::mend(Port& port) {
  Repair& repair = repairs_[port.index];
  if (monotonic_now() < repair.next_try || !port.needs_reopening()) return;
  if (repair.withdrawn_at == 0) {
    port.withdraw();
    repair.withdrawn_at = monotonic_now();
  }
  if (!open_.have_all_polled_since(repair.withdrawn_at)) return;
  try {
    port.reopen();
    repair = {};
    carriers_.note_reopened(port);
    announce(port, port.read_carrier(), port.spec.name + " has been opened anew");
  } catch (const std::runtime_error& error) {
    repair.next_try = monotonic_now() + kReopeningInterval;
    if (std::exchange(repair.last_error, error.what()) != error.what())
      announce(port, false, fmt::format("{}; this is tried again every second", error.what()));
  }
}

Json port_events(const OpenPorts& open) {
  Json ports = Json::array();
  for (const auto& port : open.ports()) {
    const PortStatistics stats = port->statistics();
    const SteeringGaps gaps = port->steering_gaps();
    Json& event = ports.emplace_back(new_event("port", wall_clock_now()));
    event.update({{"port", port->spec.name},
                  {"driver", port->driver()},
                  {"partner", port->partner != nullptr ? Json(port->partner->spec.name) : Json()},
                  {"carrier", port->can_send()},
                  {"lowered", port->lowered.load()},
                  {"rx_queues", port->rx_queues()},
                  {"tx_queues", port->tx_queues()},
                  {"steering", gaps.is_all           ? "none"
                               : gaps.detail.empty() ? "all"
                                                     : "some"},
                  {"steering_gap", gaps.detail.empty() ? Json() : Json(gaps.detail)},
                  {"longest_poll_pause_seconds", static_cast<double>(open.longest_pause()) / kSecond},
                  {"rx_packets", stats.rx_packets},
                  {"rx_bytes", stats.rx_bytes},
                  {"tx_packets", stats.tx_packets},
                  {"tx_bytes", stats.tx_bytes},
                  {"imissed", stats.imissed},
                  {"imissed_is_least", stats.imissed_is_least},
                  {"ierrors", stats.ierrors},
                  {"oerrors", stats.oerrors},
                  {"rx_nombuf", stats.rx_nombuf}});
  }
  return ports;
}

void steer_ports(const OpenPorts& open, const Steering& steering, bool is_start) {
  for (const auto& port : open.ports()) {
    const std::string known = is_start ? "" : port->steering_gaps().detail;
    port->steer(steering);
    const SteeringGaps gaps = port->steering_gaps();
    if (gaps.detail == known || gaps.detail.empty() || port->replays()) continue;
    warn(fmt::format("{}: {}, so an overload can cost {}", port->spec.name, gaps.detail,
                     gaps.is_all ? "BFD, LACP and BGP frames too" : "those frames too"));
  }
}

}  // namespace bgpsieve
