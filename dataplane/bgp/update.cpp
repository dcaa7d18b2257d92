#include "dataplane/bgp/update.hpp"

#include "dataplane/bgp/as_path.hpp"
#include "dataplane/bgp/attributes.hpp"
#include "dataplane/bgp/next_hop.hpp"
#include "dataplane/bgp/route_scan.hpp"

namespace bgpsieve {
namespace {

/// With ADD-PATH unknown, the reading that is kinder to the sender stands, and then the more plausible.
RouteScan scan_routes_either_way(Assessment& result, const RouteField& field) {
  const RouteScan plain = scan_routes(field, false);
  const RouteScan with_id = scan_routes(field, true);
  if (with_id.has_void_route && !plain.malformed.empty()) return plain;
  const FamilySet family = bit_of(*field.family);
  if (plain.malformed.empty() && !with_id.malformed.empty()) result.clues.without_path_id |= family;
  if (!plain.malformed.empty() && with_id.malformed.empty()) result.clues.with_path_id |= family;
  const auto weight = [](const RouteScan& scan) {
    if (!scan.malformed.empty()) return std::pair(2, 0U);
    return std::pair(scan.multicast.empty() ? 0 : 1, scan.short_prefixes + (scan.has_void_route ? 1 : 0));
  };
  if (weight(with_id) >= weight(plain)) return plain;
  result.reading.add_path |= family;
  return with_id;
}

void check_routes(Judge& judge, const RouteField& field, RuleId syntax_rule) {
  if (field.routes.empty()) return;
  const FamilySet family = bit_of(*field.family);
  const bool settled = (judge.context.add_path_known & family) != 0 || !judge.context.modern();
  const RouteScan scan = settled ? scan_routes(field, (judge.context.add_path & family) != 0)
                                 : scan_routes_either_way(judge.result, field);
  if (!scan.malformed.empty()) {
    judge.flag(syntax_rule, scan.malformed);
  } else if (!scan.multicast.empty() && judge.context.excerpt != Excerpt::table_entry) {
    judge.flag("update.nlri.multicast", scan.multicast);
  }
}

class UpdateCheck {
 public:
  UpdateCheck(Judge& judge, const UpdateFields& fields)
      : judge_(judge),
        fields_(fields),
        announces_(!fields.nlri.empty() || judge.context.excerpt != Excerpt::whole) {}

  /// In the order of RFC 4271 6.3: the attributes first, the prefixes last.
  void run() {
    AttributeWalk walk(fields_.attributes);
    while (walk.next(judge_.attribute)) check_one_attribute();
    judge_.attribute = {};
    const Bytes overrun = walk.rest();
    if (overrun.empty()) {
      judge_.context.excerpt == Excerpt::whole ? check_mandatory() : check_mandatory_in_excerpt();
    } else {
      judge_.flag("update.attribute.overrun", overrun, overrun.size());
    }
    check_routes(judge_, {&kIpv4Unicast, fields_.withdrawn, true}, "update.withdrawn.syntax");
    check_routes(judge_, {&kIpv4Unicast, fields_.nlri, false}, "update.nlri.syntax");

    Assessment& result = judge_.result;
    const bool overruns_routes = overrun.size() >= 2 && carries_routes(overrun[1]);
    result.routes_lost = result.routes_lost || overruns_routes;
    result.routeless_attributes = judge_.context.shielded && judge_.context.modern() &&
                                  (announces_ ? has_odd_ignored_next_hop_ : has_needless_attributes());
    // An operator who has chosen a withdrawal has not chosen a reset.
    if (result.disposition() == Disposition::treat_as_withdraw &&
        (overruns_routes || (!announces_ && !result.strongest().overruled)))
      result.escalate_to_reset();
  }

 private:
  bool carries_routes(uint8_t code) const { return judge_.context.modern() && is_multiprotocol(code); }

  /// For an UPDATE that announces nothing. Beside an empty MP_UNREACH_NLRI they stay, since some routers take
  /// that for an End-of-RIB marker. So they do in a family that has no rules, and may have a use for them.
  bool has_needless_attributes() const {
    const std::optional<Attribute> unreach = find_attribute(fields_.attributes, attr::mp_unreach);
    if (!unreach) return !fields_.attributes.empty();
    const std::optional<Multiprotocol> parts = split_multiprotocol(*unreach);
    return unreach->whole.size() != fields_.attributes.size() && parts && parts->field.family != nullptr &&
           !parts->field.routes.empty();
  }

