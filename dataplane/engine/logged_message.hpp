#pragma once

#include <map>
#include <set>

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

/// The ways in which a record's subtype can be wrong about its message.
enum class Mislabel : uint8_t { has_path_ids, lacks_path_ids, has_four_octet_as, has_two_octet_as };
/// The senders whose records were so.
using Mislabelled = std::map<Mislabel, std::set<Address>>;

}  // namespace bgpsieve
