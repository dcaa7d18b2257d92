// What the words around a dump say about it.
#pragma once

#include "control/paste/dump.hpp"
#include "dataplane/bgp/rules.hpp"

namespace bgpsieve::paste {

struct Caption {
  std::string label{};                 ///< The few words before it, in lower case, each with a space behind.
  std::optional<size_t> size{};        ///< As in `8 bytes` or `(54)` just before it.
  std::vector<size_t> sizes_nearby{};  ///< All that its line gives, or the line that announces it.
  bool shows_cut = false;              ///< By dots, a word that says so, or a bracket that stays open.
  std::optional<ErrorCode> error{};    ///< The NOTIFICATION whose Data it is.
  bool error_is_in_other_line = false;

  bool names_octets() const { return size || error || holds(label, "data") || holds(label, "attr"); }
};

Caption caption_of(const Dump& dump, const Tokens& tokens);

/// By `3/5`, by `code 3` and `subcode 5` in any spelling, or as BIRD has it: `Received: Bad peer AS`.
std::optional<ErrorCode> error_named_in(std::span<const Token> line);

}  // namespace bgpsieve::paste
