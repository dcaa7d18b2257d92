#include "control/service/metrics.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <netdb.h>
#include <sys/socket.h>
#include <set>

#include "control/report/bypass_status.hpp"
#include "control/report/totals.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

struct GroupMetric {
  CounterInfo::Group group;
  std::string_view name;
  const char* label;
  std::string_view help;
};

constexpr auto kGroupMetrics = std::to_array<GroupMetric>({
    {CounterInfo::message, "messages_total", "type", "BGP messages inspected."},
    {CounterInfo::dropped, "dropped_frames_total", "reason", "Frames that were not passed on as they came."},
    {CounterInfo::uninspected, "uninspected_bytes_total", "reason",
     "Octets of BGP streams that were not inspected."},
    {CounterInfo::blind, "blind_spots_total", "reason",
     "Other occasions on which something was not inspected."},
    {CounterInfo::refused, "refused_segments_total", "reason",
     "Segments ignored because their receiver would refuse them."},
    {CounterInfo::response, "responses_total", "action", "What the inspector did to sessions."},
});

constexpr std::array<std::pair<const char*, std::string_view>, 8> kPortCounters{{
    {"rx_packets", "Frames received."},
    {"rx_bytes", "Octets received."},
    {"tx_packets", "Frames sent."},
    {"tx_bytes", "Octets sent."},
    {"imissed", "Frames dropped because the receive queue was full; at least so many, if they were merged."},
    {"ierrors", "Frames received with errors."},
    {"oerrors", "Frames that could not be sent."},
    {"rx_nombuf", "Failures to get an mbuf for a received frame."},
}};

class Exposition {
 public:
  void begin(std::string_view name, std::string_view help) {
    name_ = fmt::format("bgpsieve_{}", name);
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help,
                         name.ends_with("_total") ? "counter" : "gauge");
  }

  void sample(const Json& labels, const Json& value) {
    std::vector<std::string> pairs;
    for (const auto& [label, content] : labels.items()) {
      std::string escaped;
      for (const char c : printable(octets_of(content.is_null() ? "none" : text_of(content))))
        escaped += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
      pairs.push_back(fmt::format(R"({}="{}")", label, escaped));
    }
    text_ += pairs.empty() ? fmt::format("{} {}\n", name_, value.dump())
                           : fmt::format("{}{{{}}} {}\n", name_, fmt::join(pairs, ","), value.dump());
  }

  void single(std::string_view name, std::string_view help, const Json& value) {
    begin(name, help);
    sample(Json::object(), value);
  }

  const std::string& text() const { return text_; }

 private:
  std::string name_;
  std::string text_;
};

void add_counters(Exposition& out, const Json& counters) {
  for (const CounterInfo& counter : kCounters) {
    const std::string name(counter.name);
    // These two have metrics of their own, with labels.
    if (name == "findings" || name == "busy_nanoseconds" || !group_key(counter.group).empty()) continue;
    out.single(counter.group == CounterInfo::gauge ? name : name + "_total", counter.help, counters[name]);
  }
  for (const GroupMetric& metric : kGroupMetrics) {
    out.begin(metric.name, metric.help);
    for (const auto& [name, count] : counters[std::string(group_key(metric.group))].items())
      out.sample({{metric.label, name}}, count);
  }
}

/// Those of these keys that the row has.
Json labels_of(const Json& row, std::initializer_list<const char*> keys) {
  Json labels = Json::object();
  for (const char* key : keys) {
    if (row.contains(key)) labels[key] = row[key];
  }
  return labels;
}

void add_incidents(Exposition& out, const Json& incidents) {
  out.begin("open_incidents", "Incidents of which some route is still affected.");
  for (const auto& [disposition, count] : incidents["open"].items())
    out.sample({{"disposition", disposition}}, count);
  out.begin("affected_routes", "Peers' routes whose latest announcement was faulty.");
  for (const auto& [disposition, count] : incidents["affected"].items())
    out.sample({{"disposition", disposition}}, count);
  out.begin("incident_affected_routes", "The same for each of the worst open incidents.");
  std::set<Json> seen;  // A row that gathers the incidents past the bound may look like another.
  for (const Json& incident : incidents["worst"]) {
    const Json labels = labels_of(incident, {"rule", "attribute", "origin_as", "disposition"});
    if (incident["open"] == true && seen.insert(labels).second) out.sample(labels, incident["affected"]);
  }
  out.single("peers_needing_refresh",
             "Peers whose routes were repaired under a policy that no longer applies.",
             incidents["needs_refresh"].size());
}

