#pragma once

#include <sys/un.h>

#include <cstdint>
#include <string_view>

#include "control/files/descriptor.hpp"

namespace bgpsieve {

/// The native socket of the journald that reads standard output. sd_journal_send() would wait for ever for a
/// journald that hangs, and report success where there is none.
class JournaldSocket {
 public:
  enum class Outcome : uint8_t { sent, busy, unusable };

  JournaldSocket();

  /// Waits for a moment at most. Each call tries anew, so journald may come and go.
  Outcome send(std::string_view fields) const;

 private:
  Outcome send_as_file(std::string_view fields) const;
  Outcome send_datagram(std::string_view content, int file) const;

  Descriptor socket_;
  sockaddr_un address_{};
};

}  // namespace bgpsieve
