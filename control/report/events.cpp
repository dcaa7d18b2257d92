#include "control/report/events.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "control/report/cause.hpp"
#include "control/report/detail.hpp"
#include "control/report/routes.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"
#include "dataplane/bgp/assess.hpp"
#include "dataplane/bgp/merged_path.hpp"
#include "dataplane/bgp/notification.hpp"
#include "dataplane/bgp/update_routes.hpp"

namespace bgpsieve {
namespace {

Json number_or_null(uint32_t number) { return number != 0 ? Json(number) : Json(); }

const std::string& host_name() {
  static const std::string name = [] {
    std::array<char, 256> text{};
    return gethostname(text.data(), text.size() - 1) == 0 ? printable(octets_of(text.data())) : "";
  }();
  return name;
}

/// A set is a list within the list. Null if there is no path that can be read.
Json path_in(Bytes message, const Reading& reading, Profile profile) {
  const std::optional<UpdateFields> fields = fields_if_update(message, profile);
  Json path = Json::array();
  const auto add = [&](const PathSegment& segment) {
    const bool is_set = segment.type == PathSegment::set || segment.type == PathSegment::confed_set;
    Json& list = is_set ? path.emplace_back(Json::array()) : path;
    for (size_t i = 0; i < segment.count(); ++i) list.push_back(segment.at(i));
  };
  if (!fields || !for_each_merged_segment(fields->attributes, reading.four_octet_as, profile, add))
    return nullptr;
  return path;
}

void set_ends(Json& event, const Endpoint& source, const Endpoint& destination) {
  add_field(event, "src", to_string(source.address));
  add_field(event, "src_port", source.port);
  add_field(event, "dst", to_string(destination.address));
  add_field(event, "dst_port", destination.port);
}

void set_fault(Json& object, const Fault& fault, const Finding& finding, const Attachments& attachments,
               const RuleNames& names) {
  const Profile profile = finding.context.profile;
  add_field(object, "rule", names.id_of(fault.rule));
  set_error(object, fault.rule.error());
  if (fault.rule.error().code != 0) add_field(object, "error", error_name(fault.rule.error(), profile));
  add_field(
      object, "data",
      to_hex(notification_data(fault, finding.assessment, attachments.message, attachments.receiver_open)));
  add_field(object, "disposition", to_string(fault.disposition));
  std::string detail = detail_of(fault, attachments.message, profile);
  std::string reference = reference_of(fault.rule, profile);
  if (fault.overruled) {
    reference = "configuration, overruling " + reference;
  } else if (!fault.rule.is_signature() && fault.disposition != fault.rule.disposition(profile)) {
    detail += ", and no routes can be found to withdraw";
    reference = "RFC 7606 5.2";
  }
  add_field(object, "detail", std::move(detail));
  add_field(object, "reference", std::move(reference));
  add_field(object, "offset", fault.octets.offset);
  add_field(object, "length", fault.octets.size);
}

std::string notification_text(const Json& notification) {
  std::string text = fmt::format("NOTIFICATION {}/{} ({})", text_of(notification["code"]),
                                 text_of(notification["subcode"]), text_of(notification["error"]));
  if (notification.contains("cause")) text += " for " + text_of(notification["cause"]["error"]);
  if (notification.contains("supported_version"))
    text += ", offering version " + text_of(notification["supported_version"]);
  if (notification.contains("text")) text += ": \"" + text_of(notification["text"]) + '"';
  return text;
}

std::string reason_of(const SessionReport& report, const Json& notification) {
  using Kind = SessionReport::Kind;
  const std::string who = to_string(report.parties[0].endpoint.address);
  switch (report.kind) {
    case Kind::up:
      if (report.dormant) return "restored from the journal";
      return report.parties[0].offer && report.parties[1].offer ? "both OPENs were seen"
                                                                : "joined mid-stream";
    case Kind::report_only: return std::string(reason_for(report.parties[0].restraint));
    case Kind::guarded: return "the guard has taken hold";
    case Kind::unwatched: return "its TCP port is no longer inspected, and it may still be up";
    case Kind::notification: return fmt::format("{} sent {}", who, notification_text(notification));
    case Kind::fin: return who + " closed the connection";
    case Kind::rst: return who + " reset the connection";
    case Kind::replaced: return "a new connection took its place";
    case Kind::stalled:
    case Kind::silence: return {};
    case Kind::expired: return "nothing more was seen of it";
    case Kind::evicted: return "it gave way in a full flow table, and may still be up";
    default: break;
  }
  if (report.outcome == TeardownOutcome::reset) return "the inspector reset both sides";
  return fmt::format(
      "the inspector sent {} {}, {}", who, notification_text(notification),
      report.outcome == TeardownOutcome::notified ? "which was acknowledged" : "which was not acknowledged");
}

std::string_view change_of(const SessionReport& report) {
  switch (report.kind) {
    case SessionReport::Kind::up: return report.dormant ? "restored" : "up";
    case SessionReport::Kind::report_only: return "report-only";
    case SessionReport::Kind::guarded: return "guarded";
    case SessionReport::Kind::stalled: return "stalled";
    default: return report.has_messages ? "down" : "failed";
  }
}

void set_failure(Json& event, const Failure& failure, unsigned seconds_of_stale_routes) {
  std::string reason = event["reason"];
  const auto add = [&](const std::string& more) {
    reason += (reason.empty() || more.empty() ? "" : "; ") + more;
  };
  add(failure.evidence);
  if (seconds_of_stale_routes != 0)
    add(fmt::format("under graceful restart, {} may keep its routes for {} s", text_of(event["dst"]),
                    seconds_of_stale_routes));
  event["reason"] = reason;
  event["graceful_restart"] = seconds_of_stale_routes != 0;
  event["cause_name"] = failure.cause;
  if (!event.contains("cause")) event["cause"] = failure.cause;  // A Hard Reset's is the error that it wraps.
}

std::string_view state_of(const SessionReport& report) {
  if (report.down) return "down";
  return report.up ? "established" : "opening";
}

Json capabilities_of(const Party& party) {
  Json capabilities = Json::array();
  if (party.offer) {
    party.offer->capabilities.for_each([&](uint8_t code) { capabilities.push_back(capability_name(code)); });
    return capabilities;
  }
  if (party.context.four_octet_as == Known::yes)
    capabilities.push_back(capability_name(capability::four_octet_as));
  if (party.context.add_path != 0) capabilities.push_back(capability_name(capability::add_path));
  return capabilities;
}

Json describe_party(const Party& party, Bytes open, const RuleNames& names) {
  Json object{{"address", to_string(party.endpoint.address)},
              {"port", party.endpoint.port},
              {"as", number_or_null(party.context.sender_as)}};
  if (party.offer) {
    std::array<uint8_t, 4> identifier{};
    put32(identifier.data(), party.offer->identifier);
    object["identifier"] = to_string(Address::v4(identifier.data()));
    object["hold_time"] = party.offer->hold_time;
    if (party.offer->role) object["role"] = name_in(kRoleNames, *party.offer->role);
  }
  for_each_capability(open, [&](uint8_t code, Bytes value, Bytes) {
    if (code == capability::host_name && !value.empty())
      object["host_name"] = printable(at_most(value.subspan(1), value[0]));
  });
  object["capabilities"] = capabilities_of(party);
  object["capabilities_source"] = party.offer ? "seen" : "inferred";
  const MessageCounts& counts = party.messages;
  object["messages"] = {{"open", counts[0]},
                        {"update", counts[1]},
                        {"notification", counts[2]},
                        {"keepalive", counts[3]},
                        {"route_refresh", counts[4]}};
  object["findings"] = party.findings;
  object["last_error"] = party.findings != 0 ? Json(names.id_of(party.last_rule)) : Json();
  object["enforceable"] = party.restraint == Restraint::none;
  if (party.restraint != Restraint::none) object["not_enforceable_because"] = reason_for(party.restraint);
  return object;
}

}  // namespace

Json new_event(std::string_view kind, Nanos time) {
  constexpr size_t kMostFields = 32;
  Json event = Json::object();
  event.get_ref<Json::object_t&>().reserve(kMostFields);  // Each growth would copy every value.
  add_field(event, "event", kind);
  add_field(event, "time", time_text(time));
  add_field(event, "host", host_name());
  return event;
}

void set_error(Json& object, ErrorCode error) {
  object["code"] = number_or_null(error.code);
  object["subcode"] = error.code != 0 ? Json(error.subcode) : Json();
}

Json finding_event(const Finding& finding, const Attachments& attachments, const RuleNames& names) {
  const Assessment& assessment = finding.assessment;
  Json event = new_event("finding", finding.time);
  set_ends(event, finding.source, finding.destination);
  add_field(event, "peer_as", number_or_null(finding.context.sender_as));
  set_fault(event, assessment.strongest(), finding, attachments, names);
  add_field(event, "action", name_in(kActionNames, finding.action));
  if (finding.restraint != Restraint::none) add_field(event, "action_reason", reason_for(finding.restraint));
  if (finding.would) {
    add_field(event, "would", name_in(kActionNames, finding.would->action));
    if (finding.would->restraint != Restraint::none)
      add_field(event, "would_reason", reason_for(finding.would->restraint));
    add_field(event, "would_withdraw", finding.would->routes_withdrawn);
  }
  if (assessment.guessed) add_field(event, "guessed", true);
  add_field(event, "as_path", path_in(attachments.message, assessment.reading, finding.context.profile));
  add_field(event, "origin_as",
            number_or_null(IncidentKey::of(attachments.message, assessment, finding.context).origin_as));
  RouteList routes = list_routes(attachments.message, assessment.reading, finding.context.profile);
  add_field(event, "prefixes", std::move(routes.announced));
  add_field(event, "withdrawn", std::move(routes.withdrawn));
  add_field(event, "message", to_hex(attachments.message));
  Json& also = add_field(event, "also", Json::array());
  for (const Fault& fault : assessment.faults().subspan(1))
    set_fault(also.emplace_back(Json::object()), fault, finding, attachments, names);
  return event;
}

Json describe_notification(Bytes message, Profile profile) {
  const auto describe = [&](const Notification& one) -> Json {
    return {{"code", one.error.code},
            {"subcode", one.error.subcode},
            {"error", error_name(one.error, profile)},
            {"data", to_hex(one.data)}};
  };
  const Notification notification = Notification::of(message);
  Json object = describe(notification);
  if (notification.is_hard_reset() && notification.data.size() >= 2)
    object["cause"] = describe(notification.cause());
  if (notification.is_version_error() && notification.data.size() == 2)
    object["supported_version"] = be16(notification.data.data());
  if (const Bytes text = notification.cause().text(); !text.empty()) object["text"] = printable(text);
  return object;
}

Json session_event(const SessionReport& report, const Attachments& attachments) {
  using Kind = SessionReport::Kind;
  const Party& party = report.parties[0];
  Json event = new_event("session", report.time);
  set_ends(event, party.endpoint, report.parties[1].endpoint);
  add_field(event, "peer_as", number_or_null(party.context.sender_as));
  add_field(event, "dst_as", number_or_null(report.parties[1].context.sender_as));
  add_field(event, "state", change_of(report));
  const bool has_notification = attachments.message.size() >= kMinNotificationSize &&
                                (report.kind != Kind::ended || report.outcome != TeardownOutcome::reset);
  const Json notification =
      has_notification ? describe_notification(attachments.message, party.context.profile) : Json();
  add_field(event, "reason", reason_of(report, notification));
  if (report.kind == Kind::ended) add_field(event, "action", has_notification ? "notification" : "rst");
  if (has_notification) event.update(notification);
  if (const std::optional<Failure> failure = failure_in(report, attachments))
    set_failure(event, *failure, seconds_of_stale_routes(report, attachments));
  return event;
}

Json session_status(const SessionReport& report, const Attachments& attachments, const RuleNames& names) {
  Json status = new_event("session_status", report.time);
  status["state"] = state_of(report);
  status["unconfirmed"] = report.dormant;
  status["age_seconds"] = std::max<Nanos>(report.time - report.since, 0) / kSecond;
  status["relation"] = name_in(kRelationNames, report.parties[0].context.relation);
  status["enforceable"] =
      report.parties[0].restraint == Restraint::none || report.parties[1].restraint == Restraint::none;
  status["peers"] = {describe_party(report.parties[0], attachments.sender_open, names),
                     describe_party(report.parties[1], attachments.receiver_open, names)};
  return status;
}

Json unseen_status(const Address& peer, uint32_t asn, Nanos time, const RuleNames& names) {
  SessionReport report{.down = true, .time = time, .since = time, .session = {}, .parties = {}};
  report.parties[0].endpoint.address = peer;
  report.parties[0].context.sender_as = asn;
  for (Party& party : report.parties) party.restraint = Restraint::unsynchronized;
  Json status = session_status(report, {}, names);
  status["unseen"] = true;
  return status;
}

}  // namespace bgpsieve
