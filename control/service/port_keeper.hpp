#pragma once

#include "control/service/carrier_relay.hpp"
#include "control/service/periodic.hpp"
#include "dataplane/dpdk/open_ports.hpp"

namespace bgpsieve {

/// Looks after the ports for as long as it lives: it relays their carrier, and reopens one whose interface
/// has been made anew or whose device wants a reset.
class PortKeeper {
 public:
  PortKeeper(const OpenPorts& open, EventLog& log, const StartSettings& settings);

  void rethrow_failure() { thread_.rethrow_failure(); }

 private:
  struct Repair {
    Nanos withdrawn_at = 0;  ///< Zero for a port that is in use.
    Nanos next_try = 0;
    std::string last_error;
  };

  void mend(Port& port);
  void announce(const Port& port, bool is_open, const std::string& detail);

  const OpenPorts& open_;
  EventLog& log_;
  CarrierRelay carriers_;
  std::vector<Repair> repairs_;
  Periodic thread_;
};

/// A `port` event for each.
Json port_events(const OpenPorts& open);
/// Steers, and warns of each port on which control traffic then shares a queue with transit traffic.
void steer_ports(const OpenPorts& open, const Steering& steering, bool is_start);

}  // namespace bgpsieve
