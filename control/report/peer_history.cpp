#include "control/report/peer_history.hpp"

#include <fmt/format.h>

#include "control/report/cause.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

using PairRecord = PeerHistory::Record;

/// Each end's own attempts go unanswered, and only one of them signs.
void compare_attempts(PairRecord& record, const SessionReport& report, size_t opener, Json& event) {
  const Symptom::Sign sign = report.symptom.sign;
  if (sign != Symptom::Sign::syn_unanswered && sign != Symptom::Sign::signed_syn_unanswered) return;
  const bool signs = sign == Symptom::Sign::signed_syn_unanswered;
  record.signs_syns[opener] = signs;
  if (record.signs_syns[opener ^ 1] != !signs) return;
  event["cause"] = event["cause_name"] = "md5-mismatch";
  event["reason"] =
      fmt::format("the SYNs of both ends go unanswered, and only those of {} have an MD5 signature",
                  text_of(event[signs ? "src" : "dst"]));
}

/// Only the next OPEN shows that a session was closed for a restart.
void blame_restart(PairRecord& record) {
  if (record.restarted.empty() || (record.fall.cause != "closed" && record.fall.cause != "hold-timer"))
    return;
  record.fall.cause = "graceful-restart";
  record.fall.reason = record.restarted + " came back with the Restart State bit in its OPEN";
}

void note_restart(PairRecord& record, const Attachments& attachments, Json& event) {
  record.restarted.clear();
  for (const auto& [open, end] :
       {std::pair(attachments.sender_open, "src"), std::pair(attachments.receiver_open, "dst")}) {
    if (!restart_offer_in(open).value_or(RestartOffer{}).has_restarted) continue;
    event["restarted"] = record.restarted = text_of(event[end]);
    event["reason"] =
        fmt::format("{}; {} has restarted gracefully", text_of(event["reason"]), record.restarted);
  }
  if (record.live.size() == 1) blame_restart(record);
}

/// Which ends of a pair count as peers. Without a word from the configuration, a hub is none.
std::array<bool, 2> peer_ends(const AddressPair& pair, const Roster& roster,
                              const std::map<Address, size_t>& pairs_of) {
  const auto weight = [&](const Address& end) {
    return std::tuple(!roster.is_own(end), roster.is_peer(end), -static_cast<int64_t>(pairs_of.at(end)));
  };
  return {weight(pair.first) >= weight(pair.second), weight(pair.second) >= weight(pair.first)};
}

}  // namespace

PeerHistory::Record* PeerHistory::record_for(const AddressPair& pair, bool is_stranger) {
  auto found = records_.find(pair);
  if (found == records_.end()) {
    if (records_.size() == kMostPairs || (is_stranger && strangers_ == kMostStrangers)) return nullptr;
    found = records_.try_emplace(pair).first;
    ++strangers_;
  }
  if (!is_stranger && std::exchange(found->second.is_stranger, false)) --strangers_;
  return &found->second;
}

void PeerHistory::note(unsigned worker, const SessionReport& report, const Attachments& attachments,
                       const Roster& roster, Json& event) {
  using Kind = SessionReport::Kind;
  if (report.kind == Kind::report_only || report.kind == Kind::guarded) return;
  const Address& speaker = report.parties[0].endpoint.address;
  const Address& other = report.parties[1].endpoint.address;
  const AddressPair pair = pair_of(speaker, other);
  Record* record = record_for(pair, !report.up && !roster.is_peer(speaker) && !roster.is_peer(other));
  if (record == nullptr) return;
  const size_t end = speaker == pair.first ? 0 : 1;
  const bool was_up = !record->live.empty();
  const bool is_failure = event.contains("cause_name");
  const std::tuple session(worker, report.session.serial);
  const bool was_live = record->live.contains(session);
  record->heard_at = report.time;
  if (report.kind == Kind::up) {
    record->live.insert(session);
    record->signs_syns = {};
    note_restart(*record, attachments, event);
  } else if (report.kind != Kind::stalled) {
    record->live.erase(session);
    record->flaps += was_live && is_failure ? 1 : 0;
  }
  if (report.kind == Kind::notification) ++record->notifications[end];
  if (!was_up) compare_attempts(*record, report, end, event);
  if (was_up != !record->live.empty() || record->changed_at == 0) record->changed_at = report.time;
  // A second connection that loses a collision, or a port check, says nothing of the session that is up.
  if (was_up && !was_live && report.kind != Kind::up) return;
  record->last = report;
  if (is_failure)
    (was_live ? record->fall : record->attempt) = Ending{event["cause_name"], event["reason"], report.time};
  if (was_live) record->attempt = {};
  if (report.kind == Kind::replaced && !record->live.empty() && !record->restarted.empty()) {
    blame_restart(*record);
    event["cause"] = event["cause_name"] = record->fall.cause;
    event["reason"] = record->fall.reason;
  }
}

