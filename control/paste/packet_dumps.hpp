// Dumps of whole packets, put through the engine's decoder and its reassembly of IP and TCP.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dataplane/packet/mirror.hpp"

namespace bgpsieve::paste {

/// Octets that followed one another in one direction of a connection.
struct StreamPiece {
  std::string direction;
  size_t line;
  std::vector<uint8_t> octets{};
  uint64_t missing_after = 0;
};

class PacketDumps {
 public:
  PacketDumps();

  /// Returns how many octets follow the last packet, or nothing if the dump starts with no TCP packet.
  std::optional<size_t> add(Bytes octets, size_t line);
  bool empty() const { return packets_ == 0; }
  std::vector<StreamPiece> reassemble();
  /// Segments that held nothing new. Known after reassemble().
  uint64_t repeats() const { return counters_.get("duplicate_segments"); }

 private:
  struct Payload {
    uint32_t seq;
    std::vector<uint8_t> octets;
    size_t snapped;
  };
  struct Sender {
    std::string direction;
    size_t line;
    std::vector<Payload> payloads{};
  };

  /// The size of the packet at the front, or zero if there is none.
  size_t add_packet(Bytes octets, size_t line);
  void add_segment(const Segment& segment, size_t line);

  Counters counters_;
  std::unique_ptr<PortSet> every_port_;
  std::unique_ptr<FragmentTable> fragments_;
  std::vector<Sender> senders_;
  size_t packets_ = 0;
};

}  // namespace bgpsieve::paste
