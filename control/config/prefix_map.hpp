#pragma once

#include <map>
#include <set>
#include <vector>

#include "dataplane/base/address.hpp"

namespace bgpsieve {

inline bool covers(const Prefix& outer, const Prefix& inner) {
  return outer.bits <= inner.bits && outer.contains(inner.network);
}

/// Finds the prefixes that cover another, in one look-up for each length in use.
template <class Value>
class PrefixMap {
 public:
  struct Entry {
    Prefix prefix;
    Value value;
  };

  /// An earlier value of that prefix stays, and is returned. Otherwise null.
  const Value* add(const Prefix& prefix, Value value) {
    lengths_.insert(prefix.bits);
    const auto [at, is_new] = entries_.try_emplace({prefix.network, prefix.bits}, Entry{prefix, value});
    return is_new ? nullptr : &at->second.value;
  }

  /// The longest that covers `inner`, and is shorter than `below` bits. Null if there is none.
  const Entry* longest(const Prefix& inner, unsigned below = 129) const {
    for (const uint8_t bits : lengths_) {
      if (bits > inner.bits || bits >= below) continue;
      const auto found = entries_.find({inner.network.masked(bits), bits});
      if (found != entries_.end() && covers(found->second.prefix, inner)) return &found->second;
    }
    return nullptr;
  }

 private:
  std::map<std::pair<Address, uint8_t>, Entry> entries_;
  std::set<uint8_t, std::greater<>> lengths_;
};

class PrefixSet {
 public:
  PrefixSet() = default;
  explicit PrefixSet(const std::vector<Prefix>& prefixes) {
    for (const Prefix& prefix : prefixes) add(prefix);
  }

  /// False if it was there already.
  bool add(const Prefix& prefix) { return prefixes_.add(prefix, true) == nullptr; }
  /// Whether one of at least so many bits covers `inner`.
  bool covers(const Prefix& inner, unsigned least_bits = 0) const {
    const auto* found = prefixes_.longest(inner);
    return found != nullptr && found->prefix.bits >= least_bits;
  }

 private:
  PrefixMap<bool> prefixes_;
};

}  // namespace bgpsieve
