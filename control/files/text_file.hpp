// Small files that are read whole.
#pragma once

#include <string>

#include "control/files/source.hpp"

namespace bgpsieve {

/// `-` is standard input. Throws, naming the file, if it cannot be read or has more than `most` octets.
std::string read_file(const std::string& path, size_t most);

/// As UTF-8 with LF line ends, whatever byte-order mark and line ends an editor saved it with.
std::string read_text_file(const std::string& path, size_t most);

// The two steps of that. They throw FileError.
std::string read_all(Source& source, size_t most);
std::string as_plain_text(std::string raw);

}  // namespace bgpsieve
