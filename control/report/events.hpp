// Reports as JSON. The text for people is made from this JSON, so both always say the same.
#pragma once

#include "control/report/json.hpp"
#include "control/report/rule_names.hpp"
#include "dataplane/engine/reports/report.hpp"

namespace bgpsieve {

Json new_event(std::string_view kind, Nanos time);
/// Sets `code` and `subcode`, to null where the RFC gives the error no NOTIFICATION.
void set_error(Json& object, ErrorCode error);

Json finding_event(const Finding& finding, const Attachments& attachments, const RuleNames& names);
/// For a report of a session that came up, went down, or can only be reported on.
Json session_event(const SessionReport& report, const Attachments& attachments);
/// For a report of a listed session.
Json session_status(const SessionReport& report, const Attachments& attachments, const RuleNames& names);

/// For a configured peer of which nothing has been seen. The other end's address is `::`.
Json unseen_status(const Address& peer, uint32_t asn, Nanos time, const RuleNames& names);
/// What a NOTIFICATION of at least kMinNotificationSize octets says.
Json describe_notification(Bytes message, Profile profile);

}  // namespace bgpsieve
