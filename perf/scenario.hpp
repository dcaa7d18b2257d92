// How a worker is set up, and what it is sent.
#pragma once

#include <functional>

#include "dataplane/engine/policy/policy.hpp"
#include "perf/workload.hpp"

namespace bgpsieve::perf {

struct Scenario {
  std::function<Workload(const Workload&)> shape = [](const Workload& workload) { return workload; };
  Mode mode = Mode::monitor;
  Segments segments = Segments::full;
  bool has_md5 = false;
  bool signatures = false;
  bool times_bursts = false;
  bool as_transit = false;     ///< BGP is on another port, so the frames are only forwarded.
  unsigned transit_share = 0;  ///< So many octets of transit traffic come with each of BGP.
  /// Frames arrive at this rate, and transit's delay is measured. At zero they never keep the worker waiting.
  double bits_per_second = 0;
  unsigned workers = 1;
  unsigned first_core = 0;
  std::string_view kernel = "auto";

  Md5Key key() const;
  std::shared_ptr<const Policy> policy() const;
};

}  // namespace bgpsieve::perf
