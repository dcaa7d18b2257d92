#pragma once

#include <optional>

#include "dataplane/base/address.hpp"
#include "dataplane/base/counters.hpp"
#include "dataplane/packet/compose.hpp"

namespace bgpsieve {

/// What becomes of an inspected frame: nothing to say if it goes on, or else the counter for dropping it.
using Drop = std::optional<CounterId>;

/// The most segments that the guard builds for one range of octets at once.
inline constexpr size_t kLongestBurst = 256;

/// A received frame that the Wire keeps back.
struct ParkedFrame {
  void* handle = nullptr;  ///< Null for none.
  uint16_t port = 0;       ///< Where it came in.
};

/// How far a stream is owed octets. A bypass reads it too, so it has no padding.
struct OwedNote {
  Endpoint from;
  Endpoint to;
  uint32_t end = 0;
  uint32_t is_owed = 0;
};

/// The way out for frames that the inspector builds or keeps back. Those that it builds leave after the frame
/// being inspected, if that goes on.
class Wire {
 public:
  /// A buffer for a frame that is to leave as if it had come in on `port`. Empty if there is none.
  virtual MutableBytes prepare(uint16_t port, size_t size) = 0;
  /// For the frame that was prepared last. It may be put off until that leaves.
  virtual void sign(const UnsignedSegment& segment) { segment.sign(); }
  /// Sends the frame that was prepared last.
  virtual void send() = 0;

  /// Keeps the frame being inspected back, if there is room. It must later be given to unpark().
  virtual ParkedFrame park() = 0;
  /// Drops the frame, or sends it ahead of the one being inspected.
  virtual void unpark(ParkedFrame frame, bool goes_on) = 0;
  /// For whoever would forward the stream in the inspector's place. It goes ahead of all frames not yet sent.
  virtual void note_owed(const OwedNote& /*note*/) {}

 protected:
  ~Wire() = default;
};

}  // namespace bgpsieve
