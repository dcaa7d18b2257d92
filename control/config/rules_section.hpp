#pragma once

#include <memory>

#include "control/config/toml_section.hpp"
#include "dataplane/bgp/rule_choices.hpp"

namespace bgpsieve {

/// The table `rules` within `parent`, or null if there is none. Throws on a choice that cannot work.
/// Each choice is also added to `given`.
std::shared_ptr<const RuleChoices> read_rule_choices(TomlSection& parent, std::vector<GivenKey>& given);

}  // namespace bgpsieve
