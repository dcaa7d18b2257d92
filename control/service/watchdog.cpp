#include "control/service/watchdog.hpp"

#include <dlfcn.h>
#include <systemd/sd-daemon.h>

namespace bgpsieve {
namespace {

/// libsystemd and the five libraries under it are loaded only where systemd listens, so that `check` need not
/// wait for them. Elsewhere the result is null.
template <class Function>
Function* from_libsystemd(const char* name) {
  if (std::getenv("NOTIFY_SOCKET") == nullptr) return nullptr;  // NOLINT(concurrency-mt-unsafe)
  static void* const library = dlopen("libsystemd.so.0", RTLD_NOW);
  void* function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr)
    throw std::runtime_error("NOTIFY_SOCKET is set, but libsystemd.so.0 cannot be loaded");
  return reinterpret_cast<Function*>(function);
}

}  // namespace

SystemdNotifier::SystemdNotifier() : notify_(from_libsystemd<decltype(sd_notify)>("sd_notify")) {}

void SystemdNotifier::send(const char* state) const noexcept {
  if (notify_ != nullptr) notify_(0, state);
}

void notify_ready() { SystemdNotifier().send("READY=1"); }

Watchdog::Watchdog(const Datapath& datapath) {
  auto* const is_enabled = from_libsystemd<decltype(sd_watchdog_enabled)>("sd_watchdog_enabled");
  if (uint64_t microseconds = 0; is_enabled != nullptr && is_enabled(0, &microseconds) > 0)
    thread_ = std::thread(
        [this, &datapath, microseconds] { feed(datapath, std::chrono::microseconds(microseconds / 8)); });
}

Watchdog::~Watchdog() {
  systemd_.send("STOPPING=1");
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  woken_.notify_all();
  if (thread_.joinable()) thread_.join();
}

void Watchdog::feed(const Datapath& datapath, std::chrono::microseconds interval) {
  std::vector<uint64_t> seen(datapath.worker_count());
  for (std::unique_lock lock(mutex_); !woken_.wait_for(lock, interval, [&] { return stopping_; });) {
    const std::vector<WorkerCounts> workers = datapath.counts();
    bool all_moved = true;
    for (size_t i = 0; i < seen.size(); ++i) {
      const uint64_t progress = workers[i].progress;
      if (std::exchange(seen[i], progress) == progress) all_moved = false;
    }
    if (all_moved) systemd_.send("WATCHDOG=1");
  }
}

}  // namespace bgpsieve
