// The bypass's side of the shared memory: it hands BGP frames to the inspector, sends on what comes back, and
// decides when to wait no longer. One thread owns it.
//
// What passes after the grace is kept, and the next inspector gets copies before any new frame. So it can say
// what has passed, and knows where each stream stands.
//
// It also finds the pair of addresses whose frames make inspectors fail. The pairs in the bursts at which one
// went are suspects. A suspect's frames are tried: the next inspector has no other pair's meanwhile. If it
// finishes them, the pair is cleared. If it dies or hangs, the pair is spared, and passes as on a wire.
#pragma once

#include <vector>

#include "dataplane/bypass/broker_status.hpp"
#include "dataplane/bypass/owed_streams.hpp"
#include "dataplane/bypass/shared_area.hpp"
#include "dataplane/bypass/suspects.hpp"
#include "dataplane/bypass/waiting_room.hpp"
#include "dataplane/guard/frame_outlet.hpp"

namespace bgpsieve {

/// One inspector, as the bypass sees it.
struct Attachment {
  struct Lane {
    explicit Lane(SharedLane& memory)
        : shared(&memory), writer(memory.to_inspector), reader(memory.from_inspector) {}

    /// A worker's heart beats before each burst that it takes, so without a beat it has not seen the frame.
    bool may_be_at_work() const {
      return !backlog.empty() && backlog[0].heartbeat != static_cast<uint32_t>(heartbeat);
    }

    SharedLane* shared;
    RingWriter writer;
    RingReader reader;
    Backlog backlog;
    uint64_t heartbeat = 0;
    Nanos heard = 0;
  };

  Attachment(unsigned workers, const KeyedHash& owner_hash, uint64_t inline_port_bits)
      : area(workers, owner_hash), inline_ports(inline_port_bits) {
    for (SharedLane& lane : area.lanes()) lanes.emplace_back(lane);
  }

  SharedArea area;
  const uint64_t inline_ports;  ///< A bit for each port for which it may return frames.
  std::vector<Lane> lanes;
  bool notes_owed = true;  ///< One before 1.2.0 does not, and is trusted to deliver what its journal says.
  std::atomic<bool> hung{false};
  std::atomic<bool> broken{false};    ///< It wrote what cannot be, and is no longer listened to.
  std::atomic<bool> reloaded{false};  ///< Which is how an operator has spared pairs inspected again.
};

class Broker {
 public:
  static constexpr size_t kRoomSize = 32 << 20;
  /// A worker that is silent for this long is hung, and its inspector may be replaced.
  static constexpr Nanos kHungAfter = kSecond;
  /// Long enough to outlast a peer that reconnects and sends the same again.
  static constexpr Nanos kSparingTime = 3600 * kSecond;
  static constexpr Nanos kSuspicionTime = 600 * kSecond;
  /// The most frames that a worker takes before it finishes any.
  static constexpr unsigned kInspectorBurst = 32;
  /// So many later frames clear a suspect whose own have left, and cannot be tried.
  static constexpr unsigned kProbationFrames = 64;

  /// The first grace starts `now`. `owed_memory` is for OwedStreams.
  Broker(Wire& wire, Nanos grace, Nanos now, size_t room_size = kRoomSize, MutableBytes owed_memory = {});

  /// Replaces the inspector. Null for none.
  void attach(Attachment* attachment, Nanos now);
  void take(const FrameLabel& label, uint32_t flow_hash, Bytes octets, bool has_payload, Nanos now);
  /// A bounded share of all that is due. Returns how many frames it moved.
  unsigned serve(Nanos now);

  // For other threads.
  BypassState state() const { return state_.load(std::memory_order_relaxed); }
  const BrokerCounts& counts() const { return counts_; }

 private:
  using Lane = Attachment::Lane;

  struct Suspect {
    unsigned frames_to_clear = 0;
  };
  struct Spared {
    unsigned times = 0;
  };
  struct Trial {
    uint32_t flow_hash;
    bool failed = false;
  };

  Lane& lane_of(uint32_t flow_hash) const;
  bool is_finished(const WaitingRoom::Entry& entry) const;
  void send(uint32_t port, Bytes octets);
  bool hand_over(const FrameLabel& label, uint32_t flow_hash, Bytes octets, size_t keep_free);
  bool is_idle() const;
  void note_finished(const Backlog::Item& item);
  void suspect_unfinished(const Lane& lane, Nanos now);
  void judge_trial(Nanos now);
  void part(Nanos now);
  unsigned listen(unsigned most_frames, Nanos now);
  unsigned collect(Lane& lane, unsigned most_frames);
  void retire();
  void take_back(bool for_successor);
  void announce_epoch();
  void decide(Nanos now);
  unsigned replay();
  unsigned offer();
  OwedStreams::Frames pass(uint32_t port, Bytes octets);
  void keep_for_replay(const WaitingRoom::Entry& entry);
  unsigned release();

  Wire& wire_;
  const Nanos grace_;
  WaitingRoom room_;
  WaitingRoom passed_;  ///< The latest that have passed uninspected.
  OwedStreams owed_;
  bool has_all_notes_ = false;  ///< Of what the inspector has taken over, which precede its first heartbeat.
  Attachment* inspector_ = nullptr;
  Nanos attached_at_ = 0;
  Nanos heard_;  ///< When every worker of an inspector had last shown life.
  uint32_t epoch_ = 1;
  bool bypassed_ = false;
  PairTable<Suspect> suspects_;
  PairTable<Spared> spared_;
  std::optional<Trial> trial_;  ///< While there is one, the rings hold no other pair's frames.
  bool making_way_ = false;     ///< A guarded frame waits for the rings to run empty, so they get no copies.
  Nanos grace_doubled_until_ = 0;
  std::atomic<BypassState> state_{BypassState::waiting};
  BrokerCounts counts_;
};

}  // namespace bgpsieve
