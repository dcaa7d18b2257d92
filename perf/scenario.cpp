#include "perf/scenario.hpp"

#include <fmt/format.h>

#include <random>

#include "tests/support/rig.hpp"

namespace bgpsieve::perf {
namespace {

/// 400 AS-path expressions, 300 on communities, and 300 on whole messages. None matches real routes.
std::shared_ptr<const Signatures> thousand_signatures() {
  std::mt19937 random(1000);
  const auto octets = [&](int count) {
    std::string text;
    while (count-- > 0) text += fmt::format("\\x{:02x}", random() % 256);
    return text;
  };
  std::vector<Signature> list(1000);
  for (size_t i = 0; i < list.size(); ++i) {
    Signature& signature = list[i];
    const uint64_t asn = 4200000000 + random() % 90000000;
    signature.rule = RuleId::at(kRules.size() + i);
    signature.subject = i < 400   ? Signature::Subject::as_path
                        : i < 700 ? Signature::Subject::attribute
                                  : Signature::Subject::message;
    signature.attribute = i % 2 == 0 ? attr::communities : attr::large_communities;
    if (i < 400) {
      signature.pattern = i % 4 == 0   ? fmt::format("_{}[0-9]_", asn / 10)
                          : i % 4 == 1 ? fmt::format("^[0-9]+_{}$", asn)
                                       : fmt::format("_{}_", asn);
    } else {
      signature.pattern =
          i < 700 ? "^(....)*" + octets(8) : fmt::format("{}.{{0,8}}{}[\\x00-\\x7f]", octets(6), octets(2));
    }
  }
  return std::make_shared<Signatures>(std::move(list));
}

}  // namespace

Md5Key Scenario::key() const { return has_md5 ? Md5Key(test::hex("62656e63686d61726b")) : Md5Key(); }

std::shared_ptr<const Policy> Scenario::policy() const {
  auto made = std::make_shared<Policy>();
  made->ports.add(as_transit ? kBgpPort + 1 : kBgpPort);
  made->mode = mode;
  made->events_per_second = 10;
  made->event_burst = 100;
  if (mode != Mode::monitor)
    made->peers = PeerTable(
        {Peer{.address = {test::address("100.64.0.0"), 106}, .local = {}, .rules = {}, .key = key()}});
  if (signatures) made->signatures = thousand_signatures();
  return made;
}

}  // namespace bgpsieve::perf
