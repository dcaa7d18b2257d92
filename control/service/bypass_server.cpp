#include "control/service/bypass_server.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>

#include "control/report/bypass_status.hpp"
#include "control/report/events.hpp"
#include "control/service/bypass_protocol.hpp"
#include "control/service/port_keeper.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMostBypassClients = 16;
/// Room for some tens of thousands of peers.
constexpr size_t kLongestBypassRequest = 8 << 20;
constexpr int kDeepestBypassRequest = 6;
/// An inspector starts DPDK between its first request and its attachment.
constexpr Nanos kTimeToAttach = 60 * kSecond;
constexpr uint16_t kJumboMbufRoom = 10240;

/// A reply is far smaller than a socket's buffer, so only a client that does not read makes this fail.
bool send_reply(const Descriptor& socket, const Json& reply, int passed = -1) {
  std::string line = json_line(reply);
  iovec part{line.data(), line.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof passed)> control{};
  msghdr message{};
  message.msg_iov = &part;
  message.msg_iovlen = 1;
  if (passed >= 0) {
    message.msg_control = control.data();
    message.msg_controllen = control.size();
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_len = CMSG_LEN(sizeof passed);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    store(CMSG_DATA(header), passed);
  }
  return sendmsg(socket.get(), &message, MSG_NOSIGNAL) == static_cast<ssize_t>(line.size());
}

}  // namespace

BypassServer::BypassServer(BypassPath& path, BypassSetup setup, const Descriptor& listener, EventLog& log)
    : path_(path), setup_(std::move(setup)), listener_(listener), log_(log) {}

Json BypassServer::status() const {
  const BrokerCounts& counts = path_.broker_counts();
  Json event = new_event("bypass_status", wall_clock_now());
  event.update({{"version", BGPSIEVE_VERSION},
                {"state", kBypassStates[static_cast<size_t>(path_.state())].name},
                {"attached", attached_.load()},
                {"grace_seconds", static_cast<double>(setup_.grace) / kSecond},
                {"uptime_seconds", static_cast<double>(monotonic_now() - started_) / kSecond},
                {"packets", path_.total("packets")},
                {"forwarded", path_.total("forwarded")},
                {"held", counts.held.get()},
                {"copied", counts.copied.get()},
                {"returned", counts.returned.get()},
                {"offered_again", counts.offered_again.get()},
                {"passed_uninspected", counts.passed_uninspected.get()},
                {"replayed", counts.replayed.get()},
                {"withheld", counts.withheld.get()},
                {"owed_streams", counts.owed_streams.get()},
                {"spared_frames", counts.spared_frames.get()},
                {"sparings", counts.sparings.get()},
                {"spared_pairs", counts.spared_pairs.get()},
                {"copies_missed", path_.copies_missed()},
                {"attachments", attachments_.load()},
                {"graces_expired", counts.graces_expired.get()},
                {"inspector_faults", counts.faults.get()},
                {"waiting_frames", counts.waiting.get()},
                {"dropped",
                 {{"transmit_queue_full", path_.total("transmit_queue_full")},
                  {"link_down", path_.total("link_down")},
                  {"above_mtu", path_.total("above_mtu")},
                  {"transmit_refused", path_.total("transmit_refused")},
                  {"truncated", path_.total("truncated")},
                  {"unknown_offload", path_.total("unknown_offload")},
                  {"no_mbuf", path_.total("no_mbuf")},
                  {"waiting_room_full", counts.overflowed.get() + path_.total("backpressure")},
                  {"stale", counts.stale.get()}}},
                {"ports", port_events(path_.open_ports())}});
  for (const BypassTerm& feature : kBypassFeatures) event["features"].push_back(feature.name);
  return event;
}

Json BypassServer::describe() const {
  uint16_t mbuf_room = kJumboMbufRoom;
  for (const auto& port : path_.open_ports().ports()) mbuf_room = std::max(mbuf_room, port->mbuf_room());
  Json description{{"protocol", kBypassProtocol},
                   {"links", links_json(setup_.links)},
                   {"mbuf_room", mbuf_room},
                   {"cpus", path_.cpus()}};
  if (inspector_ != nullptr)
    description["inspector"] = {{"process", inspector_->process}, {"hung", path_.is_inspector_hung()}};
  return description;
}

void BypassServer::publish(const std::string& detail) {
  Json event = new_event("bypass", wall_clock_now());
  event["state"] = kBypassStates[static_cast<size_t>(published_)].name;
  event["detail"] = detail;
  log_.publish(event);
}

void BypassServer::dismiss_inspector(const std::string& why) {
  path_.detach();
  send_reply(inspector_->socket, {{"error", "this inspector " + why}});
  publish(fmt::format("the inspector, process {}, {}", inspector_->process, why));
  std::exchange(inspector_, nullptr)->socket = Descriptor();
  attached_ = false;
}

