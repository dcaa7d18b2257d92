#include <fmt/format.h>

#include "control/commands/check_config.hpp"
#include "control/commands/commands.hpp"
#include "control/commands/startup.hpp"
#include "control/config/build_policy.hpp"
#include "control/config/doubts.hpp"
#include "control/files/replay.hpp"
#include "control/report/bypass_status.hpp"
#include "control/report/events.hpp"
#include "control/service/bypass_protocol.hpp"
#include "control/service/control_socket.hpp"
#include "control/service/metrics.hpp"
#include "control/service/operations.hpp"
#include "control/service/port_keeper.hpp"
#include "control/service/request_server.hpp"
#include "control/service/succession.hpp"
#include "control/service/watchdog.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"
#include "dataplane/engine/policy/former_peers.hpp"

namespace bgpsieve {
namespace {

constexpr timespec kWatchInterval{0, 20 * kMillisecond};
/// Well under the time after which the guard takes silence for a fault.
constexpr std::chrono::milliseconds kBypassWatchInterval{100};

/// A socket that the operator did not ask for is not worth failing for.
std::unique_ptr<ControlSocket> open_control_socket(const std::string& path) {
  try {
    return std::make_unique<ControlSocket>(path.empty() ? default_socket_path() : path);
  } catch (const std::runtime_error& error) {
    if (!path.empty()) throw;
    warn(fmt::format("running without a control socket: {}", error.what()));
    return nullptr;
  }
}

void check_replayed_files(const std::vector<PortSpec>& ports) {
  for (const PortSpec& port : ports) {
    for (const std::string& path : port.replayed_files()) check_replayable(path);
  }
}

void check_replays_were_whole(const Datapath& datapath) {
  for (const auto& port : datapath.ports()) {
    if (!port->replays()) continue;
    const PortStatistics statistics = port->statistics();
    check_replayed_whole(port->spec.replayed_files(), statistics.rx_packets, statistics.ierrors);
  }
}

Json ready_event(const Operations& operations, const StartSettings& start, const std::vector<LinkSpec>& links,
                 const ControlSocket* socket) {
  Json event = new_event("ready", wall_clock_now());
  event.update(operations.identity());
  event["workers"] = start.workers;
  event["links"] = links_json(links);
  event["bypass_socket"] = start.bypass_socket.empty() ? Json() : Json(start.bypass_socket);
  event["socket"] = socket != nullptr ? Json(socket->path()) : Json();
  return event;
}

/// `attend` is for what is due meanwhile, and throws if `run` cannot go on.
void watch(const sigset_t& signals, Datapath& datapath, Operations& operations, EventLog& log,
           const std::function<void()>& attend) {
  const Watchdog watchdog(datapath);
  datapath.await_first_polls();
  notify_ready();
  while (!datapath.replays_ended()) {
    attend();
    const int signal = sigtimedwait(&signals, nullptr, &kWatchInterval);
    if (signal == SIGINT || signal == SIGTERM) return;
    if (signal == SIGHUP) operations.reload();
    if (signal == kReopenSignal) log.reopen();
  }
}

/// Serves the control socket and /metrics for as long as it lives.
class Servers {
 public:
  Servers(const ControlSocket* socket, const Descriptor& metrics, Operations& operations,
          Supervisor& supervisor) {
    const auto count = [&supervisor] { supervisor.count_dropped_client(); };
    if (socket != nullptr) {
      control_.emplace(
          socket->listener(),
          RequestServer::Protocol{
              [](std::string_view received) { return received.find('\n') != std::string_view::npos; },
              [&operations](std::string_view request) { return answer_request(request, operations); },
              count});
    }
    if (metrics.valid()) {
      metrics_.emplace(metrics, RequestServer::Protocol{is_whole_http_request,
                                                        [&operations](std::string_view request) {
                                                          return answer_http_request(request, operations);
                                                        },
                                                        count});
    }
  }

