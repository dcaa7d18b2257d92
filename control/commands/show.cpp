#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/commands/commands.hpp"
#include "control/report/bypass_status.hpp"
#include "control/report/census.hpp"
#include "control/report/console.hpp"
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
         (errors.empty() ? ""
                         : "\n" + error_class_table(errors).render(palette) + "\n" +
                               worst_peer_table(errors, kPeersInCounters).render(palette));
}

std::string capabilities_text(const Json& peer) {
  const std::vector<std::string> names = peer["capabilities"];
  return fmt::format("{}: {}", text_of(peer["capabilities_source"]),
                     names.empty() ? "none" : fmt::format("{}", fmt::join(names, " ")));
}

/// Two rows for each session: what each end sends.
std::string render_sessions(const Json& sessions, const Palette& palette) {
  if (sessions.empty()) return "No session has been seen.\n";
  Table table(
      {"SPEAKER", ">AS", "STATE", ">AGE", ">UPDATES", ">FINDINGS", "LAST ERROR", "ENFORCED", "CAPABILITIES"});
  std::vector<std::string> reasons;
  for (const Json& session : sessions) {
    const std::string state = session.value("unconfirmed", false) ? "unconfirmed" : text_of(session["state"]);
    for (size_t side = 0; side < 2; ++side) {
      const Json& peer = session["peers"][side];
      std::string enforced = "yes";
      if (peer["enforceable"] == false) {
        const std::string reason = peer["not_enforceable_because"];
        if (std::find(reasons.begin(), reasons.end(), reason) == reasons.end()) reasons.push_back(reason);
        enforced =
            fmt::format("no [{}]", std::find(reasons.begin(), reasons.end(), reason) - reasons.begin() + 1);
      }
      const std::string name = peer.contains("host_name") ? " " + text_of(peer["host_name"]) : "";
      table.add({(side == 0 ? "" : "  ") + endpoint_text(peer["address"], peer["port"]) + name,
                 text_of(peer["as"]), side == 0 ? state : "",
                 side == 0 ? duration_text(session["age_seconds"]) : "", grouped(peer["messages"]["update"]),
                 grouped(peer["findings"]), text_of(peer["last_error"]), enforced, capabilities_text(peer)});
    }
  }
  std::string text = table.render(palette);
  for (size_t i = 0; i < reasons.size(); ++i)
    text += fmt::format("{}[{}] {}\n", i == 0 ? "\n" : "", i + 1, reasons[i]);
  return text;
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

int show_command(const ClientOptions& options, const std::string& subject) {
  Json result = ask_inspector(options.socket, {{"command", subject}});
  if (subject == "bypass") result["restart_gains"] = restart_gains(result);
  if (!options.json) {
    print((subject == "counters"     ? render_counters
           : subject == "sessions"   ? render_sessions
           : subject == "attributes" ? render_census
           : subject == "bypass"     ? render_bypass
                                     : render_ports)(result, Palette()));
  } else if (result.is_array()) {
    for (const Json& item : result) print(json_line(item));
  } else {
    print(json_line(result));
  }
  return kDone;
}

}  // namespace bgpsieve
