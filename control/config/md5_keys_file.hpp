// One file with many TCP-MD5 keys. Nothing of a line is ever printed, since any word of it may be a key.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "control/config/prefix_map.hpp"
#include "dataplane/packet/md5.hpp"

namespace bgpsieve {

struct Md5Keys {
  struct Line {
    size_t number = 0;
    std::optional<Prefix> address;  ///< Absent for a name.
    Md5Key key;
    bool ends_in_space = false;
  };

  std::vector<Line> lines;
  // Places in `lines`.
  PrefixMap<size_t> by_address;
  std::map<std::string, size_t> by_name;
};

/// Throws, naming the line.
Md5Keys parse_md5_keys(std::string_view text, const std::string& path);

}  // namespace bgpsieve
