#include "control/host/dpdk_drivers.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <sstream>

namespace bgpsieve {
namespace {

constexpr std::string_view kDriverFolder = BGPSIEVE_DPDK_DRIVER_FOLDER;
/// The folder's name ends in the ABI version, as in pmds-23.0.
constexpr std::string_view kAbi = kDriverFolder.substr(kDriverFolder.rfind('-') + 1);
/// That of DPDK 25.03, which made igc a part of e1000.
constexpr std::string_view kAbiWithoutIgc = "25.1";

struct NicFamily {
  std::string_view dpdk_driver;
  std::string_view kernel_drivers;
  std::string_view pci_ids;  ///< The common ones. The kernel's table of aliases covers the rest.
};

constexpr auto kNicFamilies = std::to_array<NicFamily>({
    {"atlantic", "atlantic", ""},
    {"axgbe", "amd-xgbe amd_xgbe", ""},
    {"bnx2x", "bnx2x", ""},
    {"bnxt", "bnxt_en", ""},
    {"cxgbe", "cxgb4 cxgb4vf", ""},
    {"e1000", "e1000 e1000e igb igbvf", "8086:100e 8086:100f 8086:10c9 8086:10d3 8086:1521 8086:1533"},
    {"ena", "ena", "1d0f:ec20"},
    {"enic", "enic", ""},
    {"fm10k", "fm10k", ""},
    {"gve", "gve", "1ae0:0042"},
    {"i40e", "i40e", "8086:1572 8086:1583 8086:1584 8086:1589 8086:158b"},
    {"iavf", "iavf i40evf", "8086:154c 8086:1889"},
    {"ice", "ice", "8086:1591 8086:1592 8086:1593 8086:159b"},
    {kAbi < kAbiWithoutIgc ? "igc" : "e1000", "igc", ""},
    {"ionic", "ionic", ""},
    {"ixgbe", "ixgbe ixgbevf", "8086:10ed 8086:10fb 8086:1528 8086:1563"},
    {"mlx4", "mlx4_core", ""},
    {"mlx5", "mlx5_core", ""},
    {"nfp", "nfp", ""},
    {"qede", "qede", ""},
    {"sfc", "sfc", ""},
    {"virtio", "", "1af4:1000 1af4:1041"},
    {"vmxnet3", "vmxnet3", "15ad:07b0"},
});

std::string family_with(std::string_view NicFamily::*column, const std::string& word) {
  if (word.empty()) return "";
  for (const NicFamily& family : kNicFamilies) {
    if (fmt::format(" {} ", family.*column).find(fmt::format(" {} ", word)) != std::string::npos)
      return std::string(family.dpdk_driver);
  }
  return "";
}

/// By the kernel driver that would take the device if vfio-pci did not have it.
std::string family_by_alias(const SystemTree& tree, const std::string& modalias) {
  for (const std::string& line :
       tree.lines(fmt::format("lib/modules/{}/modules.alias", tree.read("proc/sys/kernel/osrelease")))) {
    if (!line.starts_with("alias pci:")) continue;
    std::string keyword, pattern, kernel_driver;
    std::istringstream(line) >> keyword >> pattern >> kernel_driver;
    if (fnmatch(pattern.c_str(), modalias.c_str(), 0) != 0) continue;
    if (std::string found = family_with(&NicFamily::kernel_drivers, kernel_driver); !found.empty())
      return found;
  }
  return "";
}

bool has_file_starting(const SystemTree& tree, const SystemTree::Path& folder, const std::string& start) {
  const std::vector<std::string> names = tree.list(folder);
  return std::any_of(names.begin(), names.end(),
                     [&](const std::string& name) { return name.starts_with(start); });
}

}  // namespace

std::string dpdk_driver_for(const SystemTree& tree, const PciDevice& device) {
  const auto digits = [&](const char* name) { return device.attribute(name).erase(0, 2); };
  std::string found =
      family_with(&NicFamily::pci_ids, fmt::format("{}:{}", digits("vendor"), digits("device")));
  if (found.empty()) found = family_with(&NicFamily::kernel_drivers, device.driver());
  return found.empty() ? family_by_alias(tree, device.attribute("modalias")) : found;
}

bool is_dpdk_driver_installed(const SystemTree& tree, const std::string& driver) {
  return has_file_starting(tree, SystemTree::Path(kDriverFolder).relative_path(),
                           fmt::format("librte_net_{}.so", driver));
}

std::string dpdk_driver_package(const std::string& driver) {
  const bool ends_in_digit = driver.back() >= '0' && driver.back() <= '9';
  return fmt::format("librte-net-{}{}{}", driver, ends_in_digit ? "-" : "", kAbi.substr(0, kAbi.find('.')));
}

bool has_ice_firmware(const SystemTree& tree) {
  return has_file_starting(tree, "lib/firmware/updates/intel/ice/ddp", "ice") ||
         has_file_starting(tree, "lib/firmware/intel/ice/ddp", "ice");
}

}  // namespace bgpsieve
