// Octets that are not written as plain hex: strings with escapes, base64, and odd words.
#pragma once

#include <string>

namespace bgpsieve::paste {

struct Decoded {
  size_t size = 0;  ///< In the text. Zero if there is none at its front.
  std::string octets{};
  std::string_view defect{};  ///< Why some of its octets are not known.
};

/// A string counts if it has escapes of octets or a `b` in front, or if it `goes_on` from one that does.
Decoded read_string(std::string_view text, bool goes_on);

/// A word with a marker is a message, whatever else it has: a name in front, or marks between its groups.
Decoded read_marked_word(std::string_view word);

/// Any word could be base64, so it must hold a marker, start with zeros as a body does, or be `named` as
/// data.
Decoded read_base64(std::string_view text, bool named);

/// Undoes what JSON has done to a string or to base64 that was printed into it.
std::string without_outer_escapes(std::string_view text);

}  // namespace bgpsieve::paste
