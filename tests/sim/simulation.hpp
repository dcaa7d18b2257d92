// The real engine between two model TCP stacks, under a schedule, and beside it a run of the same schedule
// under monitor, by which progress is judged.
#pragma once

#include <functional>

#include "tests/sim/box.hpp"
#include "tests/sim/network.hpp"
#include "tests/sim/promises.hpp"

namespace bgpsieve::sim {

class Simulation {
 public:
  explicit Simulation(const Schedule& schedule);

  /// Throws if a promise is broken.
  void run();

  const Schedule& schedule() const { return schedule_; }
  const Box& box() const { return box_; }
  Nanos elapsed() const { return now_ - kStart; }
  /// Is told of each whole segment that reaches the inspector or an end.
  std::function<void(const char* place, const Transit&)> trace;

  static constexpr Nanos kStart = 1700000000 * kSecond;

 private:
  /// What a run under monitor is measured by.
  struct Record {
    std::array<Timeline, 2> received;
    size_t frames_at_busy_router = 0;
  };

  Simulation(const Schedule& schedule, bool is_control);

  // simulation.cpp: how frames and time move.
  void play();
  void step();
  Nanos next_step() const;
  void run_until(const std::function<bool()>& done);
  bool all_has_arrived() const;
  void transmit(End from);
  void carry(Transit transit);
  void inspect(const Transit& transit);
  void collect_from_box();
  void deliver(const Transit& transit);
  void excuse_loss();

  // checks.cpp: what must hold meanwhile, and at the end.
  void check_frame_from_box(End from, const Octets& frame) const;
  void notice_long_loss();
  bool may_have_missed_handshake() const;
  bool is_slower_by_a_limit() const;
  void check_progress();
  void notice_block();
  std::vector<Message> check_outcome() const;
  void check_leaks_were_forced(const std::vector<Message>& leaks) const;
  void check_ending() const;
  void check_busy_router_was_spared() const;
  void check_guard_is_back();

  // disturbances.cpp
  void apply(const Event& event);
  void write(const Event& event);
  void stop_reading(const Event& event);
  void leave(const Event& event);
  void change_key(const Event& event);
  void forge(size_t form, uint8_t flags);
  void reload(Mode mode, const Md5Key& key);
  void after(Nanos delay, std::function<void()> action) { agenda_.emplace(now_ + delay, std::move(action)); }

  Schedule schedule_;
  const bool is_control_;
  std::array<Host, 2> hosts_;
  std::array<ModelTcp, 2> ends_;
  Network network_;
  Nanos now_ = kStart;
  Box box_;
  std::multimap<Nanos, std::function<void()>> agenda_;

  Record record_;
  Record control_;
  std::array<StallClock, 2> stalls_;
  Marks went_around_;
  Marks monitored_;
  Nanos last_frame_at_ = kStart;
  Nanos router_busy_since_ = kNever;
  Nanos long_busy_time_ = 0;
  Nanos key_missing_until_ = 0;
  Marks long_losses_;  ///< The windows in which the peer's segments stayed lost.
  size_t router_received_ = 0;
  int64_t router_ack_ = 0;
  Nanos peer_waits_since_ = 0;
  Nanos peer_lost_at_ = 0;
  Nanos blocked_at_ = kNever;
  size_t findings_seen_ = 0;
  size_t whole_received_ = 0;  ///< Messages.
  bool key_has_changed_ = false;
  /// The MAC that each end's latest frames came from, and since when the inspector has seen it.
  std::array<std::pair<uint8_t, Nanos>, 2> seen_macs_{};
};

}  // namespace bgpsieve::sim
