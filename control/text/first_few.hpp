#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <vector>

namespace bgpsieve {

/// `a, b, c and 497 more`
inline std::string first_few(const std::vector<std::string>& items, size_t most) {
  if (items.size() <= most) return fmt::format("{}", fmt::join(items, ", "));
  return fmt::format("{} and {} more",
                     fmt::join(items.begin(), items.begin() + static_cast<ptrdiff_t>(most), ", "),
                     items.size() - most);
}

}  // namespace bgpsieve
