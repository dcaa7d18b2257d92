#include "control/report/cause.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"
#include "dataplane/bgp/notification.hpp"

namespace bgpsieve {
namespace {

using Sign = Symptom::Sign;
using ReportKind = SessionReport::Kind;

std::string_view cause_shown_by(Sign sign) {
  switch (sign) {
    case Sign::window_closed: return "zero-window";
    case Sign::large_unacknowledged:
    case Sign::large_missing: return "path-mtu";
    case Sign::bad_signature:
    case Sign::syn_with_other_key:
    case Sign::syn_without_key: return "md5-mismatch";
    case Sign::syn_unanswered:
    case Sign::signed_syn_unanswered: return "no-answer";
    case Sign::syn_reset: return "refused";
    default: return {};
  }
}

std::string evidence_of(const SessionReport& report) {
  const Symptom& symptom = report.symptom;
  const size_t first = symptom.side == report.side ? 0 : 1;
  const std::string from = to_string(report.parties[first].endpoint.address);
  const std::string to = to_string(report.parties[first ^ 1].endpoint.address);
  const std::string time = duration_text(static_cast<uint64_t>((symptom.duration + kSecond / 2) / kSecond));
  const std::string syns = symptom.count == 1 ? "1 SYN" : grouped(symptom.count) + " SYNs";
  switch (symptom.sign) {
    case Sign::none: break;
    case Sign::window_closed:
      return fmt::format("{} read nothing: its TCP window was zero for {}, so {} could not send", to, time,
                         from);
    case Sign::large_unacknowledged:
      return fmt::format(
          "{}-octet segments from {} were sent {} times and never acknowledged, while small ones were",
          grouped(symptom.size), from, symptom.count);
    case Sign::large_missing:
      return fmt::format("{} octets that {} had sent did not arrive in {}, while its small segments did",
                         grouped(symptom.size), from, time);
    case Sign::bad_signature:
      return fmt::format("the last {} segments from {} did not have the session's MD5 signature",
                         symptom.count, from);
    case Sign::unacknowledged:
      return fmt::format("a segment from {} was sent {} times in {}, and {} never acknowledged it", from,
                         symptom.count, time, to);
    case Sign::silence: return fmt::format("no message from {} was seen for {}", from, time);
    case Sign::mutual_silence: return fmt::format("no message from either end was seen for {}", time);
    case Sign::syn_unanswered: return fmt::format("{} from {} drew no answer from {}", syns, from, to);
    case Sign::signed_syn_unanswered:
      return fmt::format(
          "{} from {}, with an MD5 signature, drew no answer from {}, which would be silent too if its key "
          "differed",
          syns, from, to);
    case Sign::syn_with_other_key:
      return fmt::format(
          "{} from {} drew no answer, and the configured MD5 key does not verify its signature", syns, from);
    case Sign::syn_without_key:
      return fmt::format("{} from {} drew no answer, and had no MD5 signature though the session has a key",
                         syns, from);
    case Sign::syn_reset: return fmt::format("{} answered the SYN from {} with an RST", to, from);
    case Sign::no_open: return "TCP connected, but neither end sent an OPEN";
  }
  return {};
}

/// An end that closes without a word has its own reasons. A router is often busy for a while.
bool explains_close(const SessionReport& report) {
  constexpr Nanos kLongBusy = 30 * kSecond;
  if (report.symptom.sign != Sign::window_closed) return true;
  const auto& [one, other] = report.parties;
  const Nanos hold =
      one.offer && other.offer ? std::min(one.offer->hold_time, other.offer->hold_time) * kSecond : 0;
  return report.symptom.duration >= (hold != 0 ? std::min(hold / 2, kLongBusy) : kLongBusy);
}

std::string_view cause_told_by(Bytes message) {
  constexpr uint8_t kBfdDown = 10;  // RFC 9384 2
  if (message.size() < kMinNotificationSize) return "notification";
  const ErrorCode error = Notification::of(message).cause().error;
  if (error.code == kCease && error.subcode == kBfdDown) return "bfd-down";
  return error.code == kHoldTimerExpired ? "hold-timer" : "notification";
}

}  // namespace

std::optional<Failure> failure_in(const SessionReport& report, const Attachments& attachments) {
  const std::string_view shown = cause_shown_by(report.symptom.sign);
  const auto shown_or = [&](std::string_view otherwise) {
    return Failure{shown.empty() ? otherwise : shown, evidence_of(report)};
  };
  switch (report.kind) {
    case ReportKind::notification: return shown_or(cause_told_by(attachments.message));
    case ReportKind::stalled:
    case ReportKind::silence: return shown_or(report.has_messages ? "hold-timer" : "no-answer");
    case ReportKind::fin:
    case ReportKind::rst:
    case ReportKind::replaced:
      return explains_close(report) ? shown_or("closed") : Failure{"closed", evidence_of(report)};
    case ReportKind::ended: return Failure{"inspector", {}};
    default: return std::nullopt;
  }
}

std::optional<RestartOffer> restart_offer_in(Bytes open) {
  constexpr uint8_t kGracefulRestart = 64;
  std::optional<RestartOffer> offer;
  for_each_capability(open, [&](uint8_t code, Bytes value, Bytes) {
    if (code == kGracefulRestart && value.size() >= 2)
      offer = {(value[0] & 0x80) != 0, (value[0] & 0x40) != 0, be16(value.data()) & 0x0fffU,
               value.size() > 2};
  });
  return offer;
}

unsigned seconds_of_stale_routes(const SessionReport& report, const Attachments& attachments) {
  const std::optional<RestartOffer> own = restart_offer_in(attachments.sender_open);
  const std::optional<RestartOffer> other = restart_offer_in(attachments.receiver_open);
  if (!report.up || !own || !other || !own->has_families) return 0;
  if (report.kind == ReportKind::fin || report.kind == ReportKind::rst || report.kind == ReportKind::replaced)
    return own->seconds;
  const bool is_soft = report.kind == ReportKind::notification &&
                       attachments.message.size() >= kMinNotificationSize &&
                       !Notification::of(attachments.message).is_hard_reset();
  return is_soft && own->covers_notifications && other->covers_notifications ? own->seconds : 0;
}

}  // namespace bgpsieve
