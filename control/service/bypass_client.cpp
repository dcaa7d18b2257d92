#include "control/service/bypass_client.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <csignal>
#include <thread>

#include "control/report/bypass_status.hpp"
#include "control/report/events.hpp"
#include "control/service/bypass_protocol.hpp"
#include "control/text/format.hpp"
#include "dataplane/base/clock.hpp"

namespace bgpsieve {
namespace {

constexpr time_t kBypassReplySeconds = 10;
/// Longer than a bypass takes to find its inspector hung, and than a killed process takes to go.
constexpr Nanos kTimeToVacate = 2 * kSecond;
constexpr std::chrono::milliseconds kVacancyInterval{20};

ssize_t receive_part(const Descriptor& socket, std::string& text, Descriptor* passed) {
  std::array<char, 16384> chunk;
  iovec part{chunk.data(), chunk.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{nullptr, 0, &part, 1, control.data(), control.size(), 0};
  const ssize_t count = TEMP_FAILURE_RETRY(recvmsg(socket.get(), &message, MSG_CMSG_CLOEXEC));
  if (count <= 0) return count;
  text.append(chunk.data(), static_cast<size_t>(count));
  if (const cmsghdr* header = CMSG_FIRSTHDR(&message); header != nullptr && header->cmsg_type == SCM_RIGHTS) {
    Descriptor received(load<int>(CMSG_DATA(header)));
    if (passed != nullptr) *passed = std::move(received);
  }
  return count;
}

/// Were it to wake, it would write into its successor's journal.
void end_predecessor(pid_t hung, const std::string& control_socket) {
  const auto holds_socket = [&] { return process_at(connect_to(control_socket)) == hung; };
  if (hung <= 0 || !holds_socket()) return;
  warn(fmt::format("killing process {}, the hung inspector that holds {}", hung, control_socket));
  if (kill(hung, SIGKILL) != 0)
    throw std::runtime_error(fmt::format("cannot kill process {}: {}", hung, last_error()));
  for (const Nanos deadline = monotonic_now() + kTimeToVacate; holds_socket() && monotonic_now() < deadline;)
    std::this_thread::sleep_for(kVacancyInterval);
}

}  // namespace

BypassClient::BypassClient(std::string path, const std::string& control_socket)
    : path_(std::move(path)), socket_(connect_to(path_)) {
  if (!socket_.valid()) {
    const bool forbidden = errno == EACCES;
    throw std::runtime_error(fmt::format("cannot reach a bypass at {}: {}; {}", path_, last_error(),
                                         forbidden
                                             ? "start the bypass with --bypass-user for this user"
                                             : "is `bgpsieve bypass` running with this --bypass-socket?"));
  }
  const timeval patience{kBypassReplySeconds, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    setsockopt(socket_.get(), SOL_SOCKET, option, &patience, sizeof patience);
  const Json description = await_vacancy();
  if (description.contains("inspector"))
    end_predecessor(description["inspector"].at("process"), control_socket);
  links_ = read_links(description.at("links"));
  cpus_ = description.at("cpus").get<std::vector<unsigned>>();
  mbuf_room_ = description.at("mbuf_room");
}

Json BypassClient::await_vacancy() {
  for (const Nanos deadline = monotonic_now() + kTimeToVacate;;
       std::this_thread::sleep_for(kVacancyInterval)) {
    Json description = ask({{"command", "describe"}});
    if (description.at("protocol") != kBypassProtocol) {
      throw std::runtime_error(fmt::format(
          "the bypass at {} speaks protocol {} and this inspector {}; restart it from this version", path_,
          text_of(description["protocol"]), kBypassProtocol));
    }
    if (!description.contains("inspector") || description["inspector"]["hung"] == true) return description;
    if (monotonic_now() > deadline) {
      throw std::runtime_error(
          fmt::format("the bypass at {} has an inspector already, process {}; stop that first", path_,
                      text_of(description["inspector"]["process"])));
    }
  }
}

void BypassClient::lose(const std::string& why) {
  lost_ = fmt::format("the bypass at {} {}", path_, why);
  throw std::runtime_error(lost_);
}

Json BypassClient::ask(const Json& request, Descriptor* passed) {
  if (!lost_.empty()) throw std::runtime_error(lost_);
  const std::string line = json_line(request);
  // A bypass that has hung up may have left its reason, so a failure to send shows only in the reply.
  for (std::string_view rest = line; !rest.empty();) {
    const ssize_t count = TEMP_FAILURE_RETRY(send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL));
    if (count <= 0) break;
    rest.remove_prefix(static_cast<size_t>(count));
  }
  std::string text;
  while (!text.ends_with('\n')) {
    const ssize_t count = receive_part(socket_, text, passed);
    if (count <= 0)
      lose(count < 0 && errno == EAGAIN ? "does not answer" : "has gone, and its links with it");
  }
  Json reply = Json::parse(text.substr(text.rfind('\n', text.size() - 2) + 1), nullptr, false);
  if (!reply.is_object()) lose("gave no proper answer");
  // A refusal leaves the inspector attached. If it does not, the next request shows that.
  if (reply.contains("error"))
    throw std::runtime_error(fmt::format("the bypass at {} says: {}", path_, text_of(reply["error"])));
  return std::move(reply["result"]);
}

const SharedArea& BypassClient::attach(const Settings& settings) {
  Descriptor memory;
  ask({{"command", "attach"},
       {"protocol", kBypassProtocol},
       {"notes_owed", true},
       {"workers", settings.start.workers},
       {"diversion", diversion_json(settings, {})}},
      &memory);
  watched_ = status_ = ask({{"command", "bypass"}});
  if (!restart_gains(status_).empty())
    warn(fmt::format("the bypass is release {}; `bgpsieve show bypass` says what its restart would gain",
                     text_of(status_["version"])));
  return area_.emplace(memory.get(), settings.start.workers);
}

void BypassClient::divert(const Settings& settings, const PeerTable& former, bool is_reload) {
  const std::lock_guard lock(mutex_);
  ask({{"command", "divert"}, {"diversion", diversion_json(settings, former)}, {"reload", is_reload}});
}

Json BypassClient::status() {
  const std::lock_guard lock(mutex_);
  try {
    status_ = ask({{"command", "bypass"}});
  } catch (const std::runtime_error& error) {
    lost_ = error.what();  // For watch() to report.
  }
  return status_;
}

void BypassClient::watch(EventLog& log) {
  const std::lock_guard lock(mutex_);
  status_ = ask({{"command", "bypass"}});
  const auto publish = [&](const char* kind, const Json& fields) {
    Json event = new_event(kind, wall_clock_now());
    event.update(fields);
    log.publish(event);
  };
  if (status_["graces_expired"] != watched_["graces_expired"])
    publish("bypass", {{"state", "bypassed"},
                       {"detail", "the grace ran out, and guarded frames were let pass uninspected"}});
  if (status_["state"] == "inspecting" && watched_["state"] == "bypassed")
    publish("bypass", {{"state", "inspecting"},
                       {"detail", fmt::format("{} again; {} have passed uninspected since the bypass started",
                                              bypass_state_meaning("inspecting"),
                                              grouped(status_["passed_uninspected"]))}});
  // A bypass before 1.2.0 sends neither field.
  if (const uint64_t sparings = status_.value("sparings", uint64_t{0});
      std::exchange(sparings_, sparings) != sparings && status_.value("spared_pairs", uint64_t{0}) != 0)
    publish("bypass", {{"state", status_["state"]}, {"detail", kSparingDetail}});
  for (size_t i = 0; i < status_["ports"].size(); ++i) {
    const Json& port = status_["ports"][i];
    if (port["carrier"] == watched_["ports"][i]["carrier"]) continue;
    const bool lowered = port.value("lowered", false);
    const char* loss = lowered ? " is taken down, since its partner has lost carrier" : " has lost carrier";
    publish("link",
            {{"port", port["port"]},
             {"carrier", port["carrier"]},
             {"lowered", lowered},
             {"detail", text_of(port["port"]) + (port["carrier"] == true ? " has carrier again" : loss)}});
  }
  watched_ = status_;
}

}  // namespace bgpsieve
