// What a message's meaning depends on, beyond its own octets.
#pragma once

#include <memory>
#include <optional>

#include "bgpsieve/validate.hpp"
#include "dataplane/base/address.hpp"
#include "dataplane/base/code_set.hpp"
#include "dataplane/bgp/family.hpp"
#include "dataplane/bgp/message_layout.hpp"
#include "dataplane/bgp/rule_choices.hpp"

namespace bgpsieve {

enum class Known : uint8_t { unknown, no, yes };

inline Known known(bool value) { return value ? Known::yes : Known::no; }

enum class Relation : uint8_t { unknown, internal, external, confederation };

/// The values of RFC 9234 4.1.
enum class Role : uint8_t { provider, route_server, route_server_client, customer, peer };

/// What the operator allows one sender.
struct PeerRules {
  uint32_t asn = 0;        ///< Zero: any.
  uint32_t local_asn = 0;  ///< The AS of the router that it speaks to. Zero: not known.
  std::optional<Prefix> subnet;
  bool check_first_as = false;
  bool confederation = false;
  bool reject_as_set = false;
  uint16_t min_hold_time = 0;
  uint32_t max_as_path_length = 0;  ///< Zero: no limit.
  CodeSet require_capabilities;
  CodeSet accept_authentication_codes;
  CodeSet discard_attributes;
  CodeSet withdraw_attributes;
  std::optional<CodeSet> allow_attributes;
  std::shared_ptr<const RuleChoices> choices;  ///< Null if it has none of its own.
};

/// How much of an UPDATE there was. What is missing from the rest is no fault.
enum class Excerpt : uint8_t {
  whole,
  attributes,   ///< As a router logs them.
  table_entry,  ///< As a router keeps them, also for a route of its own.
};

/// One direction of a session.
struct Context {
  Profile profile = Profile::rfc7606;
  Known four_octet_as = Known::unknown;
  Known extended_messages = Known::unknown;
  Known enhanced_refresh = Known::unknown;
  Known dynamic_capability = Known::unknown;  ///< The receiver offers to take this type of message.
  Known early_refresh = Known::unknown;       ///< Likewise.
  Known bgpsec = Known::unknown;
  Known ipv4_unicast = Known::unknown;  ///< Both speakers offer this family.
  Known ipv6_unicast = Known::unknown;  ///< Likewise.
  Relation relation = Relation::unknown;
  Excerpt excerpt = Excerpt::whole;
  bool any_marker = false;  ///< An authentication mechanism computes the marker (RFC 1771 4.1).
  bool shielded = false;    ///< Shield acts on these messages.
  std::optional<Role> receiver_role;
  FamilySet families = kAnyFamily;  ///< Those that the speakers may have agreed on, by offered_bit().
  FamilySet add_path_known = 0;
  FamilySet add_path = 0;
  FamilySet ipv6_next_hop = kAllFamilies;  ///< The IPv4 families in which RFC 8950 may be in use.
  uint32_t sender_as = 0;                  ///< Zero: not known.
  uint32_t receiver_identifier = 0;        ///< Likewise.
  Address sender;
  Address receiver;
  const PeerRules* peer = nullptr;
  const RuleChoices* choices = nullptr;

  /// For a copy that may outlive the policy.
  Context detached() const {
    Context copy = *this;
    copy.peer = nullptr;
    copy.choices = nullptr;
    return copy;
  }

  std::optional<Disposition> choice_for(RuleId rule) const {
    return choices != nullptr ? (*choices)[rule.index] : std::nullopt;
  }
  Disposition disposition_of(RuleId rule) const {
    return choice_for(rule).value_or(rule.disposition(profile));
  }

  /// The profile knows what came after RFC 1771: capabilities, and attributes past AGGREGATOR.
  bool modern() const { return profile == Profile::rfc7606 || profile == Profile::rfc4271; }

  /// The OPENs were missed, but a path that starts with the configured AS would show the session external.
  bool may_prove_external() const {
    return relation == Relation::unknown && peer != nullptr && peer->asn != 0 && excerpt == Excerpt::whole;
  }

  size_t max_message_size() const {
    return modern() && extended_messages != Known::no ? kMaxExtendedMessageSize : kMaxMessageSize;
  }
};

}  // namespace bgpsieve
