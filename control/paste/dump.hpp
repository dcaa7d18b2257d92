// Runs of octets among the tokens, and the two ways to find them. Neither says what the octets are.
#pragma once

#include "control/paste/tokens.hpp"

namespace bgpsieve::paste {

struct Dump {
  enum Form : uint8_t {
    number,  ///< It could as well be a count, a date or a hash.
    rows,    ///< Hex, among other words.
    bare,    ///< Hex that has its lines to itself.
    literal,
  };

  Form form = number;
  size_t first = 0;  ///< Its first token.
  size_t end = 0;    ///< Behind its last.
  size_t line = 0;   ///< Its first, counted from one.
  std::vector<uint8_t> octets{};
  std::vector<size_t> row_starts{};
  size_t word_size = 1;          ///< In octets, if it is printed in words of one size.
  size_t first_offset = 0;       ///< As printed before its first row.
  bool is_decimal = false;       ///< Each of its words could be a number, as in an AS path.
  bool may_lack_length = false;  ///< A word that was taken for a column could be part of a header.
  std::string defect{};          ///< Why some of its octets are not known.
};

/// Arrays and strings, as programs print them and as source code has them.
std::vector<Dump> find_literals(const Tokens& tokens);

/// All hex outside the `literals`.
std::vector<Dump> find_rows(const Tokens& tokens, const std::vector<Dump>& literals);

}  // namespace bgpsieve::paste
