#include "control/config/doubts.hpp"

#include <fmt/format.h>

#include <set>

#include "control/config/resolved_peers.hpp"
#include "control/text/first_few.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace {

using ResolvedPeers = std::vector<ResolvedPeer>;

bool is_as_named(const ResolvedPeer& resolved) { return resolved.peer.address == resolved.named.prefix; }

/// Counts peers, of which each may have several addresses, and names the first.
class DoubtedPeers {
 public:
  void add(const ResolvedPeer& resolved) {
    if (empty()) first_ = fmt::format("{} at {}", short_text(resolved.peer.address), resolved.named.place);
    peers_.insert(resolved.entry != nullptr ? static_cast<const void*>(resolved.entry) : &resolved);
  }
  bool empty() const { return peers_.empty(); }
  /// `1 peer (192.0.2.1 at FILE:7) acts`
  std::string with_verb(std::string_view singular, std::string_view plural) const {
    return peers_.size() == 1
               ? fmt::format("1 peer ({}) {}", first_, singular)
               : fmt::format("{} peers (such as {}) {}", grouped(peers_.size()), first_, plural);
  }

 private:
  std::set<const void*> peers_;
  std::string first_;
};

template <class Test>
DoubtedPeers peers_that(const ResolvedPeers& peers, Test test) {
  DoubtedPeers found;
  for (const ResolvedPeer& resolved : peers) {
    if (test(resolved)) found.add(resolved);
  }
  return found;
}

bool says_what_absence_does(const GivenKey& given) {
  return given.value == "false" || given.value == "0" || given.value == R"("")" ||
         (given.value == "[]" && given.key != "allow_attributes");
}

/// Whether `inner` goes without this key of a covering entry, though neither it nor its group says so.
bool drops_silently(const ResolvedPeer& inner, const GivenKey& key, const Settings& settings) {
  if (key.key == "md5_key_file" && inner.key_line != nullptr) return false;
  const PeerKeys::Origin instead = inner.keys->origin_of(key.key);
  if (instead.given != nullptr)
    return instead.section == settings.defaults.get() && instead.given->value != key.value;
  if (key.key == "mode") return lower_case(key.value) != fmt::format("\"{}\"", to_string(settings.mode));
  return !says_what_absence_does(key);
}

void doubt_dropped_keys(const Settings& settings, const ResolvedPeers& peers,
                        std::vector<std::string>& doubts) {
  PrefixMap<const ResolvedPeer*> entries;
  for (const ResolvedPeer& resolved : peers) {
    if (resolved.entry != nullptr && is_as_named(resolved)) entries.add(resolved.peer.address, &resolved);
  }
  DoubtedPeers losers;
  std::set<std::string> keys;
  std::set<const ResolvedPeer*> outers;
  for (const ResolvedPeer& inner : peers) {
    const auto* outer =
        is_as_named(inner) ? entries.longest(inner.peer.address, inner.peer.address.bits) : nullptr;
    if (outer == nullptr) continue;
    for (const PeerKeys::Origin& origin : outer->value->keys->origins()) {
      if (!drops_silently(inner, *origin.given, settings)) continue;
      losers.add(inner);
      keys.insert(fmt::format("`{}`", origin.given->key));
      outers.insert(outer->value);
    }
  }
  if (losers.empty()) return;
  std::vector<std::string> prefixes;
  prefixes.reserve(outers.size());
  for (const ResolvedPeer* outer : outers)
    prefixes.push_back(fmt::format("{} at {}", to_string(outer->peer.address), outer->named.place));
  doubts.push_back(
      fmt::format("{} get {} from the entry for {}, since only the longest match applies; put what all share "
                  "in [defaults]",
                  losers.with_verb("does not", "do not"), first_few({keys.begin(), keys.end()}, 6),
                  first_few(prefixes, 2)));
}

void doubt_key_lines(const Settings& settings, const ResolvedPeers& peers, std::vector<std::string>& doubts) {
  const Md5Keys& keys = settings.md5_keys;
  const PrefixSet routers(without_places(settings.routers));
  std::vector<bool> matches(keys.lines.size());
  for (const ResolvedPeer& resolved : peers) {
    const Peer& peer = resolved.peer;
    if (routers.covers(peer.address)) continue;
    if (!peer.name.empty() && keys.by_name.contains(peer.name)) matches[keys.by_name.at(peer.name)] = true;
    for (const auto* line = keys.by_address.longest(peer.address); line != nullptr;
         line = keys.by_address.longest(peer.address, line->prefix.bits))
      matches[line->value] = true;
  }
  const auto doubt_lines = [&](std::string_view what, auto test) {
    std::vector<std::string> numbers;
    for (size_t i = 0; i < keys.lines.size(); ++i) {
      if (test(i)) numbers.push_back(std::to_string(keys.lines[i].number));
    }
    if (numbers.empty()) return;
    const std::string first = numbers[0];
    numbers.erase(numbers.begin());
    doubts.push_back(fmt::format("{}:{}: this key {}{}", settings.md5_keys_file, first, what,
                                 numbers.empty() ? "" : "; likewise at line " + first_few(numbers, 5)));
  };
  doubt_lines("matches no peer", [&](size_t i) { return !matches[i]; });
  doubt_lines("ends in white space, which counts as part of it",
              [&](size_t i) { return keys.lines[i].ends_in_space; });
}

