#pragma once

#include <cstdint>

namespace bgpsieve {

/// How the inspector has ended a session.
enum class TeardownOutcome : uint8_t { reset, notified, notification_unacknowledged };

}  // namespace bgpsieve