 private:
  std::optional<RequestServer> control_;
  std::optional<RequestServer> metrics_;
};

/// What may be meant, or may be mended by the time of the start, but is more likely a mistake.
void warn_of_doubts(const Settings& settings) {
  const std::vector<LinkSpec>& links = settings.start.links;
  const bool any_inline =
      std::any_of(links.begin(), links.end(), [](const LinkSpec& link) { return link.second.has_value(); });
  if (const Mode mode = acting_mode(settings); mode != Mode::monitor && !links.empty() && !any_inline)
    warn(fmt::format("a tap only listens, so mode {} will only report", to_string(mode)));
  for (const std::string& doubt : doubts_about(settings)) warn(doubt);
}

}  // namespace

int run_command(const Flags& flags, bool check_config_only) {
  const Settings settings = load_run_settings(flags);
  const StartSettings& start = settings.start;
  check_runnable(settings);
  RuleNames names;
  const auto replays = [](const PortSpec& port) { return !port.replayed_files().empty(); };
  FirstPolicy policy(settings, names,
                     !check_config_only && std::ranges::none_of(ports_of(start.links), replays));
  EalRequest eal_request{{}, start.workers, split_arguments(start.eal)};
  eal_request.wants_hugepages = start.bypass_socket.empty();
  if (start.bypass_socket.empty()) eal_request.ports = ports_of(start.links);
  if (!start.metrics.empty()) split_listen_address(start.metrics);
  warn_of_doubts(settings);
  if (check_config_only) {
    report_checked(settings, flags);
    return kDone;
  }
  if (start.links.empty() && start.bypass_socket.empty())
    throw std::runtime_error(
        "there is no port to run on; give --inline A B, --tap A, or a [[link]] in the configuration");
  const Kernel& kernel = choose_kernel(start.simd);
  check_replayed_files(eal_request.ports);

  const sigset_t signals = block_signals();
  std::unique_ptr<BypassClient> bypass;
  if (!start.bypass_socket.empty()) {
    bypass = std::make_unique<BypassClient>(start.bypass_socket,
                                            start.socket.empty() ? default_socket_path() : start.socket);
    eal_request.busy_cpus = bypass->cpus();
  }
  const std::unique_ptr<ControlSocket> socket = open_control_socket(start.socket);
  const Descriptor metrics = start.metrics.empty() ? Descriptor() : listen_for_metrics(start.metrics);
  warn_of_unready_ports(eal_request);
  // Threads that start after this keep to the control thread's CPU.
  const Eal eal(eal_request);
  EventLog log(start, flags.json);
  DatapathSetup setup{start.links, start.workers, start.limits, idling_for(start, eal)};
  if (bypass) {
    setup.links = bypass->links();
    setup.bypass = &bypass->attach(settings);
    setup.bypass_mbuf_room = bypass->mbuf_room();
    setup.bypass_takes_notes = has_feature(bypass->status(), "owed_notes");
  }
  Succession succession(start.journal ? socket.get() : nullptr, setup);
  Datapath datapath(setup, kernel, succeeding(succession.sessions(), policy.get()));
  if (const PeerTable& former = datapath.policy().former; bypass && !former.entries().empty())
    bypass->divert(settings, former, false);
  if (!bypass) {
    warn_of_lossy_links(datapath.ports());
    steer_ports(datapath.open_ports(), steering_for(settings), true);
  }
  succession.hand_over(datapath);
  if (const uint64_t lost = datapath.total("unrestored_sessions"); lost != 0)
    warn(fmt::format("{} sessions in the journal found no room, and are joined mid-stream; raise `flows`",
                     lost));
  Supervisor supervisor(datapath, log, names, settings);
  Operations operations(supervisor, log, names, flags, settings, kernel, bypass.get());

  // The ports are up and queue what arrives, so no frame is lost between this event and the first poll.
  log.publish(ready_event(operations, start, setup.links, socket.get()), true);
  if (policy.is_compiling())
    warn(
        fmt::format("the {} signatures are still compiling, and match nothing until a `reload` event says so",
                    settings.signatures.size()));
  datapath.launch();
  bool replays_ended = false;
  {
    // These watch until the workers have stopped: what is owed is delivered only through a link that works.
    std::optional<PortKeeper> ports;
    std::optional<Periodic> bypass_watch;
    if (bypass) {
      bypass_watch.emplace(
          kBypassWatchInterval, [&] { bypass->watch(log); }, [&] { datapath.abandon(); });
    } else {
      ports.emplace(datapath.open_ports(), log, start);
    }
    {
      const Servers servers(socket.get(), metrics, operations, supervisor);
      watch(signals, datapath, operations, log, [&] {
        bypass ? bypass_watch->rethrow_failure() : ports->rethrow_failure();
        operations.complete(policy, settings);
      });
    }
    replays_ended = datapath.replays_ended();
    datapath.stop();
  }
  if (const uint64_t owing = datapath.total("left_owing"); owing != 0) {
    warn(fmt::format(
        "{} sessions are still owed octets that were acknowledged or rewritten, and stall {}", owing,
        setup.journal.empty() ? "until their hold time ends them" : "until a successor reads the journal"));
  }
  supervisor.finish();
  log.settle();
  for (const Json& incident : flags.incidents ? operations.incidents({}) : Json::array())
    log.publish(incident, true);
  Json summary = operations.counters();
  summary["event"] = "summary";
  summary["ports"] = operations.ports();
  log.publish(summary, true);
  log.finish();
  if (replays_ended) check_replays_were_whole(datapath);
  return kDone;
}

}  // namespace bgpsieve
