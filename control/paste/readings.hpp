// What a dump's octets may be, and how many of them each such thing needs. Whether the dump has that many is
// not judged here.
#pragma once

#include "control/paste/caption.hpp"
#include "control/paste/pasted.hpp"

namespace bgpsieve::paste {

struct Claim {
  enum End : uint8_t {
    by_length,  ///< A Length field says where it ends.
    by_text,    ///< It ends where the dump does, so only the text can show a cut.
  };

  PastedMessage message{};  ///< Of no use unless the size is met.
  size_t size = 0;
  End end = by_length;
  std::string shortfall{};  ///< What to say if the dump has fewer octets.
};

/// Where the first marker starts.
std::optional<size_t> find_marker(Bytes octets);

/// The messages that follow one another from the front. The last may need more octets than there are.
std::vector<Claim> claim_messages(Bytes octets, const std::string& taken_for, const Context& context);

/// The rival readings of octets without a marker: a message that lacks only that, a body, attributes, or a
/// logged NOTIFICATION's Data.
std::vector<Claim> claim_excerpt(Bytes octets, Dump::Form form, const Caption& caption,
                                 const Context& context);

/// The name of the header that fills the first `size` octets, or nothing.
std::string_view wrapper_of(const Dump& dump, size_t size);

/// Whether the octets could go on where a body seems to end.
bool may_be_more_routes(Bytes octets);

}  // namespace bgpsieve::paste
