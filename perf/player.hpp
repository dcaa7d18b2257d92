// Plays a workload through the whole worker path, from a ring port to a ring port.
#pragma once

#include <deque>

#include "perf/nic.hpp"
#include "perf/scenario.hpp"
#include "tests/support/rig.hpp"

namespace bgpsieve::perf {

class Player {
 public:
  Player(const Workload& base, const Scenario& scenario);
  ~Player();
  Player(const Player&) = delete;
  Player& operator=(const Player&) = delete;

  /// Opens the sessions anew.
  void open();
  /// Sends their UPDATEs, and returns the seconds of the busiest worker. Throws unless all the work was done.
  double send_updates();
  double play() {
    open();
    return send_updates();
  }

  const Workload& workload() const { return workload_; }
  size_t frames() const { return frames_; }
  uint64_t transit_frames() const { return transit_frames_; }
  uint64_t transit_octets() const { return transit_octets_; }
  /// Of the last run, in nanoseconds: each burst's time or each transit frame's delay, if the scenario asks.
  const std::vector<double>& times() const { return times_; }

 private:
  using Arrivals = std::vector<Arrival>;
  struct alignas(kCacheLine) Progress {
    std::atomic<size_t> frames;
  };

  std::vector<Arrivals> spread(const std::vector<Octets>& frames, unsigned transit_share) const;
  Nanos feed_all(const std::vector<Arrivals>& queues, bool is_measured);
  Nanos feed(unsigned queue, std::span<const Arrival> frames, bool times_bursts);
  Nanos feed_at_rate(std::span<const Arrival> frames);
  Nanos poll_while_ahead(unsigned queue, size_t position);
  std::array<uint64_t, 4> work_done() const;

  Scenario scenario_;
  Workload workload_;
  Traffic traffic_;
  std::vector<Octets> transit_;
  test::JournalMemory journal_;
  std::optional<test::RingLink> link_;
  std::deque<NicQueue> queues_;
  std::vector<Arrivals> opening_;
  std::vector<Arrivals> updates_;
  std::vector<Progress> progress_;
  std::vector<double> times_;
  size_t frames_ = 0;
  uint64_t transit_frames_ = 0;
  uint64_t transit_octets_ = 0;
};

}  // namespace bgpsieve::perf
