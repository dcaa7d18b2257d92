#pragma once

#include <map>

#include "dataplane/engine/logged_message.hpp"
#include "dataplane/engine/policy/active_policy.hpp"
#include "dataplane/engine/reports/recorder.hpp"
#include "dataplane/session/label_audit.hpp"

namespace bgpsieve {

/// Inspects logged messages. Logs leave out whole directions and states, so the state machine is not checked.
class LogPipeline {
 public:
  /// Past this many senders, what was inferred about all of them is forgotten.
  static constexpr size_t kMaxSenders = 65536;

  LogPipeline(ActivePolicy& policy, Recorder& recorder) : policy_(policy), recorder_(recorder) {}

  /// While a sender's labels are in doubt, its UPDATEs wait, and are judged after later ones of other
  /// senders.
  void inspect(const LoggedMessage& logged);
  /// The log says that the session between these two is no longer established.
  void end_session(const Address& one, const Address& other);
  /// Judges all that waits. The next file may be another collector's, so its labels start with a clean
  /// record.
  Mislabelled end_file();
  /// Brings the census up to date.
  void update_census();

 private:
  /// Past either, a doubt is settled by what there is.
  static constexpr size_t kMostWaitingOfSender = 256, kMostWaitingOctets = 64 << 20;

  struct Waiting {
    LoggedMessage logged;  ///< Its `message` is stale.
    std::vector<uint8_t> message;
  };
  struct Sender {
    AttributeCounts attributes{};
    uint32_t messages_in_attributes = 0;
    LoggedMessage last;  ///< Its `message` is stale.
    std::optional<Offer> offer;
    bool is_opening = false;  ///< Its OPEN may yet be answered.
    bool would_have_ended = false;
    AffectedList affected;
    LabelAudit audit;
    Interpreter interpreter;
    Label label;
    std::vector<Waiting> waiting;
  };

  Sender& sender_of(const LoggedMessage& logged);
  Sender* reverse_of(const LoggedMessage& logged);
  void take_open(const LoggedMessage& logged, Sender& sender, Assessment& assessment);
  void set_context(Sender& sender);
  void follow_label(const LoggedMessage& logged, Sender& sender);
  void audit_and_judge(const LoggedMessage& logged, Sender& sender);
  void wait_for_audit(const LoggedMessage& logged, Sender& sender);
  void judge_waiting(Sender& sender);
  void close_audit(Sender& sender);
  void judge(const LoggedMessage& logged, Sender& sender);
  void count_for_census(Sender& sender);
  inline bool pass_if_clean(const LoggedMessage& logged, Sender& sender);
  Assessment assess_logged(const LoggedMessage& logged, Sender& sender, bool framed);
  void conclude(const LoggedMessage& logged, Sender& sender, const Assessment& assessment);
  void report_notification(const LoggedMessage& logged, const Sender& sender);

  ActivePolicy& policy_;
  Recorder& recorder_;
  std::map<std::pair<Address, Address>, Sender> senders_;
  std::vector<uint8_t> rewritten_;
  size_t waiting_octets_ = 0;
  Mislabelled mislabelled_;
};

}  // namespace bgpsieve
