// Octets that are written as characters: strings with escapes, and base64.
#pragma once

#include <string>

namespace bgpsieve::paste {

struct Decoded {
  size_t size = 0;  ///< In the text. Zero if there is none at its front.
  std::string octets{};
  bool is_cut = false;  ///< It has no end, or ends in dots.
};

/// A string counts if it has escapes of octets or a `b` in front, or if it `goes_on` from one that does.
Decoded read_string(std::string_view text, bool goes_on);

/// Any word could be base64, so it must hold a marker, start with zeros as a body does, or be `named` as
/// data.
Decoded read_base64(std::string_view text, bool named);

/// Undoes what JSON has done to a string or to base64 that was printed into it.
std::string without_outer_escapes(std::string_view text);

}  // namespace bgpsieve::paste
