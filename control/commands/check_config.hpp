#pragma once

#include "control/config/settings.hpp"

namespace bgpsieve {

/// What `run --check-config` prints of settings that are valid.
void report_checked(const Settings& settings, const Flags& flags);

}  // namespace bgpsieve