void doubt_peers_among_routers(const Settings& settings, const ResolvedPeers& peers,
                               std::vector<std::string>& doubts) {
  const PrefixSet routers(without_places(settings.routers));
  const DoubtedPeers own = peers_that(peers, [&](const ResolvedPeer& resolved) {
    return is_as_named(resolved) && routers.covers(resolved.peer.address);
  });
  if (!own.empty())
    doubts.push_back(own.with_verb("lies", "lie") + " in `routers`, whose addresses are never peers");
}

void doubt_modes(const Settings& settings, const ResolvedPeers& peers, std::vector<std::string>& doubts) {
  const DoubtedPeers with_own_mode = peers_that(peers, [](const ResolvedPeer& resolved) {
    return resolved.keys->mode.value_or(Mode::monitor) != Mode::monitor;
  });
  if (settings.as_if) {
    if (settings.mode_in_file != Mode::monitor || !with_own_mode.empty())
      doubts.push_back(fmt::format(
          "this is a dry run (as if {}), which overrides {}: nothing is acted on", to_string(*settings.as_if),
          settings.mode_in_file != Mode::monitor ? fmt::format("mode {}", to_string(settings.mode_in_file))
                                                 : "the peers' own modes"));
  } else if (settings.monitors_all) {
    if (!with_own_mode.empty())
      doubts.push_back(with_own_mode.with_verb("has", "have") + " a `mode` that --mode monitor overrides");
  } else if (settings.mode == Mode::monitor) {
    const DoubtedPeers acting = peers_that(peers, [](const ResolvedPeer& one) { return one.peer.guarded; });
    if (!acting.empty())
      doubts.push_back(fmt::format(
          "the top-level mode is monitor, but {}, by the `mode` of an entry, a group or [defaults]",
          acting.with_verb("still acts", "still act")));
  }
}

void doubt_locals(const Settings& settings, const ResolvedPeers& peers, std::vector<std::string>& doubts) {
  const DoubtedPeers unmatched = peers_that(peers, [](const ResolvedPeer& resolved) {
    const Peer& peer = resolved.peer;
    return peer.guarded && peer.local && peer.local->network.is_v4() != peer.address.network.is_v4();
  });
  if (!unmatched.empty())
    doubts.push_back(
        unmatched.with_verb("has", "have") +
        " an address that is never acted on, since `local` is of the other family; give it one of each");

  std::vector<const Peer*> open;
  PrefixSet told;
  for (const ResolvedPeer& resolved : peers) {
    const Peer& peer = resolved.peer;
    const auto lies_within = [&](const PlacedPrefix& router) { return covers(peer.address, router.prefix); };
    if (!peer.guarded || peer.local || peer.address.bits == 128 ||
        (!is_as_named(resolved) && told.covers(peer.address)) ||
        std::ranges::any_of(settings.routers, lies_within))
      continue;
    told.add(peer.address);
    open.push_back(&peer);
  }
  if (open.empty()) return;
  std::vector<std::string> others;
  for (const Peer* peer : std::span(open).subspan(1)) others.push_back(to_string(peer->address));
  doubts.push_back(fmt::format(
      "peer {} has no `local`, so if your own router lies in that prefix, {} {} on its announcements too; "
      "name it "
      "in `routers`{}",
      to_string(open[0]->address), to_string(open[0]->mode.value_or(settings.mode)),
      settings.as_if ? "would act" : "acts", others.empty() ? "" : "; likewise for " + first_few(others, 3)));
}

/// A dry run without peers covers every sender, so it looks as if it had tried the defaults.
void doubt_unused_defaults(const Settings& settings, const ResolvedPeers& peers,
                           std::vector<std::string>& doubts) {
  if (!settings.as_if || !peers.empty() || settings.defaults->own.empty()) return;
  doubts.push_back(
      fmt::format("{}: this dry run leaves [defaults] out, since they apply only to peers; add a [[peer]] "
                  "for the senders' prefix",
                  settings.defaults->own.front().place));
}

std::vector<std::string> file_doubts(const Settings& settings, const ResolvedPeers& peers) {
  std::vector<std::string> doubts = settings.remarks;
  doubt_dropped_keys(settings, peers, doubts);
  doubt_key_lines(settings, peers, doubts);
  doubt_peers_among_routers(settings, peers, doubts);
  doubt_unused_defaults(settings, peers, doubts);
  return doubts;
}

}  // namespace

std::vector<std::string> doubts_about_files(const Settings& settings) {
  return file_doubts(settings, resolve_peers(settings));
}

std::vector<std::string> doubts_about(const Settings& settings) {
  const ResolvedPeers peers = resolve_peers(settings);
  std::vector<std::string> doubts = file_doubts(settings, peers);
  doubt_modes(settings, peers, doubts);
  doubt_locals(settings, peers, doubts);
  return doubts;
}

}  // namespace bgpsieve
