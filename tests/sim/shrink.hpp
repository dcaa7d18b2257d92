// Cuts a failing schedule down to what its failure needs, so that its trace can be read.
#pragma once

#include "tests/sim/schedule.hpp"

namespace bgpsieve::sim {

/// Empty if both promises hold.
std::string promise_broken_by(const Schedule& schedule);
/// It breaks the same promise, and no word of its text can go.
Schedule shrunk(const Schedule& schedule);

}  // namespace bgpsieve::sim
