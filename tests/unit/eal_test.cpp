#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include "control/commands/startup.hpp"
#include "dataplane/dpdk/eal.hpp"

namespace bgpsieve::test {
namespace {

/// What follows the program's name, for one worker on a host with two CPUs.
std::string eal_line(const std::string& given, size_t free_hugepage_mib, std::vector<PortSpec> ports = {}) {
  const std::vector<std::string> arguments = eal_arguments(
      {.ports = std::move(ports), .extra = split_arguments(given)}, {{4, 5}, free_hugepage_mib});
  return fmt::format("{}", fmt::join(arguments.begin() + 1, arguments.end(), " "));
}

TEST(EalArguments, HugepagesAreUsedIfEnoughAreFree) {
  const std::string start = "--no-telemetry --log-level=*:warning --lcores 0@4,1@5 ";
  EXPECT_EQ(eal_line("", kHugepageMibWanted - 1), start + "--no-huge --no-shconf -m 1152 --no-pci");
  EXPECT_EQ(eal_line("", kHugepageMibWanted), start + "--in-memory --no-pci");
}

TEST(EalArguments, TheOperatorsOptionTakesThePlaceOfTheOneWorkedOut) {
  for (const std::string given : {"--telemetry -l 2-3 --no-huge --no-shconf -m512 --no-pci",
                                  "--no-pci --memory-size=512 --no-shconf --no-huge -c 0xc --no-telemetry",
                                  "--coremask 3 --telemetry --in-memory --no-pci"})
    EXPECT_EQ(eal_line(given, 4096), "--log-level=*:warning " + given);
}

TEST(EalArguments, NothingIsAddedThatTheOperatorsOptionsRuleOut) {
  const std::string start = "--no-telemetry --log-level=*:warning --lcores 0@4,1@5 ";
  for (const std::string given : {"--numa-mem 512", "--socket-mem=512"})
    EXPECT_EQ(eal_line(given, 0), fmt::format("{}--in-memory --no-pci {}", start, given));
  for (const std::string given : {"--legacy-mem", "--huge-unlink=always"})
    EXPECT_EQ(eal_line(given, 4096), fmt::format("{}--no-pci {}", start, given));
  EXPECT_EQ(eal_line("--allow=03:00.0", 4096), start + "--in-memory --allow=03:00.0");
}

TEST(EalArguments, WhatTunesHugepagesIsPassedOnOnlyWithThem) {
  const std::string given = "--single-file-segments --socket-limit 2048 --match-allocations";
  EXPECT_EQ(eal_line(given, 4096), eal_line("", 4096) + " " + given);
  EXPECT_EQ(eal_line(given + " --huge-unlink --huge-worker-stack=256", 0), eal_line("", 0));
}

TEST(EalArguments, TheLastOfARepeatedOptionCountsButListsGrow) {
  EXPECT_EQ(eal_line("-n 2 --telemetry -n 4 --no-telemetry -a 04:00.0 --log-level=eal:info --vdev net_null1",
                     4096, {PortSpec::parse("0000:03:00.0"), PortSpec::parse("net_null0")}),
            "--log-level=*:warning --lcores 0@4,1@5 --in-memory -a 0000:03:00.0 --vdev net_null0 "
            "-n 4 --no-telemetry -a 04:00.0 --log-level=eal:info --vdev net_null1");
}

}  // namespace
}  // namespace bgpsieve::test
