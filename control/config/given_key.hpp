#pragma once

#include <string>

namespace bgpsieve {

/// A key as a file has it, to tell the operator where a setting comes from.
struct GivenKey {
  std::string key;    ///< A rule's choice is `rules.ID`.
  std::string value;  ///< In JSON.
  std::string place;  ///< `file:line`
};

}  // namespace bgpsieve
