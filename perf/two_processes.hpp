#pragma once

#include "perf/player.hpp"

namespace bgpsieve::perf {

/// What two cores can do when they share nothing: this process and a child each inspect the sessions that one
/// of two workers would.
class TwoProcesses {
 public:
  /// It forks, so DPDK must not have been started. The child ends with this process.
  explicit TwoProcesses(const Workload& workload);

  /// The seconds of the busier one. Throws unless both did all their work.
  double play();

 private:
  const Workload& workload_;
  int child_;  ///< A socket.
  std::optional<Player> player_;
};

}  // namespace bgpsieve::perf
