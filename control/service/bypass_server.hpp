#pragma once

#include <list>

#include "control/service/control_socket.hpp"
#include "control/service/event_log.hpp"
#include "dataplane/base/clock.hpp"
#include "dataplane/bypass/shared_area.hpp"
#include "dataplane/dpdk/bypass_path.hpp"

namespace bgpsieve {

/// The bypass's end of its socket. It lets one inspector attach, for as long as that keeps its connection.
class BypassServer {
 public:
  BypassServer(BypassPath& path, BypassSetup setup, const Descriptor& listener, EventLog& log);

  /// Waits up to that long for requests, answers them, and publishes any change of state.
  void serve(int milliseconds);
  /// The `bypass_status` event. Any thread may ask.
  Json status() const;

 private:
  struct Client {
    Descriptor socket;
    pid_t process = 0;
    Nanos deadline = 0;  ///< The inspector has none.
    std::string received{};
  };

  void admit();
  /// False once the client is done with.
  bool read_from(Client& client);
  bool answer(Client& client, std::string_view line);
  Json carry_out(Client& client, const Json& request);
  Json describe() const;
  void attach(Client& client, const Json& request);
  void dismiss_inspector(const std::string& why);
  void publish(const std::string& detail);

  BypassPath& path_;
  const BypassSetup setup_;
  const Descriptor& listener_;
  EventLog& log_;
  const Nanos started_ = monotonic_now();
  std::list<Client> clients_;
  Client* inspector_ = nullptr;
  std::atomic<bool> attached_{false};
  std::atomic<uint64_t> attachments_{0};
  uint64_t sparings_ = 0;  ///< Those that were published.
  BypassState published_ = BypassState::waiting;
};

}  // namespace bgpsieve
