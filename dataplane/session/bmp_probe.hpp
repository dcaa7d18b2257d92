// Tells BMP (RFC 7854) from BGP. BMP wraps whole BGP messages of many sessions, so a search for markers takes
// it for a session whose every other header is faulty.
#pragma once

#include <vector>

#include "dataplane/base/bytes.hpp"

namespace bgpsieve {

/// Whether the octets start with a common header (RFC 7854 4.1). That proves BMP only where a message is
/// known to start.
bool is_bmp_header(Bytes octets);

/// Reads one stream until it knows. It allocates, so it is not for workers.
class BmpProbe {
 public:
  enum class Verdict : uint8_t { open, bmp, other };

  /// The next octets do not follow the last.
  void restart(bool at_boundary);
  void feed(Bytes octets);
  Verdict verdict() const { return verdict_; }

 private:
  Bytes search(Bytes octets);

  Verdict verdict_ = Verdict::open;
  bool at_boundary_ = false;
  bool follows_bgp_ = false;
  size_t to_skip_ = 0;  ///< The rest of a BGP message, whose attributes may hold anything.
  size_t fed_ = 0;
  std::vector<uint8_t> tail_;
};

}  // namespace bgpsieve
