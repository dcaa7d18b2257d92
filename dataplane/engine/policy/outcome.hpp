// What the inspector does about a message, or why it does not.
#pragma once

#include <cstdint>

namespace bgpsieve {

enum class Action : uint8_t { none, notification, rst, blocked, scrubbed };

/// Why the inspector does not act.
enum class Restraint : uint8_t {
  none,
  monitor_mode,
  tap,
  not_a_peer,
  labelled,
  tcp_ao,
  ipsec_ah,
  md5_without_key,
  md5_wrong_key,
  unsynchronized,
  one_direction,
  no_buffer,
  guessed,
  already_released,
  no_rewrite,
  left_to_router,
  standstill,
  narrow_window,
};

struct Outcome {
  Action action = Action::none;
  Restraint restraint = Restraint::none;
};

/// What a dry run's mode would have done.
struct Foresight : Outcome {
  bool ends_session() const { return action == Action::notification || action == Action::rst; }

  uint32_t routes_withdrawn = 0;
};

}  // namespace bgpsieve