void PeerHistory::describe(const AddressPair& pair, Json& status) const {
  static const Record kNone;
  const auto found = records_.find(pair);
  const Record& record = found != records_.end() ? found->second : kNone;
  const Ending& last = record.fall.cause.empty() ? record.attempt : record.fall;
  const auto or_null = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
  status["flaps"] = record.flaps;
  status["last_cause"] = or_null(last.cause);
  status["last_reason"] = or_null(last.reason);
  status["last_failure"] = last.cause.empty() ? Json() : Json(time_text(last.time));
  if (record.live.empty() && &last != &record.attempt && !record.attempt.cause.empty())
    status["last_attempt"] = {{"cause", record.attempt.cause},
                              {"reason", record.attempt.reason},
                              {"time", time_text(record.attempt.time)}};
}

Json PeerHistory::peers(const Roster& roster) const {
  std::map<Address, size_t> pairs_of;
  for (const auto& [pair, record] : records_) {
    if (record.is_stranger) continue;
    ++pairs_of[pair.first];
    ++pairs_of[pair.second];
  }
  Json rows = Json::array();
  const auto add = [&](const Address& peer, const std::string& other, const Record& record, size_t end) {
    const bool is_down = record.live.empty() && !record.latest().cause.empty();
    rows.push_back({{"peer", to_string(peer)},
                    {"peer_name", roster.name_of(peer)},
                    {"other", other},
                    {"state", is_down               ? "down"
                              : record.live.empty() ? "unseen"
                                                    : "up"},
                    {"flaps", record.flaps},
                    {"notifications_sent", record.notifications[end]},
                    {"notifications_received", record.notifications[end ^ 1]},
                    {"cause", is_down ? Json(record.latest().cause) : Json()}});
  };
  for (const auto& [pair, record] : records_) {
    if (record.is_stranger) continue;
    const std::array<bool, 2> is_peer = peer_ends(pair, roster, pairs_of);
    if (is_peer[0]) add(pair.first, to_string(pair.second), record, 0);
    if (is_peer[1]) add(pair.second, to_string(pair.first), record, 1);
  }
  for (const Peer& peer : roster.policy().peers.entries()) {
    const Address& address = peer.address.network;
    if (peer.address.bits == 128 && !pairs_of.contains(address) && !roster.is_own(address))
      add(address, "", {}, 0);
  }
  return rows;
}

void PeerHistory::age(Nanos now, const Roster& roster) {
  const auto is_configured = [&](const Address& address) {
    const Peer* peer = roster.policy().peers.find(address);
    return peer != nullptr && peer->address.bits == 128;
  };
  std::erase_if(records_, [&](const auto& entry) {
    const auto& [pair, record] = entry;
    const bool is_recent = now - record.heard_at < (record.is_stranger ? kMemory / 24 : kMemory);
    // A peer that has left the configuration must not page for a day.
    const bool is_wanted = is_configured(pair.first) || is_configured(pair.second);
    const bool stays = !record.live.empty() || is_wanted || (is_recent && !record.was_configured);
    strangers_ -= !stays && record.is_stranger ? 1 : 0;
    return !stays;
  });
  for (auto& [pair, record] : records_)
    record.was_configured = is_configured(pair.first) || is_configured(pair.second);
}

}  // namespace bgpsieve
