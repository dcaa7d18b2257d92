// `incident` events as text for people.
#pragma once

#include "control/report/json.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {

/// A row for each of the first `rows`.
Table incident_table(const Json& incidents, size_t rows = SIZE_MAX);
std::string render_incident(const Json& incident, const Palette& palette);
/// That table, and the first few in full.
std::string render_incidents(const Json& incidents, const Palette& palette);
/// What to send the originator's operators. It names no other peer's sessions. `verdict` may be empty.
std::string letter_about(const Json& incident, const std::string& verdict);
/// The first few of these rows by named_peer(), and how many more there are.
std::string list_of_peers(const Json& rows, size_t most = 10);

}  // namespace bgpsieve
