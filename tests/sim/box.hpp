// The product as a simulation sees it: the real engine, alone or behind the real broker, and its restarts.
#pragma once

#include "dataplane/bypass/broker.hpp"
#include "dataplane/bypass/diversion.hpp"
#include "dataplane/bypass/inspector_lane.hpp"
#include "tests/sim/schedule.hpp"
#include "tests/support/rig.hpp"

namespace bgpsieve::sim {

class Box final : private Wire {
 public:
  struct Sent {
    unsigned port;  ///< Where it came in, or seems to have.
    Octets frame;
  };

  /// How long after it is planned a crash comes, at the latest.
  static constexpr Nanos kLatestCrash = 100 * kMillisecond;

  Box(const Schedule& schedule, Mode mode, Nanos now);
  ~Box();
  Box(const Box&) = delete;
  Box& operator=(const Box&) = delete;

  void receive(unsigned port, const Octets& frame);
  /// Does all that is due by then.
  void run(Nanos now);
  std::vector<Sent> take_sent() { return std::exchange(sent_, {}); }

  void reload(Mode mode, const Md5Key& key);
  /// After so many more stores to the journal, or soon at the latest. Both need the bypass.
  void plan_crash(size_t stores, Nanos downtime);
  void upgrade(Nanos downtime);
  bool is_down() const { return now_ < down_until_; }
  bool is_restarting() const { return is_down() || crash_ || drain_ends_ != kNever; }
  /// Stops it, and throws unless every buffer is returned.
  void finish();

  /// A reload while the inspector is down takes effect at its start.
  Mode mode_in_force() const { return mode_in_force_; }

  Mode mode() const { return mode_; }
  const Md5Key& key() const { return key_; }
  const test::Rig& inspector() const { return *rig_; }
  /// Of every process so far.
  const std::vector<test::Rig::Found>& findings() const { return findings_; }
  bool has_ever(CounterId id) const { return earlier_counts_[id.index] + rig_->count(id) != 0; }

 private:
  struct Crash {
    size_t stores_left = 0;
    Nanos by = kNever;
    Octets journal;  ///< As it was at that moment.
  };

  MutableBytes prepare(uint16_t port, size_t size) override;
  void send() override { sent_.push_back(std::move(prepared_)); }
  ParkedFrame park() override { return {}; }
  void unpark(ParkedFrame, bool) override {}

  std::shared_ptr<Policy> policy() const;
  void start(Bytes journal);
  void end(const Octets& journal);
  bool work();
  void answer_findings();
  void divert();
  void send_verdicts();

  static inline Box* crashing_ = nullptr;

  const Schedule& schedule_;
  Mode mode_;
  Mode mode_in_force_ = mode_;
  Md5Key key_;
  Nanos now_;
  std::unique_ptr<test::Rig> rig_;
  std::optional<Broker> broker_;
  std::optional<InspectorLane> lane_;
  Diversion diversion_;
  std::optional<Crash> crash_;
  Nanos drain_ends_ = kNever;
  Nanos downtime_ = 0;
  Nanos down_until_ = 0;
  Sent prepared_{};
  std::vector<Sent> sent_;
  std::vector<test::Rig::Found> findings_;
  std::array<uint64_t, kCounters.size()> earlier_counts_{};
};

/// What the control thread answers a blocked message with.
Octets notification_for_fatal();

}  // namespace bgpsieve::sim
