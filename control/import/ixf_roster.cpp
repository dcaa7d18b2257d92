#include "control/import/ixf_roster.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

/// Stands for an id that the export leaves out, and that nothing else tells.
constexpr const char* kNoIxfId = "none";

/// Chooses among the exchanges, or among the VLANs of one.
class PlaceChooser {
 public:
  PlaceChooser(std::string_view noun, std::string_view flag, std::string IxfAddress::*id,
               const std::vector<IxfPlace>& declared, std::vector<IxfAddress>& addresses)
      : noun_(noun), flag_(flag), id_(id), addresses_(addresses) {
    for (const IxfPlace& place : declared) {
      if (!place.id.empty()) options_[place.id].place = &place;
    }
    for (const IxfAddress& address : addresses) {
      if (!(address.*id).empty()) options_[address.*id];
    }
    if (declared.size() == 1 && declared[0].id.empty() && options_.size() <= 1)
      options_[options_.empty() ? kNoIxfId : options_.begin()->first].place = declared.data();
    fill_in_ids();
    for (const IxfAddress& address : addresses)
      options_[address.*id].addresses += address.address && address.inactive_state.empty() ? 1 : 0;
  }

  /// Keeps the addresses at the chosen places. Returns one of those, if the export describes it.
  const IxfPlace* keep(const std::vector<std::string>& wishes) {
    std::set<std::string> ids;
    for (const std::string& wish : wishes) ids.insert(id_named(wish));
    if (wishes.empty()) {
      for (const auto& [id, option] : options_) {
        if (option.addresses != 0) ids.insert(id);
      }
      if (ids.size() > 1) fail(fmt::format("it has several {}s", noun_));
      if (ids.empty()) return nullptr;
    }
    std::erase_if(addresses_, [&](const IxfAddress& address) { return !ids.contains(address.*id_); });
    return options_[*ids.begin()].place;
  }

 private:
  struct Option {
    const IxfPlace* place = nullptr;
    size_t addresses = 0;
  };

  void fill_in_ids() {
    PrefixMap<std::string> lans;
    for (const auto& [id, option] : options_) {
      if (option.place == nullptr) continue;
      for (const Prefix& prefix : option.place->prefixes) lans.add(prefix, id);
      for (const IxfPlace& vlan : option.place->vlans) {
        for (const Prefix& prefix : vlan.prefixes) lans.add(prefix, id);
      }
    }
    const std::string otherwise = options_.size() == 1 ? options_.begin()->first : kNoIxfId;
    for (IxfAddress& address : addresses_) {
      if (!(address.*id_).empty()) continue;
      const auto* lan = address.address ? lans.longest({*address.address, 128}) : nullptr;
      address.*id_ = lan != nullptr ? lan->value : otherwise;
    }
  }

  std::string id_named(const std::string& wish) const {
    if (options_.contains(wish)) return wish;
    const auto is_wished = [&](const std::string& name) {
      return lower_case(name) == lower_case(tidy_name(wish));
    };
    std::vector<std::string> ids;
    for (const auto& [id, option] : options_) {
      if (option.place != nullptr && std::ranges::any_of(option.place->names, is_wished)) ids.push_back(id);
    }
    if (ids.size() != 1)
      fail(fmt::format("it has {} {} '{}'", ids.empty() ? "no" : "more than one", noun_,
                       printable(octets_of(wish))));
    return ids[0];
  }

  [[noreturn]] void fail(const std::string& why) const {
    std::string text = fmt::format("{}; choose with {}, by id or name:", why, flag_);
    for (const auto& [id, option] : options_) {
      const bool is_named = option.place != nullptr && !option.place->names.empty();
      text += fmt::format("\n  {}  {}(addresses: {})", id, is_named ? option.place->names[0] + "  " : "",
                          option.addresses);
    }
    throw std::runtime_error(text);
  }

  std::string_view noun_;
  std::string_view flag_;
  std::string IxfAddress::*id_;
  std::vector<IxfAddress>& addresses_;
  std::map<std::string, Option> options_;
};

void keep_chosen_addresses(IxfExport& all, const IxfChoice& choice) {
  const IxfPlace* exchange =
      PlaceChooser("exchange", "--exchange", &IxfAddress::exchange, all.exchanges, all.addresses)
          .keep(choice.exchange.empty() ? std::vector<std::string>() : std::vector{choice.exchange});
  const std::vector<IxfPlace> no_vlans;
  PlaceChooser("VLAN", "--vlan", &IxfAddress::vlan, exchange != nullptr ? exchange->vlans : no_vlans,
               all.addresses)
      .keep(choice.vlans);
}

void keep_usable_addresses(IxfExport& all, ImportRemarks& remarks) {
  std::erase_if(all.addresses, [&](const IxfAddress& found) {
    const std::string subject = fmt::format("{} of {}", found.text, all.members[found.member].label);
    if (!found.inactive_state.empty()) {
      remarks.add(fmt::format("skipped addresses of connections whose state is '{}'", found.inactive_state),
                  subject);
    } else if (!found.address) {
      remarks.add("skipped what is no usable address", subject);
    }
    return !found.inactive_state.empty() || !found.address;
  });
}

void keep_clients(IxfExport& all, const PrefixSet& routers, ImportRemarks& remarks) {
  std::erase_if(all.addresses, [&](const IxfAddress& found) {
    if (found.may_use_route_server || routers.covers({found.address.value_or(Address{}), 128})) return false;
    remarks.add("skipped addresses that do not use the route servers",
                fmt::format("{} of {}", found.text, all.members[found.member].label));
    return true;
  });
}

}  // namespace

ImportedPeers roster_of_export(IxfExport all, const IxfChoice& choice, PrefixSet routers,
                               ImportRemarks& remarks) {
  keep_chosen_addresses(all, choice);
  keep_usable_addresses(all, remarks);
  for (const IxfAddress& found : all.addresses) {
    if (found.is_route_server && found.address) routers.add({*found.address, 128});
  }
  if (choice.only_clients) keep_clients(all, routers, remarks);
  ImportedPeers roster;
  std::vector<std::vector<Address>> addresses(all.members.size());
  std::map<Address, size_t> owners;
  for (const IxfAddress& found : all.addresses) {
    const Address address = found.address.value_or(Address{});
    const auto [owner, is_new] = owners.try_emplace(address, found.member);
    if (is_new) {
      (routers.covers({address, 128}) ? roster.routers : addresses[found.member]).push_back(address);
    } else if (owner->second != found.member && !routers.covers({address, 128})) {
      remarks.add("skipped addresses that an earlier member has too",
                  fmt::format("{} of {} (kept for {})", to_string(address), all.members[found.member].label,
                              all.members[owner->second].label));
    }
  }
  for (size_t i = 0; i < all.members.size(); ++i) {
    const IxfMember& member = all.members[i];
    if (!member.has_address) remarks.add("skipped members without an address", member.label);
    if (addresses[i].empty()) continue;
    if (member.asn == 0) remarks.add("left `asn` out for members without a valid AS number", member.label);
    roster.peers.push_back({member.name, member.asn, std::move(addresses[i])});
  }
  return roster;
}

}  // namespace bgpsieve
