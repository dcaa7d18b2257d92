#pragma once

#include "control/config/resolved_peers.hpp"
#include "control/report/rule_names.hpp"
#include "dataplane/dpdk/steering.hpp"

namespace bgpsieve {

enum class Purpose : uint8_t { run, check };

/// Reads the keys and compiles the signatures, which get their ids from `names`. Throws, naming the place.
std::shared_ptr<const Policy> build_policy(const Settings& settings, RuleNames& names, Purpose purpose);

/// Throws if `run` could not start from these settings, on any host.
void check_runnable(const Settings& settings);
void check_links(const std::vector<LinkSpec>& links);
std::vector<SignatureSettings> with_rule_ids(std::vector<SignatureSettings> entries, RuleNames& names);
/// Of entries that have their ids. Null for none. Throws BadSignature, naming the place.
std::shared_ptr<const Signatures> compile_signatures(const std::vector<SignatureSettings>& entries);
Steering steering_for(const Settings& settings);

}  // namespace bgpsieve
