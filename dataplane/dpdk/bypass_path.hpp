// The ports and workers of a bypass. This is all that its one control thread sees of them.
#pragma once

#include "dataplane/base/keyed_hash.hpp"
#include "dataplane/bypass/broker_status.hpp"
#include "dataplane/bypass/diversion.hpp"
#include "dataplane/dpdk/idler.hpp"
#include "dataplane/dpdk/open_ports.hpp"
#include "dataplane/simd/kernel.hpp"

namespace bgpsieve {

class BypassWorker;
class Fabric;
struct Attachment;
struct BypassOrders;

struct BypassSetup {
  std::vector<LinkSpec> links{};
  unsigned workers = 1;
  Idling idling = Idling::spin;
  Nanos grace = 5 * kSecond;
  MutableBytes owed_memory{};  ///< See OwedStreams.

  static size_t owed_memory_size();
};

class BypassPath {
 public:
  /// DPDK has been started, and knows the ports. They are started too; the workers are not.
  BypassPath(const BypassSetup& setup, const Kernel& kernel, Diversion diversion);
  ~BypassPath();
  BypassPath(const BypassPath&) = delete;
  BypassPath& operator=(const BypassPath&) = delete;

  void launch();
  void stop();

  /// These return once every worker has switched.
  void set_diversion(Diversion diversion);
  /// Of the attached inspector.
  void note_reload();
  /// Makes the memory for a new inspector, which replaces any other.
  void attach(unsigned inspector_workers, bool notes_owed = true);
  void detach();

  // Only while an inspector is attached.
  int shared_memory_descriptor() const;
  bool is_inspector_hung() const;
  /// It wrote what cannot be, and is no longer listened to.
  bool is_inspector_broken() const;

  // For any thread.
  BypassState state() const;
  const BrokerCounts& broker_counts() const;
  /// Over all workers.
  uint64_t total(CounterId id) const;
  /// By the workers and the broker.
  uint64_t copies_missed() const;
  const OpenPorts& open_ports() const;
  /// Those that the workers are bound to.
  const std::vector<unsigned>& cpus() const { return cpus_; }

  /// For benchmarks, which poll the workers themselves.
  const std::vector<std::unique_ptr<BypassWorker>>& workers() const { return workers_; }

 private:
  void replace_attachment(std::unique_ptr<Attachment> attachment);
  void await_workers();

  std::unique_ptr<Fabric> fabric_;
  const KeyedHash owner_hash_;
  std::unique_ptr<Diversion> diversion_;
  std::unique_ptr<Attachment> attachment_;
  std::unique_ptr<BypassOrders> orders_;
  std::vector<std::unique_ptr<BypassWorker>> workers_;
  std::vector<unsigned> cpus_;
  bool launched_ = false;
};

}  // namespace bgpsieve
