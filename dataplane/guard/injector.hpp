// Speaking in an end's name: frames that its peer cannot tell from its own.
#pragma once

#include <functional>

#include "dataplane/guard/exit.hpp"
#include "dataplane/guard/frame_outlet.hpp"
#include "dataplane/guard/window.hpp"

namespace bgpsieve {

/// What the guard borrows from its worker and flow for the length of a call.
struct GuardTools {
  Connection& connection;
  const Signer& signer;
  Wire& wire;
  Exit& exit;
  SumWords sum;
  StreamTools stream;
  bool is_stopping;  ///< The inspector takes on no new debt.
};

class Injector {
 public:
  /// With the side's latest headers, and the key in use.
  Injector(const GuardTools& tools, unsigned side)
      : Injector(tools, side, tools.connection.half(side).sender.latest()) {}
  Injector(const GuardTools& tools, unsigned side, const Headers& headers);
  enum class Keys : uint8_t { in_use, both };
  /// For what may not arrive by the usual way. Nobody can tell which way is good, so each is used at once:
  /// the latest headers, the usual ones, and the safest: by the way that the receiver's frames came, with the
  /// highest TTL and a plausible acknowledgement.
  template <class Send>
  static void for_each_way(const GuardTools& tools, unsigned side, Keys keys, Send send) {
    visit_ways(tools, side, keys, std::ref(send));  // A reference is stored without an allocation.
  }

  /// Where the inspector has added to the other side's stream: the end of what that side really sent.
  Injector& acknowledging_at_most(uint64_t limit);
  Injector& with_fresh_timestamp();

  /// What the side's store has of these octets, up to kLongestBurst segments. `fin_at` is the FIN's offset.
  /// Returns where it stopped.
  uint64_t send_range(uint64_t from, uint64_t to, uint64_t fin_at);
  void send_octets(uint32_t seq, Bytes octets, bool with_fin = false);
  void send_ack(uint64_t seq) { send(seq, {}, 0, tcp_flag::ack); }
  void send_rst(uint64_t seq) { send(seq, {}, 0, tcp_flag::rst | tcp_flag::ack); }
  /// A segment just before the window, which draws an acknowledgement (RFC 9293 3.10.7.4).
  void send_probe() { send_ack(half_.stream.acked() - 1); }
  /// The same with an octet that is far too old to be taken. Linux answers only two empty probes a second.
  void send_loud_probe();
  /// Acknowledges more than the side itself has, and offers what is left of its window.
  void send_proxy_ack(uint64_t ack, std::optional<SackBlock> sack);

  /// One that the side's path is known to carry.
  size_t segment_size() const;

 private:
  static void visit_ways(const GuardTools& tools, unsigned side, Keys keys,
                         const std::function<void(Injector&)>& send);
  uint64_t acceptable_seq() const;
  /// The payload is `octets`, or without any, `size` octets from the store.
  void send(uint64_t seq, Bytes octets, size_t size, uint8_t flags);
  void build(uint64_t seq, Bytes octets, size_t size, uint8_t flags);

  const GuardTools& tools_;
  unsigned side_;
  const Half& half_;
  const Half& reverse_;
  Headers headers_;
  TcpFields fields_;
  bool uses_spare_key_ = false;
};

}  // namespace bgpsieve
