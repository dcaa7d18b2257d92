// What can be read off a signature's text: a cheap test that every match must pass, and the Hyperscan form
// of an AS-path expression.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace bgpsieve {

/// The longest run of octets that every match of `pattern` holds. Empty if no useful one is evident.
std::string required_literal(std::string_view pattern);

/// The pattern that matches just these octets.
std::string pattern_for_octets(std::string_view octets);

/// AS numbers of which every path that matches `expression` holds one. Empty if no short list is evident.
std::vector<uint32_t> required_as_numbers(std::string_view expression);

/// In a message 0x0a is an octet like any other, so `$` must not match before a final one, as PCRE's does.
std::string with_strict_end(std::string_view pattern);

/// A path's text is padded with these, so that `^`, `$` and `_` can each consume one and still stand side by
/// side, as in `^65001_[0-9]*$`.
inline constexpr char kPathStart = '\x02';
inline constexpr char kPathEnd = '\x03';
inline constexpr size_t kPathPadding = 8;

/// From a router's AS-path expression to a pattern over padded text.
std::string translate_path_expression(std::string_view expression);

}  // namespace bgpsieve
