#include "control/report/session_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <set>

#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

std::string capabilities_text(const Json& peer) {
  const std::vector<std::string> names = peer["capabilities"];
  return fmt::format("{}: {}", text_of(peer["capabilities_source"]),
                     names.empty() ? "none" : fmt::format("{}", fmt::join(names, " ")));
}

/// The configured name, or else the one in its OPEN.
std::string name_text(const Json& peer) {
  Json name = peer.value("name", Json());
  if (name.is_null()) name = peer.value("host_name", Json());
  return name.is_null() ? "" : " " + text_of(name);
}

std::string speaker_text(const Json& peer) {
  return endpoint_text(peer["address"], peer["port"]) + name_text(peer);
}

/// With a number for the reason, which is added to `reasons` if it is new.
std::string enforced_text(const Json& peer, std::vector<std::string>& reasons) {
  if (peer["enforceable"] == true) return "yes";
  const std::string reason = peer["not_enforceable_because"];
  if (std::ranges::find(reasons, reason) == reasons.end()) reasons.push_back(reason);
  return fmt::format("no [{}]", std::ranges::find(reasons, reason) - reasons.begin() + 1);
}

std::string failure_text(const Json& session) {
  if (session.value("last_cause", Json()).is_null()) return "";
  const auto end_text = [&](size_t side) {
    return text_of(session["peers"][side]["address"]) + name_text(session["peers"][side]);
  };
  std::string text =
      fmt::format("{} <-> {}\n  {}  {}: {}\n", end_text(0), end_text(1), text_of(session["last_failure"]),
                  text_of(session["last_cause"]), text_of(session["last_reason"]));
  if (const Json attempt = session.value("last_attempt", Json()); !attempt.is_null())
    text += fmt::format("  {}  {}: {}\n", text_of(attempt["time"]), text_of(attempt["cause"]),
                        text_of(attempt["reason"]));
  return text;
}

}  // namespace

std::string render_sessions(const Json& sessions, const Palette& palette) {
  if (sessions.empty()) return "No session has been seen.\n";
  Table table({"SPEAKER", ">AS", "STATE", ">AGE", ">FLAPS", "LAST CAUSE", ">UPDATES", ">FINDINGS",
               "LAST ERROR", "ENFORCED", "CAPABILITIES"});
  std::vector<std::string> reasons;
  std::set<std::string> failures;
  for (Json session : sessions) {
    if (session.value("unseen", false)) {
      table.add({speaker_text(session["peers"][0]), text_of(session["peers"][0]["as"]), "unseen", "", "", "",
                 "", "", "", "", ""});
      continue;
    }
    if (session["peers"][0].value("own", false)) std::swap(session["peers"][0], session["peers"][1]);
    const std::string state = session.value("unconfirmed", false) ? "unconfirmed" : text_of(session["state"]);
    for (size_t side = 0; side < 2; ++side) {
      const Json& peer = session["peers"][side];
      const auto once = [&](const std::string& text) { return side == 0 ? text : ""; };
      table.add({(side == 0 ? "" : "  ") + speaker_text(peer), text_of(peer["as"]), once(state),
                 once(duration_text(session["age_seconds"])), once(text_of(session.value("flaps", Json()))),
                 once(text_of(session.value("last_cause", Json()))), grouped(peer["messages"]["update"]),
                 grouped(peer["findings"]), text_of(peer["last_error"]), enforced_text(peer, reasons),
                 capabilities_text(peer)});
    }
    failures.insert(failure_text(session));
  }
  std::string text = table.render(palette);
  for (size_t i = 0; i < reasons.size(); ++i)
    text += fmt::format("{}[{}] {}\n", i == 0 ? "\n" : "", i + 1, reasons[i]);
  failures.erase("");
  return text + (failures.empty()
                     ? ""
                     : fmt::format("\n{}\n{}", palette.bold("Last failures"), fmt::join(failures, "")));
}

}  // namespace bgpsieve
