// The files of a configuration: the one that --config names, and those that it includes.
#pragma once

#include <deque>

#include "control/config/settings.hpp"
#include "control/config/toml_section.hpp"

namespace bgpsieve {

/// Each file once, and before those that it includes. Adds to the `files` and `remarks` of `settings`.
std::deque<toml::table> parse_with_includes(const std::string& path, Settings& settings);

}  // namespace bgpsieve
