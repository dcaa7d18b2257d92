// The benchmarks of the whole worker path.
#include "perf/benchmarks.hpp"
#include "perf/player.hpp"
#include "perf/two_processes.hpp"

namespace bgpsieve::perf {
namespace {

using Scenarios = std::vector<std::pair<std::string, Scenario>>;

Baseline monitor_baseline(const Workload& base) {
  static Player* const monitor = [&] {
    auto* player = new Player(base, Scenario{});
    player->play();
    return player;
  }();
  return {"worker/monitor", [] { return monitor->play(); }};
}

std::optional<Baseline> baseline_for(const Workload& base, const std::string& name, const Scenario& scenario,
                                     TwoProcesses& processes) {
  if (scenario.transit_share != 0 || scenario.times_bursts) return std::nullopt;
  if (name == "worker/monitor") return memcpy_baseline(base);
  if (scenario.segments == Segments::one_update) return bare_loop_baseline();
  if (scenario.workers == 1) return monitor_baseline(base);
  processes.play();
  return Baseline{"worker/two_processes", [&processes] { return processes.play(); }};
}

/// One scenario's at a time: each takes some hundred megabytes.
Player& player_for(const Workload& base, const Scenario& scenario) {
  static const Scenario* prepared = nullptr;
  static auto& player = *new std::optional<Player>;
  if (prepared != &scenario) {
    prepared = nullptr;
    player.emplace(base, scenario).play();
    prepared = &scenario;
  }
  return *player;
}

void time_player(benchmark::State& state, Player& player, const std::optional<Baseline>& baseline) {
  std::vector<double> times;
  for ([[maybe_unused]] auto iteration : state) {
    if (baseline) baseline->run_beside(state);
    state.SetIterationTime(player.play());
    times.insert(times.end(), player.times().begin(), player.times().end());
  }
  report_work(state, player.workload().messages, player.workload().octets, player.frames());
  state.counters["transit_frames"] = static_cast<double>(player.transit_frames());
  state.counters["transit_octets"] = static_cast<double>(player.transit_octets());
  if (!times.empty()) report_percentiles(state, std::move(times));
}

void time_processes(benchmark::State& state, const Workload& workload, TwoProcesses& processes) {
  const Baseline baseline = monitor_baseline(workload);
  processes.play();
  for ([[maybe_unused]] auto iteration : state) {
    baseline.run_beside(state);
    state.SetIterationTime(processes.play());
  }
  report_work(state, workload.messages, workload.octets, 0);
}

Scenarios all_scenarios() {
  const auto sessions = [](size_t count) {
    return [count](const Workload& base) { return with_sessions(base, count); };
  };
  Scenarios scenarios{
      {"worker/monitor", {}},
      {"worker/enforce", {.mode = Mode::enforce}},
      {"worker/scrub", {.mode = Mode::scrub}},
      {"worker/scrub_md5", {.mode = Mode::scrub, .has_md5 = true}},
      {"worker/shield", {.mode = Mode::shield}},
      {"worker/shield_md5", {.mode = Mode::shield, .has_md5 = true}},
      {"worker/signatures", {.signatures = true}},
      {"worker/faulty", {.shape = [](const Workload& base) { return with_faults(base, 1); }}},
      {"worker/minimal", {.shape = with_minimal_messages}},
      {"worker/reordered", {.segments = Segments::reordered}},
      {"worker/small_frames", {.shape = shortened, .segments = Segments::one_update}},
      {"worker/small_frames_as_transit",
       {.shape = shortened, .segments = Segments::one_update, .as_transit = true}},
      {"worker/sessions_100", {.shape = sessions(100)}},
      {"worker/sessions_10000", {.shape = sessions(10000)}},
      {"worker/two_workers", {.workers = 2}},
      {"worker/latency", {.times_bursts = true}},
      {"mixed/rate", {.shape = sessions(1000), .mode = Mode::scrub, .transit_share = 9}},
      {"mixed/latency",
       {.shape = sessions(1000), .mode = Mode::scrub, .transit_share = 9, .bits_per_second = 10e9}},
  };
  for (const auto& feed : test::kFeedShapes) {
    scenarios.emplace_back(
        "worker/" + std::string(feed.first),
        Scenario{.shape = [&feed](const Workload& base) { return with_shape(base, feed.second); }});
  }
  // The instruction counts are from AVX2, so they need times of their own where a better kernel is chosen.
  if (choose_kernel().name == "avx512") {
    scenarios.emplace_back("worker/monitor/avx2", Scenario{.kernel = "avx2"});
    scenarios.emplace_back("worker/scrub/avx2", Scenario{.mode = Mode::scrub, .kernel = "avx2"});
    scenarios.emplace_back("worker/scrub_md5/avx2",
                           Scenario{.mode = Mode::scrub, .has_md5 = true, .kernel = "avx2"});
    scenarios.emplace_back("worker/small_frames/avx2",
                           Scenario{.shape = shortened, .segments = Segments::one_update, .kernel = "avx2"});
  }
  return scenarios;
}

template <class Run>
void add_checked(const std::string& name, Run run) {
  add_benchmark(name, [run](benchmark::State& state) {
    try {
      run(state);
    } catch (const std::runtime_error& error) {
      state.SkipWithError(error.what());
    }
  })->UseManualTime();
}

}  // namespace

void register_worker_benchmarks(const Workload& workload) {
  static TwoProcesses& processes = *new TwoProcesses(workload);
  static const Scenarios scenarios = all_scenarios();
  for (const auto& named : scenarios) {
    add_checked(named.first, [&](benchmark::State& state) {
      Player& player = player_for(workload, named.second);
      time_player(state, player, baseline_for(workload, named.first, named.second, processes));
    });
  }
  add_checked("worker/two_processes",
              [&](benchmark::State& state) { time_processes(state, workload, processes); });
}

}  // namespace bgpsieve::perf
