#include "control/service/operations.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/config/build_policy.hpp"
#include "control/config/doubts.hpp"
#include "control/config/reload_remarks.hpp"
#include "control/report/census.hpp"
#include "control/report/events.hpp"
#include "control/report/incident_text.hpp"
#include "control/service/port_keeper.hpp"
#include "control/text/format.hpp"
#include "control/text/log_priority.hpp"
#include "control/text/names.hpp"
#include "control/text/terminal.hpp"
#include "dataplane/engine/policy/former_peers.hpp"

namespace bgpsieve {
namespace {

bool names_end(const Endpoint& name, const Endpoint& end) {
  return name.address == end.address && (name.port == 0 || name.port == end.port);
}

std::string end_text(const Endpoint& end) { return endpoint_text(to_string(end.address), end.port); }

/// The one live session that the request names, and the target's side in it.
std::pair<ListedSession, unsigned> find_target(const std::vector<ListedSession>& sessions,
                                               const InjectRequest& request) {
  std::vector<std::pair<ListedSession, unsigned>> found;
  std::vector<std::string> descriptions;
  for (const ListedSession& session : sessions) {
    for (unsigned side = 0; side < 2 && !session.report.down; ++side) {
      const Endpoint& end = session.report.parties[side].endpoint;
      const Endpoint& other = session.report.parties[side ^ 1].endpoint;
      if (!names_end(request.target, end) || (request.other && !names_end(*request.other, other))) continue;
      found.emplace_back(session, side);
      if (descriptions.size() < 10)
        descriptions.push_back(fmt::format("{} --other {}", end_text(end), end_text(other)));
    }
  }
  if (found.empty())
    throw std::runtime_error(fmt::format("{} has no such live session; `bgpsieve show sessions` lists them",
                                         end_text(request.target)));
  if (found.size() > 1)
    throw std::runtime_error(
        fmt::format("{} sessions match; name one:\n  {}", found.size(), fmt::join(descriptions, "\n  ")));
  return found[0];
}

}  // namespace

Operations::Operations(Supervisor& supervisor, EventLog& log, RuleNames& names, Flags flags,
                       const Settings& settings, const Kernel& kernel, BypassClient* bypass)
    : supervisor_(supervisor),
      log_(log),
      names_(names),
      flags_(std::move(flags)),
      started_with_(settings.start),
      kernel_(kernel),
      bypass_(bypass),
      files_(settings.files),
      may_act_(acting_mode(settings) != Mode::monitor),
      mode_(settings.mode),
      profile_(settings.profile) {}

Json Operations::identity() const {
  const std::optional<Mode> as_if = supervisor_.reporter().roster().policy().as_if;
  return {{"version", BGPSIEVE_VERSION},
          {"mode", to_string(mode_.load())},
          {"profile", to_string(profile_.load())},
          {"simd", kernel_.name},
          {"as_if", as_if ? Json(to_string(*as_if)) : Json()}};
}

Json Operations::counters() {
  Json event =
      supervisor_.totals().event("counters", wall_clock_now(), names_, supervisor_.reporter().roster());
  event.update(identity());
  event["uptime_seconds"] = static_cast<double>(monotonic_now() - started_) / kSecond;
  event["reloads_refused"] = reloads_refused_.load();
  if (bypass_ != nullptr) event["bypass"] = bypass_->status();
  event["mbufs_in_use"] = supervisor_.datapath().mbufs_in_use();
  for (const WorkerCounts& worker : supervisor_.datapath().counts()) {
    const Counters& counters = worker.counters;
    event["workers"].push_back(
        {{"packets", counters.get("packets")},
         {"segments", counters.get("segments")},
         {"flows", counters.get("flows")},
         {"busy_seconds", static_cast<double>(counters.get("busy_nanoseconds")) / kSecond}});
  }
  return event;
}

Json Operations::attributes() {
  Totals totals;
  for (const WorkerCounts& worker : supervisor_.datapath().counts()) totals.add(worker.census);
  return census_events(totals, wall_clock_now(), profile_, supervisor_.reporter().roster());
}

Json Operations::incidents(const std::string& choice) {
  return supervisor_.reporter().incidents(wall_clock_now(), IncidentChoice::parse(choice));
}

Json Operations::dossiers(const std::string& choice) {
  return supervisor_.reporter().dossiers(wall_clock_now(), IncidentChoice::parse(choice));
}

Json Operations::overview() { return supervisor_.reporter().overview(wall_clock_now()); }

Json Operations::sessions() {
  std::vector<ListedSession> listed = supervisor_.list_sessions();
  std::sort(listed.begin(), listed.end(), [](const ListedSession& one, const ListedSession& other) {
    const auto order = [](const SessionReport& report) {
      return std::tuple(report.down, report.parties[0].endpoint.address.octets, report.since);
    };
    return order(one.report) < order(other.report);
  });
  Json sessions = Json::array();
  for (const ListedSession& session : listed)
    sessions.push_back(session_status(session.report, {{}, session.opens[0], session.opens[1]}, names_));
  supervisor_.reporter().complete_sessions(sessions, wall_clock_now());
  return sessions;
}

Json Operations::ports() {
  return bypass_ != nullptr ? bypass_->status()["ports"] : port_events(supervisor_.datapath().open_ports());
}

Json Operations::inject(const InjectRequest& request) {
  if (!may_act_)
    throw std::runtime_error(
        "inject is refused in monitor mode, which never changes a link; use --mode shield, scrub or enforce");
  const auto [session, side] = find_target(supervisor_.list_sessions(), request);
  if (const Restraint restraint = session.report.restraint; restraint != Restraint::none) {
    throw std::runtime_error(fmt::format("inject is refused: {}", reason_for(restraint)));
  }
  Responder::Response response{
      session.worker, session.report.session, static_cast<uint8_t>(session.report.side ^ side), {}};
  if (!request.rst) response.notification = build_notification(request.error, request.data, kMaxMessageSize);
  return supervisor_.end_session(response);
}

Json Operations::reread_configuration() {
  const Settings settings = load_run_settings(flags_);
  refuse_emptied_files(files_, settings.files);
  check_runnable(settings);
  const std::shared_ptr<const Policy> policy =
      succeeding(supervisor_.policy(), *build_policy(settings, names_, Purpose::run));
  bypass_ != nullptr ? bypass_->divert(settings, policy->former, true)
                     : steer_ports(supervisor_.datapath().open_ports(), steering_for(settings), false);
  const Json stale = supervisor_.apply(settings, policy);
  has_reloaded_ = true;
  files_ = settings.files;
  may_act_ = policy->mode != Mode::monitor;
  mode_ = settings.mode;
  profile_ = settings.profile;
  const bool needs_restart = settings.start != started_with_;
  std::vector<std::string> doubts = doubts_about(settings);
  std::ranges::move(reload_warnings(flags_, settings), std::back_inserter(doubts));
  if (!stale.empty())
    doubts.push_back(
        "routes were repaired under a policy that no longer applies; ask for a route refresh from " +
        list_of_peers(stale, 30));
  for (const std::string& doubt : doubts) warn(doubt);
  return {
      {"needs_restart", needs_restart},
      {"warnings", doubts},
      {"needs_refresh", stale},
      {"detail",
       fmt::format("{} mode, peers: {}, signatures: {}{}", to_string(settings.mode),
                   settings.peers.size() + settings.guarded.size(), settings.signatures.size(),
                   needs_restart ? fmt::format("; the changes to {} wait for a restart",
                                               fmt::join(keys_changed(started_with_, settings.start), ", "))
                                 : "")}};
}

Json Operations::publish_reload(const std::function<Json()>& change, const char* otherwise) {
  Json event = new_event("reload", wall_clock_now());
  try {
    event.update(change());
    event["applied"] = true;
  } catch (const std::exception& error) {
    ++reloads_refused_;
    event["applied"] = event["needs_restart"] = false;
    event["detail"] = fmt::format("{}; {}", error.what(), otherwise);
    report_error(text_of(event["detail"]));
  }
  log_.publish(event, true);
  return event;
}

Json Operations::reload() {
  const std::lock_guard lock(reload_mutex_);
  log_.reopen();
  return publish_reload([&] { return reread_configuration(); }, "the old configuration stays");
}

void Operations::complete(FirstPolicy& first, const Settings& settings) {
  if (!first.has_compiled()) return;
  const std::lock_guard lock(reload_mutex_);
  if (has_reloaded_) return;
  const auto add_signatures = [&] {
    const FirstPolicy::Compiled compiled = first.take_signatures();
    auto policy = std::make_shared<Policy>(supervisor_.policy());
    policy->signatures = compiled.signatures;
    supervisor_.apply(settings, policy);
    const std::string detail = fmt::format("{} of {} signatures are compiled, and in force", compiled.count,
                                           settings.signatures.size());
    if (!compiled.fault.empty()) throw std::runtime_error(compiled.fault + "; " + detail);
    return Json{{"needs_restart", false}, {"warnings", Json::array()}, {"detail", detail}};
  };
  publish_reload(add_signatures, "mend the file, and reload");
}

}  // namespace bgpsieve
