#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/commands/commands.hpp"
#include "control/report/bypass_status.hpp"
#include "control/report/census.hpp"
#include "control/report/console.hpp"
#include "control/report/incident_text.hpp"
#include "control/report/session_table.hpp"
#include "control/report/totals.hpp"
#include "control/service/control_socket.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kPeersInCounters = 20;

/// Of the counters in groups, only the messages are shown while they are zero.
std::string render_counters(const Json& counters, const Palette& palette) {
  Table table({"COUNTER", ">VALUE"});
  for (const CounterInfo& counter : kCounters) {
    const std::string group(group_key(counter.group));
    const std::string name(counter.name);
    const uint64_t value = (group.empty() ? counters : counters[group]).value(name, uint64_t{0});
    if (value != 0 || group.empty() || counter.group == CounterInfo::message)
      table.add({group.empty() ? name : fmt::format("{}.{}", group, name), grouped(value)});
  }
  const Json& errors = counters["errors"];
  return (counters.contains("bypass") ? bypass_headline(counters["bypass"]) + "\n\n" : "") +
         table.render(palette) +
         (errors.empty() ? "" : "\n" + render_errors(errors, kPeersInCounters, palette)) +
         dry_run_line(counters);
}

/// A bypass before 1.2.0 steers nothing, and measures no pause.
std::string render_ports(const Json& ports, const Palette& palette) {
  Table table({"PORT", "DRIVER", "TO", "CARRIER", ">RX", ">TX", ">IMISSED", ">IERRORS", ">OERRORS", ">NOMBUF",
               "STEERED", ">PAUSE"});
  std::string notes;
  for (const Json& port : ports) {
    const bool is_least = port.value("imissed_is_least", false);
    const char* without_carrier = port.value("lowered", false) ? "lowered" : "down";
    const Json pause = port.value("longest_poll_pause_seconds", Json());
    table.add({port["port"], port["driver"], port["partner"].is_null() ? "(tap)" : text_of(port["partner"]),
               port["carrier"] == true ? "up" : without_carrier, grouped(port["rx_packets"]),
               grouped(port["tx_packets"]), (is_least ? ">=" : "") + grouped(port["imissed"]),
               grouped(port["ierrors"]), grouped(port["oerrors"]), grouped(port["rx_nombuf"]),
               port.value("steering", "none"),
               pause.is_null() ? "-" : fmt::format("{:.0f} ms", pause.get<double>() * 1000)});
    if (is_least)
      notes += fmt::format("{}: at least {} frames were missed; the kernel counts a merged frame as one\n",
                           text_of(port["port"]), grouped(port["imissed"]));
    if (const Json gap = port.value("steering_gap", Json()); !gap.is_null())
      notes += fmt::format("{}: {}\n", text_of(port["port"]), text_of(gap));
  }
  return table.render(palette) + (notes.empty() ? "" : "\n" + notes);
}

std::string render_bypass(const Json& status, const Palette& palette) {
  return render_bypass_status(status, palette) + "\n" + render_ports(status["ports"], palette);
}

}  // namespace

int show_command(const ClientOptions& options, const ShowOptions& show) {
  const std::string& subject = show.subject;
  if (subject != "attributes" && !show.census.is_whole())
    throw std::runtime_error("--lan, --code and --from are for `show attributes`");
  if (subject != "incidents" && !show.incident.empty())
    throw std::runtime_error("only `show incidents` takes an id or an origin");
  Json result = ask_inspector(options.socket, {{"command", subject}, {"choice", show.incident}});
  if (subject == "bypass") result["restart_gains"] = restart_gains(result);
  if (subject == "attributes") result = show.census.of(result);
  if (!options.json && subject == "attributes") {
    print(show.census.render(result, Palette()));
  } else if (!options.json && result.empty() && !show.incident.empty()) {
    print("No incident is " + printable(octets_of(show.incident)) + ". `show incidents` lists them.\n");
  } else if (!options.json) {
    print((subject == "counters"    ? render_counters
           : subject == "sessions"  ? render_sessions
           : subject == "incidents" ? render_incidents
           : subject == "bypass"    ? render_bypass
                                    : render_ports)(result, Palette()));
  } else if (result.is_array()) {
    for (const Json& item : result) print(json_line(item));
  } else {
    print(json_line(result));
  }
  return kDone;
}

}  // namespace bgpsieve