  /// Flags a multiprotocol attribute of a family that the session lacks. True if it is to be removed unread.
  bool is_of_foreign_family() {
    const Context& context = judge_.context;
    const Attribute& attribute = judge_.attribute;
    if (!context.shielded || !carries_routes(attribute.code) || attribute.value.size() < 3) return false;
    const uint16_t afi = be16(attribute.value.data());
    const uint8_t safi = attribute.value[2];
    if ((context.families & offered_bit(afi, safi)) != 0) return false;
    if (!present_.has(attribute.code) && judge_.flag("update.mp.family", attribute.value.first(3), afi, safi))
      judge_.result.discard.add(attribute.code);
    return judge_.result.discard.has(attribute.code);
  }

  bool announces_unicast() const {
    const std::optional<Attribute> reach = find_attribute(fields_.attributes, attr::mp_reach);
    const std::optional<Multiprotocol> parts = reach ? split_multiprotocol(*reach) : std::nullopt;
    return parts && parts->field.family != nullptr && parts->field.family->safi == 1 &&
           !parts->field.routes.empty();
  }

  /// The receiver ignores a route that has its own ORIGINATOR_ID, whatever the next hop (RFC 4456 8).
  bool is_echo() const {
    const Context& context = judge_.context;
    if (context.relation == Relation::external) return false;
    const std::optional<Attribute> originator = find_attribute(fields_.attributes, attr::originator_id);
    return originator && originator->value.size() == 4 &&
           (context.receiver_identifier == 0 ||
            be32(originator->value.data()) == context.receiver_identifier);
  }

  void check_one_attribute() {
    const Attribute& attribute = judge_.attribute;
    if (meaningful_flags(attribute.flags) != attribute.flags) judge_.result.meaningless_flags = true;
    if (is_of_foreign_family()) return present_.add(attribute.code);
    if (present_.has(attribute.code)) {
      judge_.flag(carries_routes(attribute.code) ? RuleId("update.mp.duplicate")
                                                 : RuleId("update.attribute.duplicate"),
                  attribute.whole);
      return;
    }
    present_.add(attribute.code);
    // Beside multiprotocol routes alone, the receiver ignores NEXT_HOP (RFC 4760 3).
    const bool ignored = attribute.code == attr::next_hop && fields_.nlri.empty() &&
                         judge_.context.modern() &&
                         (find_attribute(fields_.attributes, attr::mp_reach) ||
                          find_attribute(fields_.attributes, attr::mp_unreach));
    // Some routers check it all the same.
    if (ignored && attribute.value.size() == 4 && !is_host_address(attribute.value, judge_.context))
      has_odd_ignored_next_hop_ = true;
    // OTC is for unicast routes alone (RFC 9234 5).
    judge_.has_routes = !fields_.nlri.empty() || attribute.code == attr::mp_reach ||
                        (attribute.code == attr::otc && announces_unicast());
    if (attribute.code == attr::next_hop || attribute.code == attr::mp_reach) judge_.is_echo = is_echo();
    check_attribute(judge_, !ignored);
    if (carries_routes(attribute.code)) check_multiprotocol();
  }

  void check_multiprotocol() {
    const Attribute& attribute = judge_.attribute;
    const std::optional<Multiprotocol> parts = split_multiprotocol(attribute);
    if (!parts) {
      judge_.flag("update.mp.length", attribute.whole.subspan(2), attribute.value.size());
      return;
    }
    const RouteField& field = parts->field;
    if (!field.withdrawal && !field.routes.empty()) announces_ = true;
    if (field.family == nullptr) {
      judge_.result.unknown_family = true;
      return;
    }
    if (!field.withdrawal) {
      const Bytes hop = parts->next_hop;
      // A dump has the next hop as the router keeps it, not as it came.
      const bool is_dumped = judge_.context.excerpt == Excerpt::table_entry;
      if (is_dumped && (hop.empty() || hop.size() == 4 || hop.size() == 16) &&
          !next_hop_length_fits(*field.family, hop.size(), kAllFamilies))
        return;
      if (!next_hop_length_fits(*field.family, hop.size(), judge_.context.ipv6_next_hop)) {
        judge_.flag("update.mp.next_hop_length", attribute.value.subspan(3, 1), hop.size());
        return;
      }
      // Of a global and a link-local address, the global one may be left unspecified.
      const bool link_local_only = hop.size() == 32 && !Address::v6(hop.data()).known();
      if (field.family->safi == 1 && !field.routes.empty())
        check_next_hop(judge_, link_local_only ? hop.last(16) : at_most(hop, 16));
    }
    check_routes(judge_, field, "update.mp.nlri");
  }