void add_peers(Exposition& out, const Json& peers) {
  const auto labels = [](const Json& row, const Json& more = Json::object()) {
    Json all{{"peer", row["peer"]},
             {"peer_name", row["peer_name"].is_null() ? "" : row["peer_name"]},
             {"other", row["other"]}};
    all.update(more);
    return all;
  };
  out.begin("peers", "Sessions with peers, and configured peers that have not been seen.");
  for (const char* state : {"up", "down", "unseen"})
    out.sample({{"state", state}},
               std::ranges::count_if(peers, [&](const Json& row) { return row["state"] == state; }));
  out.begin("peer_up", "Whether the peer has an established session with the other address.");
  for (const Json& row : peers) out.sample(labels(row), row["state"] == "up" ? 1 : 0);
  out.begin("peer_flaps_total", "Established sessions that fell.");
  for (const Json& row : peers) out.sample(labels(row), row["flaps"]);
  out.begin("peer_notifications_total", "NOTIFICATIONs that the peer sent or received.");
  for (const Json& row : peers) {
    out.sample(labels(row, {{"direction", "sent"}}), row["notifications_sent"]);
    out.sample(labels(row, {{"direction", "received"}}), row["notifications_received"]);
  }
  out.begin("peer_last_failure", "One, with the latest cause, while the peer is down.");
  for (const Json& row : peers) {
    if (!row["cause"].is_null()) out.sample(labels(row, {{"cause", row["cause"]}}), 1);
  }
}

void add_dry_run(Exposition& out, const Json& counters) {
  out.begin("would_total", "Findings, by what the dry run's mode would have done.");
  for (const auto& [action, count] : counters["would"].items()) out.sample({{"action", action}}, count);
  out.single("would_withdraw_routes_total", "Routes that it would have withdrawn.",
             counters["dry_run"]["routes_withdrawn"]);
  out.single("would_end_sessions_total", "Sessions that it would have ended.",
             counters["dry_run"]["sessions_ended"]);
}

void add_ports(Exposition& out, const Json& ports) {
  out.begin("port_carrier", "Whether the port has carrier.");
  for (const Json& port : ports) out.sample({{"port", port["port"]}}, port["carrier"] == true ? 1 : 0);
  out.begin("port_lowered", "Whether the port was taken down because its partner has lost carrier.");
  for (const Json& port : ports) {
    if (port.contains("lowered")) out.sample({{"port", port["port"]}}, port["lowered"] == true ? 1 : 0);
  }
  out.begin("port_steered", "Whether all of the port's control traffic has queues of its own.");
  for (const Json& port : ports)
    out.sample({{"port", port["port"]}}, port.value("steering", "") == "all" ? 1 : 0);
  out.begin("port_longest_poll_pause_seconds",
            "The longest pause between two polls, in the last minute or two.");
  for (const Json& port : ports) {
    if (port.contains("longest_poll_pause_seconds"))
      out.sample({{"port", port["port"]}}, port["longest_poll_pause_seconds"]);
  }
  for (const auto& [key, help] : kPortCounters) {
    out.begin(fmt::format("port_{}_total", key), help);
    for (const Json& port : ports) out.sample({{"port", port["port"]}}, port[key]);
  }
}

void add_bypass(Exposition& out, const Json& status) {
  out.begin("bypass_state", "One for the state that the bypass is in.");
  for (const BypassTerm& state : kBypassStates)
    out.sample({{"state", state.name}}, text_of(status["state"]) == state.name ? 1 : 0);
  out.single("bypass_waiting_frames", "Guarded frames in the waiting room.", status["waiting_frames"]);
  out.single("bypass_spared_pairs",
             "Pairs of addresses that pass uninspected, since inspectors failed at their frames.",
             status.value("spared_pairs", uint64_t{0}));
  out.single("bypass_owed_streams", "Streams that cannot go on without an inspector.",
             status.value("owed_streams", uint64_t{0}));
  for (const BypassTerm& counter : kBypassCounters)
    out.single(fmt::format("bypass_{}_total", counter.name), counter.meaning,
               status.value(std::string(counter.name), uint64_t{0}));
  out.begin("bypass_dropped_frames_total", "Frames that the bypass did not pass on.");
  for (const auto& [reason, count] : status["dropped"].items()) out.sample({{"reason", reason}}, count);
}

