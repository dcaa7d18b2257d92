#include "dataplane/engine/log_pipeline.hpp"

#include <tuple>

#include "dataplane/bgp/header.hpp"
#include "dataplane/engine/policy/decision.hpp"
#include "dataplane/session/negotiation.hpp"

namespace bgpsieve {

LogPipeline::Sender& LogPipeline::sender_of(const LoggedMessage& logged) {
  if (senders_.size() == kMaxSenders) {
    update_census();
    for (auto& [ends, sender] : senders_) recorder_.affected.end(sender.affected, true);
    senders_.clear();
  }
  const auto [entry, added] = senders_.try_emplace({logged.sender, logged.receiver});
  if (added && !logged.is_table_entry && (reverse_of(logged) == nullptr || logged.sender == logged.receiver))
    recorder_.counters.add("sessions");
  Sender& sender = entry->second;
  const auto context = [](const LoggedMessage& one) {
    return std::tie(one.sender_as, one.receiver_as, one.four_octet_as, one.add_path, one.is_table_entry);
  };
  if (added || context(sender.last) != context(logged)) {
    sender.last = logged;
    set_context(sender);
  }
  return sender;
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
  context.four_octet_as = known(logged.four_octet_as);
  context.shielded = policy_.get().supposed_mode(logged.sender, logged.receiver) == Mode::shield;
  // Some daemons log path identifiers without saying so, or say so of every family. The sender's OPEN tells
  // in which families that can be.
  const FamilySet offered_path_ids = sender.offer && !logged.is_table_entry ? sender.offer->sends_path_id : 0;
  context.add_path_known = kAllFamilies & ~offered_path_ids;
  context.add_path = logged.add_path && offered_path_ids == 0 ? kAllFamilies : 0;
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
    recorder_.affected.end(found->second.affected);
    found->second.would_have_ended = false;
  }
}

void LogPipeline::inspect(const LoggedMessage& logged) {
  Sender& sender = sender_of(logged);
  Interpreter& interpreter = sender.interpreter;
  const Bytes message = logged.message;
  recorder_.counters.add("bgp_bytes", message.size());
  if (logged.is_table_entry) recorder_.counters.add("rib_entries");
  const bool framed = message.size() >= kHeaderSize && length_of(message) == message.size() &&
                      header_state(message, interpreter.context()) == HeaderState::good;
  if (framed && (type_of(message) == type::update || type_of(message) == type::notification))
    sender.is_opening = false;
  if (++sender.messages_in_attributes % Recorder::kMostUpdatesInCounts == 0)
    recorder_.move_to_census(sender.attributes, interpreter.context());
  const Expectations& expected = interpreter.expectations();
  const auto assess = [&] {
    Assessment assessment = interpreter.assess(message);
    if (framed && type_of(message) == type::open) take_open(logged, sender, assessment);
    if (framed) policy_.match_signatures(message, assessment);
    conclude(logged, sender, assessment);
    return assessment;
  };
  if (const CleanRun run =
          framed && expected.usable ? policy_.kernel.skim(message, expected, sender.attributes) : CleanRun{};
      run.size != 0) {
    if (!logged.is_table_entry) recorder_.count_clean(run);
    bool is_matched = false;
    policy_.for_each_match(message, interpreter, [&](Bytes) { is_matched = !assess().clean(); });
    if (!is_matched && sender.affected.count != 0)
      recorder_.affected.clear_quickly(sender.affected, message, policy_.kernel, interpreter);
    return;
  }
  const Assessment assessment = assess();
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
