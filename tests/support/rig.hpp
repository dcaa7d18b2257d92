// The engine between two ends whose every segment a test decides.
#pragma once

#include <deque>
#include <map>
#include <string>

#include "dataplane/engine/flow_pipeline.hpp"
#include "tests/support/messages.hpp"

namespace bgpsieve::test {

using Names = std::vector<std::string>;

/// What one bad_origin_update() gives.
inline const Names kBadOrigin{"update.origin.value"};

/// In the modes that act, 192.0.2.1 and 2001:db8::1 are peers.
std::shared_ptr<Policy> make_policy(Mode mode = Mode::monitor, Profile profile = Profile::rfc7606);
Peer peer_at(const char* text, PeerRules rules = {});

/// A frame taken apart again. The views in `segment` are into `frame`.
struct Decoded {
  explicit Decoded(Octets octets);
  Decoded(Decoded&&) = default;

  Octets frame;
  Segment segment;
};

/// Makes the frames of one connection. Side 0 connects to side 1, and is on port 0.
struct Ends {
  explicit Ends(uint16_t port = 40000, const char* client = "192.0.2.1", const char* server = "192.0.2.2",
                const Octets& tags = {});

  /// With the next numbers, which it does not advance.
  TcpFields fields(unsigned side, uint8_t flags = tcp_flag::ack) const;
  Octets frame(unsigned side, const TcpFields& tcp, Bytes payload = {}) const;
  /// The side's next segment.
  Octets say(unsigned side, Bytes payload = {}, uint8_t flags = tcp_flag::ack);
  /// The handshake, both OPENs and both KEEPALIVEs, each with the side that sends it.
  std::vector<std::pair<unsigned, Octets>> opening(const Octets& client_open = usual_open(65001),
                                                   const Octets& server_open = usual_open(65002));

  std::array<Envelope, 2> envelopes;
  std::array<uint32_t, 2> next{1000, 5000};
  uint16_t window = 65535;
  Md5Key key;
};

/// A journal that is in no file.
class JournalMemory {
 public:
  JournalMemory() = default;
  explicit JournalMemory(const journal::Geometry& geometry);

  Bytes octets() const { return {region_->data(), size_}; }
  MutableBytes octets() { return {region_->data(), size_}; }
  journal::Writer* writer() { return writer_ ? &*writer_ : nullptr; }

 private:
  size_t size_ = 0;
  std::optional<Region> region_;
  std::optional<journal::Writer> writer_;
};

class Rig final : private ReportSink, private Wire {
 public:
  /// Two links: ports 0 and 1, and ports 2 and 3.
  static constexpr unsigned kPorts = 4;

  struct Found {
    Finding finding;
    Octets message;
  };

  explicit Rig(std::shared_ptr<const Policy> policy = make_policy(), Limits limits = {},
               const Kernel& kernel = choose_kernel(), Prediction prediction = Prediction::audited);
  /// With a journal, and the sessions that `predecessor`'s journal holds, unless that is empty.
  Rig(std::shared_ptr<const Policy> policy, Limits limits, Bytes predecessor, Nanos time);

  /// Only shows the pipeline a frame, which it must not park.
  Drop inspect(const Frame& frame);
  /// Passes a frame in on a port as a worker would, and returns whether it goes on as it is.
  bool pass(unsigned port, const Octets& frame, uint32_t snapped = 0);
  /// For a frame whose caller has decided whether it waits. One that does not has left already.
  bool take(unsigned port, const Octets& frame, bool waits, uint32_t snapped = 0);
  void reload(const std::shared_ptr<const Policy>& next);
  /// In segments of at most `size`, then acknowledged.
  void send(Ends& ends, unsigned side, const Octets& octets, size_t size = 1448);
  void establish(Ends& ends, const Octets& client_open = usual_open(65001),
                 const Octets& server_open = usual_open(65002));
  /// Moves the clock in steps of `step`.
  void wait(Nanos time, Nanos step = 10 * kMillisecond);

  /// What has left towards the other port since the last call, in order.
  std::vector<Octets> take_from(unsigned port) { return std::exchange(out_[port], {}); }
  bool has_sent() const {
    return std::ranges::any_of(out_, [](const auto& frames) { return !frames.empty(); });
  }
  uint64_t count(CounterId id) const { return recorder.counters.get(id); }
  uint64_t uninspected() const;
  size_t parked() const { return parked_.size(); }
  Names rules() const;

  std::vector<Found> found;
  std::vector<SessionReport> sessions;
  bool sink_is_full = false;
  JournalMemory journal;
  std::deque<WorkerPolicy> policies;
  ActivePolicy policy;
  Recorder recorder{*this};
  FlowPipeline pipeline;
  Nanos now = 1700000000 * kSecond;

 private:
  bool on_finding(const Finding& finding, const Attachments& attachments) override;
  bool on_session(const SessionReport& report, const Attachments& attachments) override;
  MutableBytes prepare(uint16_t port, size_t size) override;
  void send() override { out_[prepared_port_].push_back(prepared_); }
  ParkedFrame park() override;
  void unpark(ParkedFrame frame, bool goes_on) override;

  uint16_t prepared_port_ = 0;
  const Octets* inspected_ = nullptr;  ///< Null once it is parked.
  uint16_t inspected_port_ = 0;
  size_t inspected_place_ = 0;  ///< Among the frames that leave.
  std::map<void*, std::unique_ptr<Octets>> parked_;
  Octets prepared_;
  std::array<std::vector<Octets>, kPorts> out_;
};

}  // namespace bgpsieve::test