std::string http_reply(std::string_view status, std::string_view body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: "
      "{}\r\nConnection: close\r\n\r\n{}",
      status, body.size(), body);
}

}  // namespace

std::string render_metrics(const Json& counters, const Json& ports, const Json& attributes,
                           const Json& overview) {
  Exposition out;
  out.begin("info", "The version, mode, profile and SIMD kernel.");
  out.sample({{"version", counters["version"]},
              {"mode", counters["mode"]},
              {"profile", counters["profile"]},
              {"simd", counters["simd"]}},
             1);
  out.single("uptime_seconds", "Time since the start.", counters["uptime_seconds"]);
  out.single("reloads_refused_total", "Reloads that left the old configuration in place.",
             counters["reloads_refused"]);
  out.single("mbufs_in_use", "Mbufs that are not in their pools.", counters["mbufs_in_use"]);
  out.begin("findings_total", "Faulty messages, by their strongest error.");
  for (Json labels : counters["errors"]) {
    const Json count = labels["count"];
    labels.erase("count");
    out.sample(labels, count);
  }
  out.begin("attribute_messages_total", "UPDATEs that carried an attribute of this type.");
  for (const Json& row : attributes)
    out.sample(labels_of(row, {"peer", "code", "name", "peer_name", "own"}), row["messages"]);
  add_incidents(out, overview["incidents"]);
  add_peers(out, overview["peers"]);
  if (counters.contains("dry_run")) add_dry_run(out, counters);
  add_counters(out, counters);
  out.begin("worker_busy_seconds_total", "Time in which a worker had frames to handle.");
  for (size_t i = 0; i < counters["workers"].size(); ++i)
    out.sample({{"worker", i}}, counters["workers"][i]["busy_seconds"]);
  add_ports(out, ports);
  if (counters.contains("bypass")) add_bypass(out, counters["bypass"]);
  return out.text();
}

std::string render_bypass_metrics(const Json& status) {
  Exposition out;
  add_bypass(out, status);
  add_ports(out, status["ports"]);
  return out.text();
}

bool is_whole_http_request(std::string_view received) {
  return received.find("\r\n\r\n") != std::string_view::npos ||
         received.find("\n\n") != std::string_view::npos;
}

std::string answer_http_request(std::string_view request, const std::function<std::string()>& render) {
  if (!request.starts_with("GET ")) return http_reply("405 Method Not Allowed", "Only GET is served.\n");
  request.remove_prefix(4);
  if (request.substr(0, request.find_first_of(" ?\r\n")) != "/metrics")
    return http_reply("404 Not Found", "The metrics are at /metrics.\n");
  return http_reply("200 OK", render());
}

std::string answer_http_request(std::string_view request, Controls& controls) {
  return answer_http_request(request, [&] {
    return render_metrics(controls.counters(), controls.ports(), controls.attributes(), controls.overview());
  });
}

std::pair<std::string, std::string> split_listen_address(const std::string& address) {
  const size_t colon = address.rfind(':');
  const std::string port = colon == std::string::npos ? "" : address.substr(colon + 1);
  const std::optional<Endpoint> probe = parse_endpoint("0.0.0.0:" + port);
  if (!probe || probe->port == 0)
    throw std::runtime_error(
        fmt::format("metrics must be HOST:PORT, such as 127.0.0.1:9179, not '{}'", address));
  const bool bracketed = address.starts_with('[') && address[colon - 1] == ']';
  return {bracketed ? address.substr(1, colon - 2) : address.substr(0, colon), port};
}

Descriptor listen_for_metrics(const std::string& address) {
  const auto [host, port] = split_listen_address(address);
  addrinfo wanted{};
  wanted.ai_flags = AI_PASSIVE;
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* list = nullptr;
  if (const int error = getaddrinfo(host.empty() ? nullptr : host.c_str(), port.c_str(), &wanted, &list);
      error != 0) {
    throw std::runtime_error(fmt::format("cannot serve metrics on {}: {}", address, gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> found(list, freeaddrinfo);
  Descriptor listener(socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  if (setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      bind(listener.get(), found->ai_addr, found->ai_addrlen) != 0 ||
      listen(listener.get(), SOMAXCONN) != 0) {
    throw std::runtime_error(
        fmt::format("cannot serve metrics on {}: {}; choose another --metrics", address, last_error()));
  }
  return listener;
}

}  // namespace bgpsieve