  /// Only a path shows that a table's route came from BGP, and so had an ORIGIN.
  void check_mandatory_in_excerpt() {
    const std::optional<Attribute> path = find_attribute(fields_.attributes, attr::as_path);
    if (judge_.context.excerpt == Excerpt::table_entry && path && !path->value.empty())
      require_attribute(judge_, present_, attr::origin);
  }

  void check_mandatory() {
    const bool modern = judge_.context.modern();
    const bool reaches = modern && present_.has(attr::mp_reach) && !judge_.result.discard.has(attr::mp_reach);
    if (fields_.nlri.empty() && !reaches) return;
    require_attribute(judge_, present_, attr::origin);
    // RFC 8205 4.1: BGPSEC_PATH replaces AS_PATH, and a route from the receiver's own AS has neither.
    const bool originated = judge_.context.bgpsec == Known::yes &&
                            judge_.context.relation == Relation::internal && fields_.nlri.empty();
    if (!modern || !(present_.has(attr::bgpsec_path) || originated))
      require_attribute(judge_, present_, attr::as_path);
    if (judge_.context.bgpsec == Known::yes && present_.has(attr::bgpsec_path) && present_.has(attr::as_path))
      judge_.flag("update.bgpsec_path.with_as_path",
                  find_attribute(fields_.attributes, attr::as_path)->whole);
    if (!fields_.nlri.empty()) require_attribute(judge_, present_, attr::next_hop);
    if (judge_.context.relation == Relation::internal && !present_.has(attr::local_pref)) {
      judge_.flag("update.local_pref.missing", fields_.attributes.first(0));
    }
  }

  Judge& judge_;
  const UpdateFields& fields_;
  CodeSet present_;
  bool announces_;
  bool has_odd_ignored_next_hop_ = false;
};

/// Members of a confederation differ in AS number, yet rightly send LOCAL_PREF. For a sender that the
/// operator has not described, a path that starts inside a confederation earns the benefit of the doubt.
bool may_be_member_as(const Context& context, Bytes attributes) {
  if (context.relation != Relation::external || context.peer != nullptr || !context.modern()) return false;
  const std::optional<Attribute> path = find_attribute(attributes, attr::as_path);
  return path && !path->value.empty() && path->value[0] == PathSegment::confed_sequence;
}

/// A speaker puts its own AS first only towards an external peer (RFC 4271 5.1.2).
bool starts_with_senders_as(const Judge& judge, Bytes attributes) {
  const std::optional<Attribute> path = find_attribute(attributes, attr::as_path);
  PathSegment first;
  return path && SegmentWalk(path->value, judge.as_size()).next(first) &&
         first.type == PathSegment::sequence && first.at(0) == judge.context.peer->asn;
}

void check_as(Relation relation, Judge& judge, const UpdateFields& fields) {
  Context context = judge.context;
  context.relation = relation;
  Judge other(judge.message, context, judge.result);
  UpdateCheck(other, fields).run();
}

}  // namespace

void check_update(Judge& judge) {
  const std::optional<UpdateFields> fields = split_update(judge.message);
  if (!fields) {
    const size_t withdrawn = be16(&judge.message[kHeaderSize]);
    const size_t culprit =
        kMinUpdateSize + withdrawn > judge.message.size() ? kHeaderSize : kHeaderSize + 2 + withdrawn;
    judge.flag("update.length", judge.message.subspan(culprit, 2), judge.message.size());
    return;
  }
  if (may_be_member_as(judge.context, fields->attributes)) {
    check_as(Relation::confederation, judge, *fields);
    judge.flag("update.as_path.confederation_seen", find_attribute(fields->attributes, attr::as_path)->value);
  } else if (judge.context.may_prove_external() && starts_with_senders_as(judge, fields->attributes)) {
    check_as(Relation::external, judge, *fields);
  } else {
    UpdateCheck(judge, *fields).run();
  }
  check_attribute_policy(judge, fields->attributes);
}

}  // namespace bgpsieve
