// Messages made around a part of one, so that the rulebook can judge the part.
#pragma once

#include <vector>

#include "dataplane/bgp/message_layout.hpp"
#include "dataplane/bgp/rules.hpp"

namespace bgpsieve {

inline std::vector<uint8_t> message_with(uint8_t message_type, Bytes body) {
  std::vector<uint8_t> message(kHeaderSize + body.size());
  put(put_header(message.data(), message.size(), message_type), body);
  return message;
}

/// The attributes start at kMinUpdateSize. Judge it as Excerpt::attributes.
inline std::vector<uint8_t> update_of(Bytes attributes) {
  std::vector<uint8_t> body(kMinUpdateSize - kHeaderSize);
  put16(&body[2], attributes.size());
  body.insert(body.end(), attributes.begin(), attributes.end());
  return message_with(type::update, body);
}

/// RFC 4271 6.3. Many routers send the attribute for a malformed list or path too.
inline bool data_is_attribute(ErrorCode error) {
  constexpr uint8_t kUpdateError = 3, kMissingAttribute = 3, kInvalidNetwork = 10;
  return error.code == kUpdateError && error.subcode != kMissingAttribute && error.subcode != kInvalidNetwork;
}

}  // namespace bgpsieve
