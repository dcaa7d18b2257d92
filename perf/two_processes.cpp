#include "perf/two_processes.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <iostream>

namespace bgpsieve::perf {
namespace {

enum class Order : uint8_t { open, send_updates };

Scenario half_scenario(unsigned half) {
  return {.shape = [half](const Workload& base) { return half_of(base, half); }, .first_core = half};
}

[[noreturn]] void serve_parent(int parent, const Workload& workload) {
  try {
    std::optional<Player> player;
    for (Order order{}; recv(parent, &order, sizeof order, 0) > 0;) {
      if (!player) player.emplace(workload, half_scenario(1));
      if (order == Order::open) player->open();
      const double seconds = order == Order::open ? 0 : player->send_updates();
      send(parent, &seconds, sizeof seconds, MSG_NOSIGNAL);
    }
    _exit(0);
  } catch (const std::exception& error) {
    std::cerr << "bgpsieve-bench: the second process: " << error.what() << '\n';
    _exit(2);
  }
}

int start_child(const Workload& workload) {
  std::array<int, 2> ends{};
  const pid_t child = socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data()) == 0 ? fork() : -1;
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a second process");
  close(ends[child == 0 ? 0 : 1]);
  if (child == 0) serve_parent(ends[1], workload);
  return ends[0];
}

void tell(int child, Order order) { send(child, &order, sizeof order, MSG_NOSIGNAL); }

double answer_of(int child) {
  double seconds = 0;
  if (recv(child, &seconds, sizeof seconds, 0) != sizeof seconds)
    throw std::runtime_error("the second process failed");
  return seconds;
}

}  // namespace

TwoProcesses::TwoProcesses(const Workload& workload) : workload_(workload), child_(start_child(workload)) {}

double TwoProcesses::play() {
  tell(child_, Order::open);
  if (!player_) player_.emplace(workload_, half_scenario(0));
  player_->open();
  answer_of(child_);
  tell(child_, Order::send_updates);
  const double own = player_->send_updates();
  return std::max(own, answer_of(child_));
}

}  // namespace bgpsieve::perf
