#pragma once

#include <utility>

#include "dataplane/dpdk/bypass_lane.hpp"
#include "dataplane/dpdk/port.hpp"
#include "dataplane/guard/frame_outlet.hpp"
#include "dataplane/packet/signing_batch.hpp"
#include "dataplane/simd/kernel.hpp"

struct rte_mbuf;
struct rte_ring;

namespace bgpsieve {

inline constexpr uint16_t kBurstSize = 32;
/// On a tap, any frame may be a tunnel's.
inline constexpr uint32_t kAllSuspects = ~0U;
/// For each worker. Past it, a relay cuts segments anew, which is only slower.
inline constexpr unsigned kMostParkedFrames = 2048;

bool is_half_full(const rte_ring* ring);
/// A flood of copies must leave room for the frames that wait for their verdict.
bool has_room_for(const rte_ring* ring, bool awaits_verdict);

/// One worker's way out of every port. Each frame that it is given is sent, or freed and counted.
class Egress final : public Wire {
 public:
  /// How a worker reaches one port.
  struct Exit {
    Port* port = nullptr;
    int queue = -1;  ///< Its own transmit queue, if the port has enough of them.
    /// Carries the frames of the workers that have none, to the owner of queue 0.
    rte_ring* spill = nullptr;
  };

  /// One exit for each port, by the port's index. With a `bypass`, all frames leave through that.
  Egress(std::vector<Exit> exits, const Kernel& kernel, Counters& counters, BypassLane* bypass = nullptr);

  void send_now(const Port& port, rte_mbuf** frames, uint16_t count, Traffic traffic);
  /// Sends a guarded peer's frame by the next flush().
  void send_later(const Port& port, rte_mbuf* frame);
  /// Queues the frames that have been built since the last call.
  void release_built();
  /// Only those up to the last that was unparked, which go ahead of the frame being inspected. None leaves
  /// while the engine runs, since the journal may not have it yet.
  void release_unparked();
  void flush();
  /// Sends on what other workers have spilled. Returns how many.
  unsigned forward_spilled();
  /// No spill ring is more than half full.
  bool has_room() const;

  MutableBytes prepare(uint16_t port, size_t size) override;
  void sign(const UnsignedSegment& segment) override;
  void send() override;
  void note_owed(const OwedNote& note) override;
  /// Frees a frame that was prepared but not sent.
  void discard_prepared();

  /// Lets park() have a frame that came in on `port`, until withdraw_offer().
  void offer(rte_mbuf* frame, uint16_t port) { offered_ = {frame, port}; }
  /// False if the frame has been parked.
  bool withdraw_offer() { return std::exchange(offered_, {}).handle != nullptr; }
  ParkedFrame park() override;
  void unpark(ParkedFrame frame, bool goes_on) override;

 private:
  struct Batch {
    uint16_t count = 0;
    std::array<rte_mbuf*, kBurstSize> frames{};
  };
  /// What send_now() needs of an Exit.
  struct Way {
    bool is_direct = false;  ///< It is a DPDK queue of this worker's own.
    std::array<uint16_t, static_cast<size_t>(Traffic::transit) + 1> queues{};
    Nanos waits_again_at = 0;  ///< See Patience.
  };
  struct Built {
    const Port* port;
    rte_mbuf* frame;
  };

  void send_rest(const Port& port, rte_mbuf** frames, uint16_t count, Traffic traffic);
  void add_built(Built built);

  std::vector<Exit> exits_;
  std::vector<Way> ways_;
  std::vector<Batch> batches_;
  Counters& counters_;
  BypassLane* bypass_;
  ParkedFrame offered_;
  unsigned parked_count_ = 0;
  Built prepared_{};
  size_t oversized_ = 0;  ///< The size of a prepared frame that is in `scratch_`, since no one mbuf holds it.
  std::vector<uint8_t> scratch_;
  size_t built_count_ = 0;
  size_t released_count_ = 0;
  size_t unparked_end_ = 0;
  /// Room for all that one frame can set off, so that none has to overtake it.
  std::array<Built, 4 * kLongestBurst> built_{};
  SigningBatch signing_;  ///< Of frames in `built_`.
};

}  // namespace bgpsieve