void BypassServer::attach(Client& client, const Json& request) {
  if (request.at("protocol") != kBypassProtocol)
    throw std::runtime_error(fmt::format("the bypass speaks only protocol {}", kBypassProtocol));
  const Json& workers = request.at("workers");
  if (!workers.is_number_integer() || workers < 1 || workers > kMaxWorkers)
    throw std::runtime_error(fmt::format("an inspector must have 1 to {} workers", kMaxWorkers));
  Diversion diversion = read_diversion(request.at("diversion"));
  const Steering steering = read_steering(request.at("diversion"));
  if (inspector_ == &client || (inspector_ != nullptr && !path_.is_inspector_hung()))
    throw std::runtime_error(
        fmt::format("an inspector, process {}, is attached already", inspector_->process));
  if (inspector_ != nullptr) dismiss_inspector("hung, and was replaced");
  path_.set_diversion(std::move(diversion));
  steer_ports(path_.open_ports(), steering, false);
  path_.attach(workers, request.value("notes_owed", false));
  inspector_ = &client;
  attached_ = true;
  ++attachments_;
  publish(fmt::format("an inspector, process {}, has attached", client.process));
}

Json BypassServer::carry_out(Client& client, const Json& request) {
  const std::string command = request.at("command");
  if (command == "bypass") return status();
  if (command == "describe") return describe();
  if (command == "attach") {
    attach(client, request);
  } else if (command == "divert") {
    if (&client != inspector_) throw std::runtime_error("only the attached inspector may say what to divert");
    path_.set_diversion(read_diversion(request.at("diversion")));
    steer_ports(path_.open_ports(), read_steering(request.at("diversion")), false);
    if (request.value("reload", true)) path_.note_reload();
  } else {
    throw std::runtime_error(
        fmt::format("this is the socket of a bypass, which has no command '{}'; try `bgpsieve show bypass`",
                    printable(at_most(octets_of(command), 40))));
  }
  return true;
}

bool BypassServer::answer(Client& client, std::string_view line) {
  const auto limit_depth = [](int depth, Json::parse_event_t, const Json&) {
    if (depth > kDeepestBypassRequest) throw std::runtime_error("the request is nested too deeply");
    return true;
  };
  try {
    const bool was_attached = &client == inspector_;
    const Json result = carry_out(client, Json::parse(line, limit_depth));
    const bool has_attached = !was_attached && &client == inspector_;
    return send_reply(client.socket, {{"result", result}},
                      has_attached ? path_.shared_memory_descriptor() : -1);
  } catch (const std::exception& error) {
    return send_reply(client.socket, {{"error", printable(at_most(octets_of(error.what()), 400))}});
  }
}

bool BypassServer::read_from(Client& client) {
  std::array<char, 65536> chunk;
  const ssize_t count = recv(client.socket.get(), chunk.data(), chunk.size(), 0);
  if (count <= 0) return count < 0 && errno == EAGAIN;
  client.received.append(chunk.data(), static_cast<size_t>(count));
  for (size_t end = 0; (end = client.received.find('\n')) != std::string::npos;
       client.received.erase(0, end + 1)) {
    if (!answer(client, std::string_view(client.received).substr(0, end))) return false;
  }
  if (client.received.size() <= kLongestBypassRequest) return true;
  send_reply(client.socket, {{"error", "the request is longer than 8 MiB; name peers by prefix"}});
  return false;
}

void BypassServer::admit() {
  Descriptor socket(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket.valid()) return;
  if (clients_.size() == kMostBypassClients)
    clients_.erase(std::next(clients_.begin(), &clients_.front() == inspector_ ? 1 : 0));
  const pid_t process = process_at(socket);
  clients_.push_back({std::move(socket), process, monotonic_now() + kTimeToAttach});
}

void BypassServer::serve(int milliseconds) {
  std::vector<pollfd> waits;
  waits.reserve(clients_.size() + 1);
  for (const Client& client : clients_) waits.push_back({client.socket.get(), POLLIN, 0});
  waits.push_back({listener_.get(), POLLIN, 0});
  poll(waits.data(), waits.size(), milliseconds);
  auto wait = waits.begin();
  for (Client& client : clients_) {
    const bool done = wait++->revents != 0 && client.socket.valid() && !read_from(client);
    if (&client == inspector_) {
      if (done) dismiss_inspector("has gone");
    } else if (done || monotonic_now() > client.deadline) {
      client.socket = Descriptor();
    }
  }
  if (inspector_ != nullptr && path_.is_inspector_broken())
    dismiss_inspector(
        "wrote an impossible position, length or port into the shared memory, and was detached");
  clients_.remove_if([](const Client& client) { return !client.socket.valid(); });
  if (wait->revents != 0) admit();
  if (const uint64_t sparings = path_.broker_counts().sparings.get();
      std::exchange(sparings_, sparings) != sparings)
    publish(std::string(kSparingDetail));
  if (const BypassState state = path_.state(); std::exchange(published_, state) != state)
    publish(std::string(kBypassStates[static_cast<size_t>(state)].meaning));
}

}  // namespace bgpsieve
