#include "control/import/ixf_export.hpp"

#include <fmt/format.h>

#include "control/import/loose_json.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr std::array kIxfFamilies{"ipv4", "ipv6"};
/// The schema leaves the words open.
constexpr std::array<std::string_view, 7> kIxfStatesInUse{"",   "active", "connected", "operational",
                                                          "up", "live",   "production"};

IxfPlace read_ixf_place(const LooseJson& object, const char* id_key) {
  IxfPlace place;
  place.id = tidy_name(loose_text(object, id_key));
  for (const char* key : {"shortname", "name"}) {
    if (std::string name = tidy_name(loose_text(object, key)); !name.empty())
      place.names.push_back(std::move(name));
  }
  return place;
}

std::optional<Prefix> read_ixf_lan(const LooseJson& lan) {
  const std::string network = loose_text(lan, "prefix");
  try {
    return parse_prefix(
        network.find('/') != std::string::npos ? network : network + '/' + loose_text(lan, "mask_length"),
        PrefixOf::link);
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

IxfPlace read_ixf_exchange(const LooseJson& object) {
  IxfPlace exchange = read_ixf_place(object, "ixp_id");
  for (const LooseJson* entry : loose_list(object, "vlan")) {
    IxfPlace& vlan = exchange.vlans.emplace_back(read_ixf_place(*entry, "id"));
    for (const char* family : kIxfFamilies) {
      for (const LooseJson* lan : loose_list(*entry, family)) {
        if (const std::optional<Prefix> prefix = read_ixf_lan(*lan)) vlan.prefixes.push_back(*prefix);
      }
    }
  }
  return exchange;
}

/// Version 0.7 has `service_type`, and 1.0 `services`.
bool offers_route_server(const LooseJson& entry) {
  const auto is_route_server = [](const LooseJson* service) {
    return lower_case(service->is_object() ? loose_text(*service, "type") : loose_text(*service)) ==
           "ixrouteserver";
  };
  return std::ranges::any_of(loose_list(entry, "service_type"), is_route_server) ||
         std::ranges::any_of(loose_list(entry, "services"), is_route_server);
}

std::optional<Address> usable_ixf_address(const std::string& text) {
  if (text.find('\0') != std::string::npos) return std::nullopt;
  const std::optional<Address> address = parse_address(text.substr(0, text.find_first_of("/%")));
  const auto is_set = [](uint8_t octet) { return octet != 0; };
  return address && std::ranges::any_of(address->wire(), is_set) ? address : std::nullopt;
}

/// `common` has all but the address.
void read_ixf_vlan(const LooseJson& vlan, const IxfAddress& common, std::vector<IxfAddress>& addresses) {
  for (const char* family : kIxfFamilies) {
    for (const LooseJson* entry : loose_list(vlan, family)) {
      for (const LooseJson* value : entry->is_object() ? loose_list(*entry, "address") : std::vector{entry}) {
        const std::string text = loose_text(*value);
        if (text.empty()) continue;
        IxfAddress& found = addresses.emplace_back(common);
        found.vlan = tidy_name(loose_text(vlan, "vlan_id"));
        found.text = tidy_name(text);
        found.address = usable_ixf_address(text);
        found.is_route_server = common.is_route_server || offers_route_server(*entry);
        found.may_use_route_server = !loose_denial(*entry, "routeserver");
      }
    }
  }
}

void read_ixf_member(const LooseJson& object, IxfExport& all) {
  IxfAddress common;
  common.member = all.members.size();
  // Up to version 0.6.
  common.is_route_server = lower_case(loose_text(object, "member_type")) == "routeserver" ||
                           lower_case(loose_text(object, "type")) == "routeserver";
  const size_t known = all.addresses.size();
  for (const LooseJson* connection : loose_list(object, "connection_list")) {
    common.exchange = tidy_name(loose_text(*connection, "ixp_id"));
    const std::string state = lower_case(tidy_name(loose_text(*connection, "state")));
    common.inactive_state = std::ranges::find(kIxfStatesInUse, state) != kIxfStatesInUse.end() ? "" : state;
    for (const LooseJson* vlan : loose_list(*connection, "vlan_list"))
      read_ixf_vlan(*vlan, common, all.addresses);
  }

  IxfMember& member = all.members.emplace_back();
  member.has_address = all.addresses.size() != known;
  member.asn = parse_as_number(loose_text(object, "asnum")).value_or(0);
  member.name = tidy_name(loose_text(object, "name"));
  if (member.name.empty() && member.asn != 0) member.name = fmt::format("AS{}", member.asn);
  member.label = member.name.empty() ? fmt::format("member {}", all.members.size()) : member.name;
}

}  // namespace

IxfExport read_ixf_export(std::string_view text) {
  const LooseJson document = parse_loose_json(text);
  if (!document.is_object() || !document.contains("member_list"))
    throw std::runtime_error("it is JSON, but no IX-F member export: it has no `member_list`");
  IxfExport all;
  for (const LooseJson* exchange : loose_list(document, "ixp_list"))
    all.exchanges.push_back(read_ixf_exchange(*exchange));
  for (const LooseJson* member : loose_list(document, "member_list")) read_ixf_member(*member, all);
  return all;
}

}  // namespace bgpsieve
