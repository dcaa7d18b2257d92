#pragma once

#include <benchmark/benchmark.h>

#include <chrono>
#include <functional>

#include "perf/workload.hpp"

namespace bgpsieve::perf {

/// The workload outlives the benchmarks.
void register_validation_benchmarks(const Workload& workload);
/// Call it before DPDK is started, since it forks.
void register_worker_benchmarks(const Workload& workload);
void register_transit_benchmarks();

/// The benchmark that another is compared with. It runs right before each of that one's iterations, since a
/// shared machine is slow for seconds at a time.
struct Baseline {
  const char* name;
  /// One iteration. Returns the seconds that it took.
  std::function<double()> run;

  void run_beside(benchmark::State& state) const {
    state.PauseTiming();
    benchmark::Counter& seconds = state.counters["baseline_seconds"];
    seconds = {seconds.value + run(), benchmark::Counter::kAvgIterations};
    state.SetLabel(name);
    state.ResumeTiming();
  }
};
Baseline memcpy_baseline(const Workload& workload);
Baseline bare_loop_baseline();

template <class Work>
double seconds_for(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// What one iteration did, from which the report works out every rate.
inline void report_work(benchmark::State& state, uint64_t messages, uint64_t octets, uint64_t frames) {
  state.counters["messages"] = static_cast<double>(messages);
  state.counters["octets"] = static_cast<double>(octets);
  state.counters["frames"] = static_cast<double>(frames);
}

/// Fails the benchmark unless the work was done.
inline void expect_count(benchmark::State& state, const std::string& what, uint64_t got, uint64_t wanted) {
  if (got != wanted)
    state.SkipWithError((what + ": " + std::to_string(got) + ", not " + std::to_string(wanted)).c_str());
}

inline void report_percentiles(benchmark::State& state, std::vector<double> nanoseconds) {
  std::sort(nanoseconds.begin(), nanoseconds.end());
  state.counters["worst"] = nanoseconds.back();
  for (const auto& [name, share] : {std::pair{"p50", 0.5}, {"p99", 0.99}, {"p999", 0.999}}) {
    state.counters[name] = nanoseconds[static_cast<size_t>(share * static_cast<double>(nanoseconds.size()))];
  }
}

template <class Function>
benchmark::internal::Benchmark* add_benchmark(const std::string& name, Function function) {
  return benchmark::RegisterBenchmark(name.c_str(), function)->Unit(benchmark::kMillisecond);
}

}  // namespace bgpsieve::perf
