#pragma once

#include <map>

#include "dataplane/engine/logged_message.hpp"
#include "dataplane/engine/policy/active_policy.hpp"
#include "dataplane/engine/reports/recorder.hpp"

namespace bgpsieve {

/// Inspects logged messages. Logs leave out whole directions and states, so the state machine is not checked.
class LogPipeline {
 public:
  /// Past this many senders, what was inferred about all of them is forgotten.
  static constexpr size_t kMaxSenders = 65536;

  LogPipeline(ActivePolicy& policy, Recorder& recorder) : policy_(policy), recorder_(recorder) {}

  void inspect(const LoggedMessage& logged);
  /// The log says that the session between these two is no longer established.
  void end_session(const Address& one, const Address& other);
  /// Brings the census up to date.
  void update_census();

 private:
  struct Sender {
    AttributeCounts attributes{};
    uint32_t messages_in_attributes = 0;
    LoggedMessage last;  ///< Its `message` is stale.
    std::optional<Offer> offer;
    bool is_opening = false;  ///< Its OPEN may yet be answered.
    bool would_have_ended = false;
    AffectedList affected;
    Interpreter interpreter;
  };

  Sender& sender_of(const LoggedMessage& logged);
  Sender* reverse_of(const LoggedMessage& logged);
  void take_open(const LoggedMessage& logged, Sender& sender, Assessment& assessment);
  void set_context(Sender& sender);
  void conclude(const LoggedMessage& logged, Sender& sender, const Assessment& assessment);
  void report_notification(const LoggedMessage& logged, const Sender& sender);

  ActivePolicy& policy_;
  Recorder& recorder_;
  std::map<std::pair<Address, Address>, Sender> senders_;
  std::vector<uint8_t> rewritten_;
};

}  // namespace bgpsieve
