// The readers of pcap, pcapng and MRT. libpcap is not among them: its loop costs several times what
// inspecting a packet does, and it refuses a pcapng file whose interfaces differ in link type.
#pragma once

#include "control/files/source.hpp"
#include "dataplane/engine/logged_message.hpp"
#include "dataplane/packet/segment.hpp"

namespace bgpsieve {

/// No sound record of a capture is larger.
inline constexpr size_t kMaxRecordSize = 1 << 20;

/// Records that are not read.
struct Skipped {
  std::string kind;
  bool holds_bgp;
};

class RecordSink {
 public:
  /// The frame's octets last until let_frames_go().
  virtual void on_frame(const Frame& frame, Nanos time) = 0;
  virtual void let_frames_go() {}
  /// An MRT record, whose message or table entries follow.
  virtual void on_log_record() {}
  virtual void on_logged(const LoggedMessage& logged) = 0;
  /// The log says that the session between these two has left the state Established.
  virtual void on_log_session_end(const Address& /*one*/, const Address& /*other*/) {}
  virtual void on_skipped(const Skipped& skipped) = 0;

 protected:
  ~RecordSink() = default;
};

/// Reads a file of any of the formats, compressed or not, to its end. Throws FileError at the first fault.
void read_records(Source& file, RecordSink& sink);
/// The same for what a decompressor gives.
void read_unpacked_records(Source& unpacked, RecordSink& sink);

// For the readers of single formats.

bool is_pcap(Bytes head);
bool is_pcapng(Bytes head);
bool is_mrt(Bytes head);
void read_pcap(Input& input, RecordSink& sink);
void read_pcapng(Input& input, RecordSink& sink);
void read_mrt(Input& input, RecordSink& sink);

/// From a LINKTYPE_ number.
std::optional<LinkType> link_type_from(uint32_t number);

/// The next `size` octets, which start a record. Throws if the file ends before them.
Bytes peek_record(Input& input, size_t size, size_t most = kMaxRecordSize);
/// Passes over a record of any size.
void skip_record(Input& input, uint64_t size);
[[noreturn]] void throw_damaged(const Input& input, std::string_view what);

/// Reads integers in the order of the machine that wrote a capture.
struct ByteOrder {
  bool swapped = false;

  uint16_t u16(const uint8_t* from) const { return swapped ? be16(from) : load<uint16_t>(from); }
  uint32_t u32(const uint8_t* from) const { return swapped ? be32(from) : load<uint32_t>(from); }
};

inline Frame captured_frame(Bytes data, uint32_t original_size, LinkType link) {
  return {data, original_size > data.size() ? static_cast<uint32_t>(original_size - data.size()) : 0, 0,
          link};
}

}  // namespace bgpsieve
