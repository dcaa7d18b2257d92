#pragma once

#include <string>
#include <vector>

#include "dataplane/engine/file_engine.hpp"

namespace bgpsieve {

/// A sentence for each, to follow the file's name.
std::vector<std::string> remarks_on(const FileNotes& notes);

}  // namespace bgpsieve
