#include "control/service/request_server.hpp"

#include <poll.h>
#include <sys/socket.h>

#include "dataplane/base/clock.hpp"

namespace bgpsieve {
namespace {

constexpr int kStopCheckMilliseconds = 50;

}  // namespace

RequestServer::RequestServer(const Descriptor& listener, Protocol protocol)
    : listener_(listener), protocol_(std::move(protocol)), thread_([this] { work(); }) {}

RequestServer::~RequestServer() {
  stopping_ = true;
  thread_.join();
}

void RequestServer::work() {
  while (!stopping_) {
    std::vector<pollfd> waits;
    waits.reserve(clients_.size() + 1);
    for (const Client& client : clients_)
      waits.push_back({client.socket.get(), static_cast<int16_t>(client.replying ? POLLOUT : POLLIN), 0});
    waits.push_back({listener_.get(), POLLIN, 0});
    poll(waits.data(), waits.size(), kStopCheckMilliseconds);
    const Nanos now = monotonic_now();
    for (size_t i = 0; i < clients_.size(); ++i) {
      Client& client = clients_[i];
      const bool done = waits[i].revents != 0 && !serve(client);
      const bool overdue =
          !done && (now > client.deadline || (!client.replying && client.text.size() > kMaxRequestSize));
      if (overdue) protocol_.on_dropped_client();
      if (done || overdue) client.socket = Descriptor();
    }
    std::erase_if(clients_, [](const Client& client) { return !client.socket.valid(); });
    if (waits.back().revents != 0) admit();
  }
}

void RequestServer::admit() {
  Descriptor socket(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket.valid()) return;
  if (clients_.size() == kMaxClients) {
    protocol_.on_dropped_client();
    clients_.erase(clients_.begin());
  }
  clients_.push_back({std::move(socket), monotonic_now() + kClientTime});
}

bool RequestServer::serve(Client& client) {
  if (!client.replying) {
    std::array<char, 4096> chunk{};
    const ssize_t count = recv(client.socket.get(), chunk.data(), chunk.size(), 0);
    if (count <= 0) return count < 0 && errno == EAGAIN;
    client.text.append(chunk.data(), static_cast<size_t>(count));
    if (!protocol_.is_whole(client.text)) return true;
    client.text = protocol_.answer(client.text);
    client.replying = true;
    client.deadline = monotonic_now() + kClientTime;
  }
  const ssize_t count = send(client.socket.get(), client.text.data() + client.sent,
                             client.text.size() - client.sent, MSG_NOSIGNAL);
  if (count < 0) return errno == EAGAIN;
  client.sent += static_cast<size_t>(count);
  return client.sent < client.text.size();
}

}  // namespace bgpsieve
