// simulate FIRST_SEED COUNT [KIND...]         runs the schedules of these seeds
// simulate FILE                               runs the schedules in a file, one to a line
// simulate --text SEED [KIND...]              prints a seed's schedule as such a line
// simulate --shrink FILE                      prints the least of each failing schedule that fails alike
// One schedule alone is traced.
#include <cstdio>
#include <fstream>

#include "tests/sim/shrink.hpp"
#include "tests/sim/simulation.hpp"

namespace {

using namespace bgpsieve;
using namespace bgpsieve::sim;

void print_frame(const Simulation& simulation, const char* place, const Transit& transit) {
  std::printf("%6ld ms %-9s %s%s ", simulation.elapsed() / kMillisecond, place,
              transit.from == kPeer ? "peer  " : "router", transit.forged ? " (forged)" : "");
  if (is_fragment(transit.frame)) {
    std::printf("fragment of %zu octets\n", transit.frame.size());
    return;
  }
  const Segment segment = segment_in(transit.frame);
  const auto& tcp = simulation.schedule().tcp;
  std::printf("seq %d+%zu ack %d window %u flags %02x ttl %u mac %u>%u vlan %u ts %u\n",
              static_cast<int32_t>(segment.seq - tcp[transit.from].first_seq - 1), segment.size(),
              static_cast<int32_t>(segment.ack - tcp[transit.from ^ 1].first_seq - 1), segment.window,
              segment.flags, segment.ttl, transit.frame[11], transit.frame[5],
              segment.link_header.size() > kEthernetHeaderSize ? transit.frame[15] : 0,
              segment.options.timestamps.value_or(Timestamps{}).value);
}

/// Those that have changed since the last call, but for the ones that every frame moves.
void print_counters(const test::Rig& inspector, std::array<uint64_t, kCounters.size()>& known) {
  for (size_t i = 0; i < kCounters.size(); ++i) {
    const CounterInfo& counter = kCounters[i];
    const uint64_t count = inspector.count(CounterId::at(i));
    const bool is_telling = counter.group == CounterInfo::total
                                ? i >= CounterId("conflicting_segments").index
                                : counter.group != CounterInfo::message && counter.name != "buffers_in_use";
    if (std::exchange(known[i], count) != count && is_telling)
      std::printf("%20s%s: %lu\n", "", std::string(counter.name).c_str(), count);
  }
}

void print_reports(const Simulation& simulation) {
  for (const SessionReport& report : simulation.box().inspector().sessions) {
    std::printf("%6ld ms session report %u, restraint %u\n",
                (report.time - Simulation::kStart) / kMillisecond, static_cast<unsigned>(report.kind),
                static_cast<unsigned>(report.parties[0].restraint));
  }
  for (const auto& [finding, message] : simulation.box().findings()) {
    const Fault& fault = finding.assessment.strongest();
    std::printf("%6ld ms %s, action %u, restraint %u, %zu octets",
                (finding.time - Simulation::kStart) / kMillisecond, std::string(fault.rule.rule().id).c_str(),
                static_cast<unsigned>(finding.action), static_cast<unsigned>(finding.restraint),
                message.empty() ? fault.found : message.size());
    if (message.empty())
      std::printf(" from %d",
                  static_cast<int32_t>(fault.wanted - simulation.schedule().tcp[kPeer].first_seq - 1));
    std::printf("\n");
  }
}

bool passes(const Schedule& schedule, const std::string& name, bool is_traced) {
  Simulation simulation(schedule);
  std::array<uint64_t, kCounters.size()> known{};
  if (is_traced) {
    simulation.trace = [&](const char* place, const Transit& transit) {
      print_counters(simulation.box().inspector(), known);
      print_frame(simulation, place, transit);
    };
  }
  std::string broken;
  try {
    simulation.run();
  } catch (const std::logic_error& error) {
    broken = error.what();
  }
  if (is_traced) print_reports(simulation);
  if (!broken.empty()) {
    std::printf("%s, after %ld ms: %s (%s)\n", name.c_str(), simulation.elapsed() / kMillisecond,
                broken.c_str(), schedule.describe().c_str());
  }
  return broken.empty();
}

int report(uint64_t count, uint64_t failed) {
  std::printf("simulation: %lu passed, %lu failed\n", count - failed, failed);
  return failed == 0 && count != 0 ? 0 : 1;
}

/// With their line numbers.
std::vector<std::pair<size_t, Schedule>> schedules_in(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::invalid_argument("cannot read " + path);
  std::vector<std::pair<size_t, Schedule>> schedules;
  size_t number = 1;
  for (std::string line; std::getline(file, line); ++number) {
    if (!line.empty() && line[0] != '#') schedules.emplace_back(number, Schedule::from_text(line));
  }
  return schedules;
}

int shrink_file(const std::string& path) {
  for (const auto& [number, schedule] : schedules_in(path)) {
    if (const std::string broken = promise_broken_by(schedule); !broken.empty())
      std::printf("# %s\n%s\n", broken.c_str(), shrunk(schedule).text().c_str());
  }
  return 0;
}

int run_file(const std::string& path) {
  const auto schedules = schedules_in(path);
  return report(schedules.size(), std::ranges::count_if(schedules, [&](const auto& numbered) {
                  return !passes(numbered.second, "line " + std::to_string(numbered.first),
                                 schedules.size() == 1);
                }));
}

int run_seeds(uint64_t first, uint64_t count, uint32_t kinds) {
  uint64_t failed = 0;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    Choices choices(seed);
    failed += passes(Schedule::drawn(choices, kinds), "seed " + std::to_string(seed), count == 1) ? 0 : 1;
  }
  return report(count, failed);
}

uint32_t kinds_named(std::span<const std::string> names) {
  uint32_t kinds = names.empty() ? kAllKinds : 0;
  for (const std::string& name : names) {
    const auto* kind = std::ranges::find(kKindNames, name);
    if (kind == kKindNames.end()) throw std::invalid_argument("'" + name + "' is no kind of event");
    kinds |= 1U << (kind - kKindNames.begin());
  }
  return kinds;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() == 1) return run_file(words[0]);
  if (words.size() == 2 && words[0] == "--shrink") return shrink_file(words[1]);
  if (words.size() >= 2 && words[0] == "--text") {
    Choices choices(std::stoull(words[1]));
    std::printf("%s\n", Schedule::drawn(choices, kinds_named(std::span(words).subspan(2))).text().c_str());
    return 0;
  }
  if (words.size() < 2)
    throw std::invalid_argument("give FIRST_SEED COUNT [KIND...], a FILE, --shrink FILE, or --text SEED");
  return run_seeds(std::stoull(words[0]), std::stoull(words[1]), kinds_named(std::span(words).subspan(2)));
} catch (const std::exception& error) {
  std::printf("simulate: %s\n", error.what());
  return 2;
}
