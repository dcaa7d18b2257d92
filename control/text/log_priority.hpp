// Priorities for what goes to systemd's journal by way of standard error.
#pragma once

#include <string_view>

namespace bgpsieve {

bool goes_to_journal(int descriptor);
/// If standard error is the journal, marks each later line on it as a warning, DPDK's too. Call it before any
/// thread starts.
void mark_priorities_for_journal();
/// Like warn(), for what kept a job from being done.
void report_error(std::string_view message);

}  // namespace bgpsieve
