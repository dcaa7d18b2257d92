#pragma once

#include "control/config/settings.hpp"
#include "control/config/toml_section.hpp"

namespace bgpsieve {

/// `routers`, [defaults], and each [[group]] and [[peer]]. `settings` has its [rules] already.
void read_peer_sections(TomlSection& top, Settings& settings);

}  // namespace bgpsieve
