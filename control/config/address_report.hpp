// What applies to one address, and from which line.
#pragma once

#include "control/config/settings.hpp"
#include "control/report/json.hpp"

namespace bgpsieve {

/// `address`, `role`, and under `keys` the `value`, `place` and `from` of each. It has no MD5 key.
Json address_report(const Settings& settings, const Flags& flags, const Address& address);
std::string render_address_report(const Json& report);

}  // namespace bgpsieve
