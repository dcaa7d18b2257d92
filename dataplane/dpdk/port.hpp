#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "dataplane/dpdk/flow_steering.hpp"
#include "dataplane/dpdk/packet_receiver.hpp"
#include "dataplane/dpdk/packet_sender.hpp"
#include "dataplane/dpdk/port_spec.hpp"

struct rte_mempool;

namespace bgpsieve {

struct PortStatistics {
  uint64_t rx_packets = 0;
  uint64_t rx_bytes = 0;
  uint64_t tx_packets = 0;
  uint64_t tx_bytes = 0;
  uint64_t imissed = 0;
  uint64_t ierrors = 0;
  uint64_t oerrors = 0;
  uint64_t rx_nombuf = 0;
  /// The kernel counts a merged frame that it drops as one, and this port has had such frames.
  bool imissed_is_least = false;
};

enum class Lowered : uint8_t { no, perhaps, yes };

/// One DPDK port or kernel interface, set up to pass every frame as it is. port_device.cpp has what is only
/// for the former, and port_sockets.cpp what is only for the latter.
class Port {
 public:
  struct Queue {
    uint16_t number;
    Traffic traffic;
  };

  /// `index` is its place among the datapath's ports.
  Port(const PortSpec& port_spec, uint16_t port_index, unsigned workers);
  /// For a port that a bypass owns. It has no device and no queues.
  struct StandIn {
    uint16_t mbuf_room;
  };
  Port(PortSpec port_spec, uint16_t port_index, StandIn /*unused*/)
      : spec(std::move(port_spec)), index(port_index), replays_(false) {}
  ~Port();
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;

  /// Once it has its partner.
  void configure();
  /// What the port needs of its pool.
  uint16_t mbuf_room() const;
  unsigned mbufs_in_queues() const;
  int numa_socket() const;
  /// 0 for a virtual device, which has none that counts.
  unsigned mtu() const;

  void start(rte_mempool* pool);
  /// A stand-in's start.
  void use_pool(rte_mempool* pool) { pool_ = pool; }
  void stop();

  void steer(const Steering& steering);
  SteeringGaps steering_gaps();
  PortStatistics statistics();

  /// Asks the driver, which may be wrong for a moment.
  bool read_carrier();
  void set_carrier(bool has_carrier);
  Lowered lower_link();
  /// False if the driver cannot do it. The port may then need reopening.
  bool raise_link();

  /// Its interface has been made anew, or its device must be reset or started again.
  bool needs_reopening();
  /// Tells the workers to leave the port alone. Once they all have, it can be reopened.
  void withdraw();
  /// Throws, and stays withdrawn, if that fails.
  void reopen();

  bool can_receive() const { return is_open_.load(std::memory_order_acquire); }
  bool can_send() const { return can_send_.load(std::memory_order_acquire); }
  uint16_t id() const { return id_; }
  const std::vector<Queue>& queues() const { return queues_; }
  /// Those for transit traffic.
  uint16_t rx_queues() const { return rx_queues_; }
  uint16_t tx_queues() const { return tx_queues_; }
  /// The fewest among which BGP is spread.
  uint16_t bgp_queues() const { return has_control_queues() && !is_kernel_interface() ? 1 : rx_queues_; }
  /// What to add to a transmit queue's number for urgent frames.
  uint16_t urgent_offset() const { return urgent_offset_; }
  bool takes_chains() const {
    return !facts_.single_mbuf || partner == nullptr || !partner->facts_.single_mbuf;
  }
  const std::string& driver() const { return driver_; }
  const DriverFacts& facts() const { return facts_; }
  rte_mempool* pool() const { return pool_; }
  bool replays() const { return replays_; }
  /// Null but for a kernel interface.
  PacketReceiver* receiver(uint16_t queue) const {
    return queue < receivers_.size() ? receivers_[queue].get() : nullptr;
  }
  PacketSender* sender(uint16_t queue) const {
    return queue < senders_.size() ? senders_[queue].get() : nullptr;
  }

  const PortSpec spec;
  const uint16_t index;
  Port* partner = nullptr;  ///< Where its frames leave. Null for a tap.
  /// It is down only to pass on that its partner has lost carrier.
  std::atomic<bool> lowered{false};

 private:
  enum class Repair : uint8_t { none, restart, reset };

  bool is_kernel_interface() const { return spec.kind == PortSpec::Kind::kernel_interface; }
  bool has_control_queues() const { return queues_.size() > rx_queues_; }

  void make_sockets();
  void open_sockets();
  void steer_sockets();
  Lowered lower_interface();

  void find_device();
  void plan_queues();
  void configure_device();
  void start_device();
  void open_filters();
  bool confine_rss();
  void steer_device();
  void restart_device();
  void stop_device();
  Lowered lower_device();
  void require(int result, const char* what) const;

  std::atomic<bool> is_open_{true};
  std::atomic<bool> can_send_{true};
  uint16_t id_ = 0;
  uint16_t rx_queues_ = 0;
  uint16_t tx_queues_ = 0;
  uint16_t urgent_offset_ = 0;
  uint16_t all_tx_queues_ = 0;
  uint16_t rx_descriptors_ = 0;
  uint16_t tx_descriptors_ = 0;
  unsigned workers_ = 0;
  bool started_ = false;
  bool replays_;
  bool has_carrier_ = true;
  std::atomic<Repair> repair_{Repair::none};
  std::vector<Queue> queues_;
  std::string driver_;
  DriverFacts facts_;
  Steering steering_;
  SteeringGaps gaps_;
  rte_mempool* pool_ = nullptr;
  std::mutex control_mutex_;  ///< DPDK's control functions are not safe to call from two threads.
  std::vector<std::unique_ptr<PacketReceiver>> receivers_;
  std::vector<std::unique_ptr<PacketSender>> senders_;
};

}  // namespace bgpsieve
