// What a reload does not do, though the operator may expect it to.
#pragma once

#include "control/config/settings.hpp"

namespace bgpsieve {

/// The keys whose new values take a restart.
std::vector<std::string_view> keys_changed(const StartSettings& running, const StartSettings& wanted);
/// That there is no file to read, or which of its reloadable keys a flag overrides with another value.
std::vector<std::string> reload_warnings(const Flags& flags, const Settings& settings);
/// Throws if a file that had something in it is empty now. An editor or a full disk leaves such a file
/// behind, and it would be valid.
void refuse_emptied_files(const std::vector<ConfigFile>& before, const std::vector<ConfigFile>& now);

}  // namespace bgpsieve
