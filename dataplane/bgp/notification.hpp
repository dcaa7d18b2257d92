// NOTIFICATION messages: the names of their errors, and the errors within them (RFC 4271 6.4).
#pragma once

#include "dataplane/bgp/assessment.hpp"

namespace bgpsieve {

inline constexpr uint8_t kHoldTimerExpired = 4, kCease = 6, kSendHoldTimerExpired = 8;

/// Empty for what the profile does not define.
std::string_view error_code_name(uint8_t code, Profile profile);
std::string_view error_subcode_name(ErrorCode error, Profile profile);

struct Notification {
  ErrorCode error;
  Bytes data;

  /// `message` has at least kMinNotificationSize octets.
  static Notification of(Bytes message) {
    return {{message[kHeaderSize], message[kHeaderSize + 1]}, message.subspan(kMinNotificationSize)};
  }

  bool is_version_error() const { return error.code == 2 && error.subcode == 1; }
  bool is_hard_reset() const { return error.code == kCease && error.subcode == 9; }
  /// Administrative Shutdown and Reset may carry a text (RFC 9003 2).
  bool may_carry_text() const { return error.code == kCease && (error.subcode == 2 || error.subcode == 4); }

  /// The NOTIFICATION that a Hard Reset wraps (RFC 8538 3.1), or else this one.
  Notification cause() const {
    return is_hard_reset() && data.size() >= 2 ? Notification{{data[0], data[1]}, data.subspan(2)} : *this;
  }
  /// As it came from the wire: not yet fit to print.
  Bytes text() const {
    return may_carry_text() && !data.empty() ? at_most(data.subspan(1), data[0]) : Bytes{};
  }
};

void check_notification(Judge& judge);

}  // namespace bgpsieve
