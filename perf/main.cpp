// Google Benchmark's flags, and:
//   --input=FILE       take the UPDATEs from a capture or MRT file instead of generating them
//   --updates=N        at least this many; default 1,000,000
//   --shape=NAME       reshape them: ipv6, add_path, unnumbered, vpn or evpn
//   --twice            each session sends its UPDATEs twice
//   --one-update       in the capture, give each UPDATE a segment of its own, with its ACK
//   --count            run only what callgrind counts; see counted.hpp
//   --write-pcap=FILE  write the workload as a capture, print its counts, and run nothing
#include <iostream>

#include "perf/benchmarks.hpp"
#include "perf/counted.hpp"
#include "perf/player.hpp"

namespace {

using namespace bgpsieve::perf;

constexpr size_t kPlantedFaultPeriod = 10000;
constexpr size_t kUpdatesPerSession = 1000;
constexpr size_t kMostSessions = 1000;

bgpsieve::test::FeedShape shape_named(const std::string& name) {
  for (const auto& [known, shape] : bgpsieve::test::kFeedShapes) {
    if (known == name) return shape;
  }
  throw std::runtime_error("unknown shape " + name);
}

int run(const std::vector<std::string>& arguments) {
  std::string input;
  std::string capture;
  std::string shape;
  size_t updates = 1000000;
  Segments segments = Segments::full;
  bool counts = false;
  bool twice = false;
  for (const std::string& argument : arguments) {
    const std::string value = argument.substr(argument.find('=') + 1);
    if (argument.starts_with("--input=")) {
      input = value;
    } else if (argument.starts_with("--write-pcap=")) {
      capture = value;
    } else if (argument.starts_with("--shape=")) {
      shape = value;
    } else if (argument.starts_with("--updates=")) {
      updates = std::max(std::stoul(value), 2 * kPlantedFaultPeriod);
    } else if (argument == "--one-update") {
      segments = Segments::one_update;
    } else if (argument == "--twice") {
      twice = true;
    } else if (argument == "--count") {
      counts = true;
    } else {
      throw std::runtime_error("unknown argument " + argument);
    }
  }
  Workload workload = with_faults(
      input.empty() ? generate_workload(updates, std::min(updates / kUpdatesPerSession, kMostSessions))
                    : load_workload(input, updates),
      kPlantedFaultPeriod);
  if (!shape.empty()) workload = with_shape(workload, shape_named(shape));
  if (twice) workload = doubled(std::move(workload));
  if (!capture.empty()) {
    const Traffic traffic = frame_workload(workload, segments);
    write_pcap(capture, traffic);
    std::cout << R"({"messages":)" << workload.messages << R"(,"octets":)" << workload.octets
              << R"(,"faults":)" << workload.faults << R"(,"sessions":)" << workload.feeds.size()
              << R"(,"frames":)" << traffic.opening.size() + traffic.frames.size() << "}\n";
    return 0;
  }
  if (counts) {
    play_for_callgrind(workload);
    return 0;
  }
  benchmark::AddCustomContext("kernel", std::string(bgpsieve::choose_kernel().name));
  register_validation_benchmarks(workload);
  register_worker_benchmarks(workload);
  register_transit_benchmarks();
  benchmark::RunSpecifiedBenchmarks();
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    benchmark::Initialize(&argc, argv);
    return run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "bgpsieve-bench: " << error.what() << '\n';
    return 2;
  }
}
