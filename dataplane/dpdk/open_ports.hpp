#pragma once

#include "dataplane/base/time.hpp"
#include "dataplane/dpdk/port.hpp"

namespace bgpsieve {

/// The ports of an inspector or a bypass, for the control threads that steer, watch and mend them.
class OpenPorts {
 public:
  virtual const std::vector<std::unique_ptr<Port>>& ports() const = 0;
  /// Between two polls by any one worker.
  virtual Nanos longest_pause() const = 0;
  /// Whether every worker has finished the round that it was in at that time.
  virtual bool have_all_polled_since(Nanos time) const = 0;

 protected:
  ~OpenPorts() = default;
};

}  // namespace bgpsieve
