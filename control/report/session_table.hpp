// `session_status` events as text for people.
#pragma once

#include "control/report/json.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {

/// Two rows for each session, for what each end sends. Below them, why each that has failed did so.
std::string render_sessions(const Json& sessions, const Palette& palette);

}  // namespace bgpsieve
