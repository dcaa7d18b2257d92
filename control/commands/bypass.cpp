#include <fmt/format.h>
#include <pwd.h>

#include "control/commands/commands.hpp"
#include "control/commands/startup.hpp"
#include "control/config/build_policy.hpp"
#include "control/report/events.hpp"
#include "control/service/bypass_protocol.hpp"
#include "control/service/bypass_server.hpp"
#include "control/service/metrics.hpp"
#include "control/service/owed_file.hpp"
#include "control/service/port_keeper.hpp"
#include "control/service/request_server.hpp"
#include "control/service/watchdog.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr int kServeMilliseconds = 20;
constexpr const char* kBypassSocketFlag = "--bypass-socket";

uid_t user_named(const std::string& name) {
  if (name.empty()) return geteuid();
  const passwd* user = getpwnam(name.c_str());
  if (user == nullptr) throw std::runtime_error(fmt::format("--bypass-user: there is no user '{}'", name));
  return user->pw_uid;
}

void serve_until_signal(const sigset_t& signals, BypassServer& server, const Descriptor& metrics,
                        PortKeeper& ports) {
  std::optional<RequestServer> scrapes;
  if (metrics.valid()) {
    const auto answer = [&server](std::string_view request) {
      return answer_http_request(request, [&] { return render_bypass_metrics(server.status()); });
    };
    scrapes.emplace(metrics, RequestServer::Protocol{is_whole_http_request, answer, [] {}});
  }
  // SIGHUP is taken and ignored: the inspector brings each new configuration.
  const timespec at_once{};
  for (int signal = 0; signal != SIGINT && signal != SIGTERM;
       signal = sigtimedwait(&signals, nullptr, &at_once)) {
    ports.rethrow_failure();
    server.serve(kServeMilliseconds);
  }
}

}  // namespace

int bypass_command(const Flags& flags) {
  const Settings settings = load_settings(flags);
  const StartSettings& start = settings.start;
  check_links(start.links);
  if (start.links.empty())
    throw std::runtime_error(
        "there is no link to carry; give --inline A B, or a [[link]] in the configuration");
  if (start.bypass_socket.empty())
    throw std::runtime_error(
        "no inspector could attach; give --bypass-socket PATH, or bypass_socket in the configuration");
  const uid_t user = user_named(start.bypass_user);
  const Kernel& kernel = choose_kernel(start.simd);
  const EalRequest eal_request{ports_of(start.links), start.workers, split_arguments(start.eal)};
  Diversion diversion = read_diversion(diversion_json(settings, {}));

  const sigset_t signals = block_signals();
  // The socket appears only once frames flow, but a second bypass must give up before it opens a port.
  clear_socket_path(start.bypass_socket, kBypassSocketFlag);
  const Descriptor metrics =
      start.bypass_metrics.empty() ? Descriptor() : listen_for_metrics(start.bypass_metrics);
  warn_of_unready_ports(eal_request);
  const Eal eal(eal_request);
  EventLog log({}, flags.json);  // The event file and the evidence are the inspector's.
  const OwedFile owed(start.bypass_socket + ".owed", BypassSetup::owed_memory_size());
  const BypassSetup setup{start.links, start.workers, idling_for(start, eal),
                          start.bypass_grace_ms * kMillisecond, owed.memory()};
  BypassPath path(setup, kernel, std::move(diversion));
  warn_of_lossy_links(path.open_ports().ports());
  steer_ports(path.open_ports(), steering_for(settings), true);
  path.launch();
  const ControlSocket socket(start.bypass_socket, kBypassSocketFlag);
  if (lchown(socket.path().c_str(), user, static_cast<gid_t>(-1)) != 0) {
    throw std::runtime_error(
        fmt::format("cannot give {} to user {}: {}", socket.path(), start.bypass_user, last_error()));
  }
  BypassServer server(path, setup, socket.listener(), log);
  Json ready = new_event("bypass", wall_clock_now());
  ready.update({{"state", "waiting"},
                {"links", links_json(start.links)},
                {"detail", "forwarding; an inspector can attach at " + socket.path()}});
  log.publish(ready, true);
  PortKeeper ports(path.open_ports(), log, start);
  notify_ready();
  serve_until_signal(signals, server, metrics, ports);
  path.stop();
  log.publish(server.status(), true);
  log.finish();
  return kDone;
}

}  // namespace bgpsieve
