#pragma once

#include "dataplane/base/address.hpp"
#include "dataplane/base/time.hpp"

namespace bgpsieve {

/// A message from a router's own log, which comes whole and with part of its context.
struct LoggedMessage {
  Nanos time = 0;
  Address sender;
  Address receiver;
  uint32_t sender_as = 0;
  uint32_t receiver_as = 0;
  bool four_octet_as = false;
  bool add_path = false;
  bool is_table_entry = false;  ///< The message is made of a dump's entry, and was never sent.
  Bytes message;
};

}  // namespace bgpsieve
