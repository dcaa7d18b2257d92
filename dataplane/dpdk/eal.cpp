#include "dataplane/dpdk/eal.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <sched.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>

#include <filesystem>
#include <fstream>

#include "dataplane/dpdk/eal_options.hpp"
#include "dataplane/dpdk/kernel_interface.hpp"

namespace bgpsieve {
namespace {

/// The control thread gets the first CPU, and the workers the others in turn. With too few, all are shared.
std::string lcore_map(unsigned workers, const std::vector<unsigned>& cpus) {
  std::string map = fmt::format("0@{}", cpus[0]);
  for (unsigned worker = 1; worker <= workers; ++worker)
    map += fmt::format(",{}@{}", worker, cpus[worker % cpus.size()]);
  return map;
}

void prepare_interface(const std::string& name) {
  const KernelInterface interface(name);
  if (!interface.exists())
    throw std::runtime_error(fmt::format("there is no interface {}; `ip link` lists them", name));
  const int probe = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
  if (probe < 0)
    throw std::runtime_error(
        fmt::format("opening {} needs root, or CAP_NET_RAW and CAP_NET_ADMIN; use sudo", name));
  close(probe);
  // It may be down because an inspector that passed on a loss of carrier was killed.
  if (!interface.is_up() && !interface.set_up(true))
    throw std::runtime_error(fmt::format("{0} is down; run `ip link set {0} up`", name));
}

void prepare_port(const PortSpec& port) {
  if (port.kind == PortSpec::Kind::kernel_interface) prepare_interface(port.name);
  if (port.kind == PortSpec::Kind::pci && !std::filesystem::exists("/sys/bus/pci/devices/" + port.name)) {
    throw std::runtime_error(fmt::format("there is no PCI device {}; `lspci -D` lists them", port.name));
  }
}

}  // namespace

HostResources HostResources::probe() {
  HostResources host;
  cpu_set_t allowed{};
  sched_getaffinity(0, sizeof allowed, &allowed);
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &allowed)) host.cpus.push_back(cpu);
  }
  for (const size_t page_mib : {2, 1024}) {
    size_t pages = 0;
    std::ifstream(fmt::format("/sys/kernel/mm/hugepages/hugepages-{}kB/free_hugepages", page_mib * 1024)) >>
        pages;
    host.free_hugepage_mib += pages * page_mib;
  }
  return host;
}

std::vector<std::string> eal_arguments(const EalRequest& request, const HostResources& host) {
  EalOptions given;
  given.add(request.extra);
  EalOptions options;
  options.add({"--no-telemetry", "--log-level=*:warning", "--lcores", lcore_map(request.workers, host.cpus)});

  const bool told_hugepages = given.has_any({"--numa-mem", "--huge-dir", "--in-memory"});
  if (given.has_any({"--no-huge"}) ||
      (!told_hugepages && (!request.wants_hugepages || host.free_hugepage_mib < kHugepageMibWanted))) {
    // Only what the pools touch is ever backed by memory.
    options.add({"--no-huge", "--no-shconf", "-m", std::to_string(1024 + 128 * request.workers)});
    // These only tune hugepages, and the EAL refuses them where there are none.
    given.remove({"--huge-unlink", "--huge-worker-stack", "--match-allocations", "--numa-limit",
                  "--single-file-segments"});
  } else if (!given.has_any(
                 {"--legacy-mem", "--huge-dir", "--huge-unlink", "--file-prefix", "--no-shconf"})) {
    options.add({"--in-memory"});  // No files stay behind after a crash, and two instances do not meet.
  }

  for (const PortSpec& port : request.ports) {
    if (port.kind != PortSpec::Kind::kernel_interface)
      options.add({port.kind == PortSpec::Kind::pci ? "-a" : "--vdev", port.name + port.arguments});
  }
  if (!options.has_any({"-a"}) && !given.has_any({"-a"})) options.add({"--no-pci"});
  options.add(given.words());
  std::vector<std::string> arguments = options.words();
  arguments.insert(arguments.begin(), "bgpsieve");
  return arguments;
}

Eal::Eal(const EalRequest& request) {
  for (const PortSpec& port : request.ports) prepare_port(port);
  HostResources host = HostResources::probe();
  const auto is_busy = [&](unsigned cpu) { return std::ranges::count(request.busy_cpus, cpu) != 0; };
  if (!std::ranges::all_of(host.cpus, is_busy)) std::erase_if(host.cpus, is_busy);
  crowded_ = request.workers >= host.cpus.size() || is_busy(host.cpus[0]);
  arguments_ = eal_arguments(request, host);
  const std::string as_given = fmt::format("{}", fmt::join(arguments_.begin() + 1, arguments_.end(), " "));
  std::vector<char*> argv;
  for (std::string& argument : arguments_) argv.push_back(argument.data());
  argv.push_back(nullptr);
  rte_openlog_stream(stderr);  // Standard output is for events.
  if (rte_eal_init(static_cast<int>(arguments_.size()), argv.data()) < 0) {
    throw std::runtime_error(fmt::format(
        "DPDK did not start ({}) with: {}\nIts own messages are above. Check the ports' arguments and --eal; "
        "`bgpsieve doctor PORT...` checks the host.",
        rte_strerror(rte_errno), as_given));
  }
  if (rte_lcore_count() <= request.workers) {
    throw std::runtime_error(
        fmt::format("the workers and the control thread need {} lcores, but --eal gives {}",
                    request.workers + 1, rte_lcore_count()));
  }
}

Eal::~Eal() { rte_eal_cleanup(); }

}  // namespace bgpsieve
