// BGP messages from text that someone has pasted.
#pragma once

#include <string>
#include <vector>

#include "dataplane/bgp/context.hpp"

namespace bgpsieve {

struct PastedMessage {
  std::vector<uint8_t> octets;  ///< With a header, which may have been put back.
  std::string taken_for;
  /// For attributes alone, `octets` is an UPDATE with nothing else.
  Excerpt excerpt = Excerpt::whole;
  bool lacks_type = false;  ///< It ended with its Length, so the last of `octets` is made up.
};

struct Pasted {
  std::vector<PastedMessage> messages;
  std::vector<std::string> left_out;  ///< What is known to be no part of a message.
  std::vector<std::string> unread;    ///< Octets that may be part of one.
  std::vector<std::string> refusals;  ///< Why a dump could not be read. There is one if there is no message.

  /// Every octet is accounted for, and every Length is met. Nothing may be called valid otherwise.
  bool is_complete() const { return unread.empty() && refusals.empty(); }
};

Pasted read_pasted(std::string_view text, const Context& context = {});

}  // namespace bgpsieve
