// Events as text for people.
#pragma once

#include "control/report/json.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {

std::string render_event(const Json& event, const Palette& palette);

/// What is wrong, and what the RFC asks: the part of a finding that `explain` shares.
std::string render_verdict(const Json& finding, const Palette& palette);

/// From the `errors` of a summary, most frequent first, and at most `rows` of them.
Table error_class_table(const Json& errors, size_t rows = SIZE_MAX);
/// It leaves out the operator's own routers.
Table worst_peer_table(const Json& errors, size_t rows);
/// Without a line end. Empty if they have sent none.
std::string own_findings_line(const Json& errors);
/// All three.
std::string render_errors(const Json& errors, size_t peers, const Palette& palette);
/// From a summary. Empty outside a dry run.
std::string dry_run_line(const Json& counters);

}  // namespace bgpsieve
