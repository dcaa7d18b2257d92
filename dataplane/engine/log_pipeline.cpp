#include "dataplane/engine/log_pipeline.hpp"

#include <tuple>

#include "dataplane/bgp/header.hpp"
#include "dataplane/bgp/update_routes.hpp"
#include "dataplane/engine/policy/decision.hpp"
#include "dataplane/session/negotiation.hpp"

namespace bgpsieve {
namespace {

bool is_framed(Bytes message, const Context& context) {
  return message.size() >= kHeaderSize && length_of(message) == message.size() &&
         header_state(message, context) == HeaderState::good;
}

/// A router that answers an UPDATE so has found it faulty, however well it fits another encoding.
bool is_update_error(Bytes message) {
  constexpr uint8_t kUpdateMessageError = 3;  // RFC 4271 4.5
  return type_of(message) == type::notification && message[kHeaderSize] == kUpdateMessageError;
}

/// `agreed` is what the logged OPENs say.
Label label_of(const LoggedMessage& logged, const Context& agreed) {
  const Encoding encoding = (logged.add_path ? kAllFamilies : 0) | (logged.four_octet_as ? kFourOctetAs : 0);
  // A table entry's route is not the collector's but the reader's, and the old profiles have one encoding.
  const Encoding proved =
      !agreed.modern()
          ? ~Encoding{0}
          : (logged.is_table_entry ? kAllFamilies : agreed.add_path_known & ~(agreed.add_path ^ encoding)) |
                (agreed.four_octet_as == known(logged.four_octet_as) ? kFourOctetAs : 0);
  return {encoding, proved, logged.sender_as};
}

}  // namespace

LogPipeline::Sender& LogPipeline::sender_of(const LoggedMessage& logged) {
  if (senders_.size() == kMaxSenders) {
    for (auto& [ends, sender] : senders_) {
      close_audit(sender);
      recorder_.affected.end(sender.affected, true);
    }
    update_census();
    senders_.clear();
  }
  const auto [entry, added] = senders_.try_emplace({logged.sender, logged.receiver});
  if (added && !logged.is_table_entry && (reverse_of(logged) == nullptr || logged.sender == logged.receiver))
    recorder_.counters.add("sessions");
  Sender& sender = entry->second;
  if (added) {
    sender.last = logged;
    set_context(sender);
  }
  follow_label(logged, sender);
  return sender;
}

void LogPipeline::follow_label(const LoggedMessage& logged, Sender& sender) {
  const auto context = [](const LoggedMessage& one) {
    return std::tie(one.sender_as, one.receiver_as, one.four_octet_as, one.add_path, one.is_table_entry);
  };
  if (context(sender.last) == context(logged)) return;
  sender.last = logged;
  set_context(sender);
}

void LogPipeline::update_census() {
  for (auto& [ends, sender] : senders_)
    recorder_.move_to_census(sender.attributes, sender.interpreter.context());
}

LogPipeline::Sender* LogPipeline::reverse_of(const LoggedMessage& logged) {
  const auto found = senders_.find({logged.receiver, logged.sender});
  return found != senders_.end() ? &found->second : nullptr;
}

void LogPipeline::set_context(Sender& sender) {
  const LoggedMessage& logged = sender.last;
  const Sender* reverse = reverse_of(logged);
  const auto end = [&](const Address& address, const std::optional<Offer>& offer,
                       uint32_t asn) -> SessionEnd {
    const Peer* peer = policy_.get().peers.find(address);
    if (asn == kAsTrans && offer) asn = offer->asn;
    return {address, peer != nullptr ? &peer->rules : nullptr, policy_.get().choices_for(peer), offer,
            asn != 0 && asn != kAsTrans ? std::optional(asn) : std::nullopt};
  };
  const std::optional<Offer> unseen;
  Context context = negotiated_context(
      policy_.get().profile, end(logged.sender, sender.offer, logged.sender_as),
      end(logged.receiver, reverse != nullptr ? reverse->offer : unseen, logged.receiver_as));
  sender.label = label_of(logged, context);
  const Encoding wrong = sender.audit.wrong_in(sender.label.encoding) & ~sender.label.proved;
  const Encoding corrected = sender.label.encoding ^ wrong;
  context.four_octet_as = known((corrected & kFourOctetAs) != 0);
  context.shielded = policy_.get().supposed_mode(logged.sender, logged.receiver) == Mode::shield;
  // Some daemons log path identifiers without saying so, or say so of every family. The sender's OPEN tells
  // in which families that can be.
  const FamilySet offered_path_ids = sender.offer && !logged.is_table_entry ? sender.offer->sends_path_id : 0;
  context.add_path_known = kAllFamilies & (~offered_path_ids | wrong);
  context.add_path = kAllFamilies & corrected & (offered_path_ids == 0 ? kAllFamilies : wrong);
  if (logged.is_table_entry) {  // The router's policy has been at the attributes.
    context.excerpt = Excerpt::table_entry;
    context.relation = Relation::unknown;
  }
  sender.interpreter.set_context(context, policy_.watched_attributes(), true);
}

/// An OPEN starts a session, or answers the one that did.
void LogPipeline::take_open(const LoggedMessage& logged, Sender& sender, Assessment& assessment) {
  Sender* reverse = logged.sender != logged.receiver ? reverse_of(logged) : nullptr;
  sender.offer = read_offer(logged.message, sender.interpreter.context());
  sender.is_opening = true;
  end_session(logged.sender, logged.receiver);
  if (reverse != nullptr && !reverse->is_opening) reverse->offer.reset();
  if (reverse != nullptr && sender.offer && reverse->offer) {
    Judge judge(logged.message, sender.interpreter.context(), assessment);
    check_offers_agree(judge, *sender.offer, *reverse->offer);
  }
  sender.interpreter = {};
  set_context(sender);
  if (reverse != nullptr) set_context(*reverse);
}

void LogPipeline::end_session(const Address& one, const Address& other) {
  for (const auto& ends : {std::pair(one, other), std::pair(other, one)}) {
    const auto found = senders_.find(ends);
    if (found == senders_.end()) continue;
    close_audit(found->second);
    recorder_.affected.end(found->second.affected);
    found->second.would_have_ended = false;
  }
}

Mislabelled LogPipeline::end_file() {
  for (auto& [ends, sender] : senders_) close_audit(sender);
  return std::exchange(mislabelled_, {});
}

void LogPipeline::close_audit(Sender& sender) {
  if (!sender.waiting.empty()) {
    sender.audit.settle();
    judge_waiting(sender);
  }
  const LabelAudit closed = std::exchange(sender.audit, {});
  if ((closed.wrong_bits(false) | closed.wrong_bits(true)) != 0) set_context(sender);
}

/// The audit has just ended a doubt, and may have changed the reading.
void LogPipeline::judge_waiting(Sender& sender) {
  const auto note = [&](Mislabel kind, bool labelled, Encoding bits) {
    if ((sender.audit.wrong_bits(labelled) & bits) != 0) mislabelled_[kind].insert(sender.last.sender);
  };
  note(Mislabel::has_path_ids, false, kAllFamilies);
  note(Mislabel::lacks_path_ids, true, kAllFamilies);
  note(Mislabel::has_four_octet_as, false, kFourOctetAs);
  note(Mislabel::has_two_octet_as, true, kFourOctetAs);
  set_context(sender);
  for (auto& [logged, message] : std::exchange(sender.waiting, {})) {
    waiting_octets_ -= message.size();
    logged.message = message;
    follow_label(logged, sender);
    judge(logged, sender);
  }
}

void LogPipeline::inspect(const LoggedMessage& logged) {
  Sender& sender = sender_of(logged);
  recorder_.counters.add("bgp_bytes", logged.message.size());
  if (logged.is_table_entry) recorder_.counters.add("rib_entries");
  if (sender.audit.wants_clean_updates() || !pass_if_clean(logged, sender)) audit_and_judge(logged, sender);
}

[[gnu::noinline]] void LogPipeline::audit_and_judge(const LoggedMessage& logged, Sender& sender) {
  const Bytes message = logged.message;
  const Context& context = sender.interpreter.context();
  if (!is_framed(message, context)) return judge(logged, sender);
  if (type_of(message) == type::open || type_of(message) == type::notification) {
    if (Sender* reverse = reverse_of(logged)) {
      if (is_update_error(message)) reverse->audit.dismiss_doubts();
      close_audit(*reverse);
    }
    close_audit(sender);
    follow_label(logged, sender);
  } else if (const std::optional<UpdateFields> update = fields_if_update(message, context.profile)) {
    sender.audit.weigh(*update, sender.label);
    if (sender.audit.has_doubt() || !sender.waiting.empty()) return wait_for_audit(logged, sender);
  }
  judge(logged, sender);
}

void LogPipeline::wait_for_audit(const LoggedMessage& logged, Sender& sender) {
  sender.waiting.push_back({logged, {logged.message.begin(), logged.message.end()}});
  waiting_octets_ += logged.message.size();
  if (sender.waiting.size() == kMostWaitingOfSender || waiting_octets_ > kMostWaitingOctets)
    sender.audit.settle();
  if (!sender.audit.has_doubt()) judge_waiting(sender);
}

void LogPipeline::count_for_census(Sender& sender) {
  if (++sender.messages_in_attributes % Recorder::kMostUpdatesInCounts == 0)
    recorder_.move_to_census(sender.attributes, sender.interpreter.context());
}

/// False, with nothing done, unless a kernel vouches for the message.
[[gnu::always_inline]] inline bool LogPipeline::pass_if_clean(const LoggedMessage& logged, Sender& sender) {
  const Interpreter& interpreter = sender.interpreter;
  const Bytes message = logged.message;
  if (!interpreter.expectations().usable || !is_framed(message, interpreter.context())) return false;
  const CleanRun run = policy_.kernel.skim(message, interpreter.expectations(), sender.attributes);
  if (run.size == 0) return false;
  if (run.updates != 0) sender.is_opening = false;
  count_for_census(sender);
  if (!logged.is_table_entry) recorder_.count_clean(run);
  bool is_matched = false;
  policy_.for_each_match(message, interpreter,
                         [&](Bytes) { is_matched = !assess_logged(logged, sender, true).clean(); });
  if (!is_matched && sender.affected.count != 0)
    recorder_.affected.clear_quickly(sender.affected, message, policy_.kernel, interpreter);
  return true;
}

Assessment LogPipeline::assess_logged(const LoggedMessage& logged, Sender& sender, bool framed) {
  Assessment assessment = sender.interpreter.assess(logged.message);
  if (framed && type_of(logged.message) == type::open) take_open(logged, sender, assessment);
  if (framed) policy_.match_signatures(logged.message, assessment);
  conclude(logged, sender, assessment);
  return assessment;
}

void LogPipeline::judge(const LoggedMessage& logged, Sender& sender) {
  if (pass_if_clean(logged, sender)) return;
  const Interpreter& interpreter = sender.interpreter;
  const Bytes message = logged.message;
  const bool framed = is_framed(message, interpreter.context());
  if (framed && (type_of(message) == type::update || type_of(message) == type::notification))
    sender.is_opening = false;
  count_for_census(sender);
  const Assessment assessment = assess_logged(logged, sender, framed);
  if (framed && assessment.clean() && sender.affected.count != 0)
    recorder_.affected.clear(sender.affected, message, assessment.reading.add_path,
                             interpreter.context().profile);
  if (framed && type_of(message) == type::update)
    recorder_.count_attributes(message, interpreter.context(), sender.attributes);
  if (!logged.is_table_entry && recorder_.count_cold(message, assessment) == type::notification && framed)
    report_notification(logged, sender);
}

void LogPipeline::conclude(const LoggedMessage& logged, Sender& sender, const Assessment& assessment) {
  if (assessment.clean()) return;
  const Policy& policy = policy_.get();
  Finding finding;
  finding.time = logged.time;
  finding.source.address = logged.sender;
  finding.destination.address = logged.receiver;

  finding.assessment = assessment;
  if (policy.as_if && logged.message.size() >= kHeaderSize) {
    rewritten_.resize(logged.message.size());
    finding.would = foresee(policy,
                            {policy.supposed_mode(logged.sender, logged.receiver), logged.message, assessment,
                             sender.interpreter},
                            rewritten_.data());
    if (finding.would->ends_session() && !std::exchange(sender.would_have_ended, true))
      recorder_.dry_run.sessions_ended.add();
  }
  recorder_.report(policy, finding, sender.interpreter, {logged.message, {}, {}}, &sender.affected);
}

void LogPipeline::report_notification(const LoggedMessage& logged, const Sender& sender) {
  SessionReport report;
  report.kind = SessionReport::Kind::notification;
  report.down = true;
  report.time = logged.time;
  report.parties[0].endpoint.address = logged.sender;
  report.parties[0].context = sender.interpreter.believed().detached();
  report.parties[1].endpoint.address = logged.receiver;
  report.parties[1].context.sender_as = logged.receiver_as;
  recorder_.sink.on_session(report, {logged.message, {}, {}});
  end_session(logged.sender, logged.receiver);
}

}  // namespace bgpsieve
