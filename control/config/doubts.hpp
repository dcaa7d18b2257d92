// What may be meant, but is more likely a mistake. Each doubt is one line, however many peers it is about.
#pragma once

#include "control/config/settings.hpp"

namespace bgpsieve {

/// Those that matter to `check` too.
std::vector<std::string> doubts_about_files(const Settings& settings);
/// All of them. `run` warns of them at the start, and at each reload.
std::vector<std::string> doubts_about(const Settings& settings);

}  // namespace bgpsieve
