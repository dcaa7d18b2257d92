#pragma once

#include "control/service/bypass_client.hpp"
#include "control/service/first_policy.hpp"
#include "control/service/requests.hpp"
#include "control/service/supervisor.hpp"
#include "dataplane/base/clock.hpp"

namespace bgpsieve {

/// What an operator can ask of the running inspector. Thread-safe.
class Operations final : public Controls {
 public:
  Operations(Supervisor& supervisor, EventLog& log, RuleNames& names, Flags flags, const Settings& settings,
             const Kernel& kernel, BypassClient* bypass = nullptr);

  Json counters() override;
  Json sessions() override;
  Json ports() override;
  Json attributes() override;
  Json incidents(const std::string& choice) override;
  Json dossiers(const std::string& choice) override;
  Json overview() override;
  Json inject(const InjectRequest& request) override;
  /// Reopens the event file and rereads the configuration. A bad one is refused, and the old one stays.
  Json reload() override;

  /// Adds the signatures that were still compiling at the start, once they are ready.
  void complete(FirstPolicy& first, const Settings& settings);
  /// The mode, profile, kernel and version.
  Json identity() const;

 private:
  Json reread_configuration();
  Json publish_reload(const std::function<Json()>& change, const char* otherwise);

  Supervisor& supervisor_;
  EventLog& log_;
  RuleNames& names_;
  const Flags flags_;
  const StartSettings started_with_;
  const Kernel& kernel_;
  BypassClient* const bypass_;
  const Nanos started_ = monotonic_now();
  std::mutex reload_mutex_;
  bool has_reloaded_ = false;
  std::vector<ConfigFile> files_;  ///< Of the configuration in force.
  std::atomic<bool> may_act_;
  std::atomic<Mode> mode_;
  std::atomic<Profile> profile_;
  std::atomic<uint64_t> reloads_refused_{0};
};

}  // namespace bgpsieve
