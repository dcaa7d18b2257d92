// The worker runs whose instructions callgrind counts, for counts.py.
#pragma once

#include "perf/workload.hpp"

namespace bgpsieve::perf {

/// Calls count_mark() before and after each counted run, and prints a line of JSON about it.
void play_for_callgrind(const Workload& workload);

/// Under callgrind the workers' clock moves with the frames alone, or its slowness would set off the guard's
/// timers. Otherwise this does nothing.
void count_frames_on_clock(size_t frames);

}  // namespace bgpsieve::perf
