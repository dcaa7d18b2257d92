#include "control/text/names.hpp"

#include <fmt/format.h>

#include "dataplane/bgp/attributes.hpp"
#include "dataplane/bgp/notification.hpp"

namespace bgpsieve {

std::string_view reason_for(Restraint restraint) {
  switch (restraint) {
    case Restraint::monitor_mode: return "the inspector is in monitor mode, at least for this peer";
    case Restraint::tap: return "the session is seen on a tap";
    case Restraint::not_a_peer: return "the sender is not a configured peer";
    case Restraint::labelled: return "the session travels under MPLS labels, and may be somebody else's";
    case Restraint::tcp_ao: return "the session uses TCP-AO, which the inspector cannot verify or sign";
    case Restraint::ipsec_ah: return "the session uses IPsec AH, which the inspector cannot verify or sign";
    case Restraint::one_direction:
      return "one end does not answer through the inspector; its direction may take another path";
    case Restraint::no_buffer: return "a table or buffer has run out; raise the [limits]";
    case Restraint::md5_without_key:
      return "the session uses TCP-MD5, and no md5_key_file is configured for it";
    case Restraint::md5_wrong_key:
      return "the session uses TCP-MD5, and the configured key does not verify its segments";
    case Restraint::unsynchronized:
      return "the inspector has not yet seen both ends agree on their sequence numbers";
    case Restraint::guessed: return "the verdict rests on an inferred context or message boundary";
    case Restraint::already_released: return "the message had gone on before its verdict";
    case Restraint::no_rewrite: return "no rewrite of the same length exists";
    case Restraint::left_to_router: return "shield cannot repair this message, and leaves it to the router";
    case Restraint::standstill:
      return "the router took nothing for 1.5 s though it had room, so the guard became a wire";
    case Restraint::narrow_window: return "the router's window is too small to hold the message back";
    case Restraint::none: break;
  }
  return {};
}

std::string_view meaning_of(Disposition disposition) {
  switch (disposition) {
    case Disposition::session_reset: return "send a NOTIFICATION and close the session";
    case Disposition::treat_as_withdraw: return "withdraw the message's routes, and keep the session";
    case Disposition::ignore_route: return "ignore the route, and keep the session";
    case Disposition::attribute_discard: return "drop the attribute, and keep the route";
    case Disposition::log: return "log it";
    case Disposition::accept: break;
  }
  return "accept the message";
}

std::string attribute_name(uint8_t code, Profile profile) {
  const AttributeSpec* spec = find_attribute_spec(code, profile);
  if (spec == nullptr || spec->name.empty()) return fmt::format("attribute {}", code);
  return spec->scope == AttributeSpec::deprecated ? fmt::format("attribute {} ({})", code, spec->name)
                                                  : std::string(spec->name);
}

std::string capability_name(uint8_t code) {
  switch (code) {
    case capability::multiprotocol: return "multiprotocol";
    case capability::route_refresh: return "route-refresh";
    case 3: return "route-filtering";
    case capability::extended_next_hop: return "extended-next-hop";
    case capability::extended_message: return "extended-message";
    case 7: return "bgpsec";
    case 8: return "multiple-labels";
    case capability::role: return "role";
    case 64: return "graceful-restart";
    case capability::four_octet_as: return "four-octet-as";
    case capability::add_path: return "add-path";
    case capability::enhanced_refresh: return "enhanced-refresh";
    case 71: return "long-lived-restart";
    case capability::host_name: return "host-name";
    default: return std::to_string(code);
  }
}

std::string error_name(ErrorCode error, Profile profile) {
  const std::string_view code = error_code_name(error.code, profile);
  std::string_view subcode = error_subcode_name(error, profile);
  if (subcode.empty())
    subcode = error_subcode_name(error, Profile::rfc1771);  // Routers still send the deprecated ones.
  if (code.empty()) return "undefined error";
  return std::string(error.subcode == 0 || subcode.empty() ? code : subcode);
}

}  // namespace bgpsieve
