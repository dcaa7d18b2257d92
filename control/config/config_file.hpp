#pragma once

#include "control/config/settings.hpp"

namespace bgpsieve {

/// Sets what the TOML file and those that it includes name, and leaves the rest.
void read_config_file(const std::string& path, Settings& settings);

}  // namespace bgpsieve
