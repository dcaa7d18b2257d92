#include "control/service/responder.hpp"

#include "dataplane/bgp/assess.hpp"
#include "dataplane/bgp/notification.hpp"
#include "dataplane/engine/policy/decision.hpp"

namespace bgpsieve {
namespace {

constexpr uint32_t kBurstSeconds = 2;
/// Past this, the oldest answer is dropped: its session has long since met its hold timer.
constexpr size_t kMostWaiting = 4096;

size_t length_limit(Bytes open) {
  size_t most = kMaxMessageSize;
  for_each_capability(open, [&](uint8_t code, Bytes, Bytes) {
    if (code == capability::extended_message) most = kMaxExtendedMessageSize;
  });
  return most;
}

}  // namespace

std::vector<uint8_t> build_notification(ErrorCode error, Bytes data, size_t most) {
  data = at_most(data, most - kMinNotificationSize);
  std::vector<uint8_t> message(kMinNotificationSize + data.size());
  put(put(put_header(message.data(), message.size(), type::notification),
          std::array{error.code, error.subcode}),
      data);
  return message;
}

void Responder::configure(bool with_rst, uint32_t per_second) {
  with_rst_ = with_rst;
  per_second_ = per_second;
}

Action Responder::answer(unsigned worker, const Finding& finding, const Attachments& attachments, Nanos now) {
  const Fault& fault = finding.assessment.strongest();
  const Bytes message = attachments.message;
  const bool with_rst = with_rst_ || needs_rst(message, fault);
  Response response{worker, finding.session, finding.side, {}};
  if (!with_rst) {
    // The operator's own rules have no error code: to the peer, the session simply ceases.
    const ErrorCode error = fault.rule.error().code != 0 ? fault.rule.error() : ErrorCode{kCease, 0};
    response.notification = build_notification(
        error, notification_data(fault, finding.assessment, message, attachments.receiver_open),
        length_limit(attachments.sender_open));
  }
  if (waiting_.size() == kMostWaiting) waiting_.pop_front();
  waiting_.push_back(std::move(response));
  poll(now);
  if (waiting_.empty()) return with_rst ? Action::rst : Action::notification;
  deferred_.add();
  return Action::blocked;
}

void Responder::poll(Nanos now) {
  while (!waiting_.empty() && limit_.admit(now, per_second_, kBurstSeconds * per_second_) &&
         send_(waiting_.front()))
    waiting_.pop_front();
}

}  // namespace bgpsieve
