// The peers and routers that an import has found, in a form that always loads.
#pragma once

#include <map>

#include "control/config/prefix_map.hpp"
#include "control/report/json.hpp"

namespace bgpsieve {

struct ImportedPeer {
  std::string name;  ///< As tidy_name() leaves it. Empty if there is none.
  uint32_t asn = 0;  ///< Zero: not known.
  std::vector<Address> addresses;
};

struct ImportedPeers {
  std::vector<ImportedPeer> peers;  ///< Each has an address, and no address is there twice.
  std::vector<Address> routers;
};

/// Gathers what was skipped or guessed, for one line of each kind.
class ImportRemarks {
 public:
  void add(const std::string& kind, const std::string& subject) { subjects_[kind].push_back(subject); }
  std::vector<std::string> lines() const;

 private:
  std::map<std::string, std::vector<std::string>> subjects_;
};

/// A valid name, or an empty one: on one line, without what could steer a terminal, and not too long.
std::string tidy_name(std::string_view text);

/// `group` is empty for none.
std::string roster_toml(const ImportedPeers& roster, const std::string& group);
std::vector<Json> roster_events(const ImportedPeers& roster, const std::string& group);

}  // namespace bgpsieve
