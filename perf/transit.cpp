// Frames that are not BGP, going round a looped pair of ring ports.
#include "dataplane/packet/link_layer.hpp"
#include "perf/benchmarks.hpp"
#include "tests/support/ring_link.hpp"

namespace bgpsieve::perf {
namespace {

using namespace test;

constexpr unsigned kFrames = 4096;
constexpr unsigned kBurstsPerIteration = 32768;

std::shared_ptr<const Policy> monitor_policy() {
  auto policy = std::make_shared<Policy>();
  policy->ports.add(kBgpPort);
  return policy;
}

struct Loop {
  explicit Loop(bool bypass)
      : link({.ring_size = 2 * kFrames, .looped = true, .bypass = bypass}, monitor_policy()) {
    for (const Octets& frame : transit_frames(kFrames))
      rte_ring_enqueue(link.into(0), to_mbuf(pool.get(), frame));
  }

  Pool pool = make_pool(kFrames);
  RingLink link;
};

Loop& the_loop() {
  static Loop& loop = *new Loop(false);
  return loop;
}

/// The least that any inspector must do: find each frame's IP protocol, and forward it. It does not branch on
/// the frame's kind either.
[[gnu::noinline]] unsigned bare_poll(const std::array<uint16_t, 2>& ports, uint64_t& protocols) {
  unsigned forwarded = 0;
  for (unsigned in = 0; in < 2; ++in) {
    std::array<rte_mbuf*, kBurstSize> frames;
    const uint16_t count = rte_eth_rx_burst(ports[in], 0, frames.data(), kBurstSize);
    if (count == 0) continue;
    uint64_t sum = 0;
    for (uint16_t i = 0; i < count; ++i) prefetch(rte_pktmbuf_mtod(frames[i], const uint8_t*));
    for (uint16_t i = 0; i < count; ++i) {
      const uint8_t* type = rte_pktmbuf_mtod(frames[i], const uint8_t*) + 12;
      type += 4 * static_cast<size_t>(be16(type) == ether_type::vlan);
      sum += type[11 - 3 * static_cast<size_t>(be16(type) == ether_type::ipv6)];
    }
    protocols += sum;
    forwarded += rte_eth_tx_burst(ports[in ^ 1], 0, frames.data(), count);
  }
  return forwarded;
}

template <class Poll>
void run_loop(benchmark::State& state, Poll poll, const RingLink& link,
              const std::optional<Baseline>& baseline) {
  for ([[maybe_unused]] auto iteration : state) {
    if (baseline) baseline->run_beside(state);
    uint64_t frames = 0;
    for (unsigned burst = 0; burst < kBurstsPerIteration; ++burst) frames += poll();
    expect_count(state, "frames", frames, uint64_t{kBurstsPerIteration} * kBurstSize);
  }
  expect_count(state, "frames in the loop", rte_ring_count(link.into(0)), kFrames);
  const uint64_t frames = uint64_t{kBurstsPerIteration} * kBurstSize;
  report_work(state, 0, 64 * frames, frames);
}

auto bare_poller() {
  const auto& ports = the_loop().link.datapath().ports();
  return [ids = std::array<uint16_t, 2>{ports[0]->id(), ports[1]->id()}, protocols = uint64_t{0}]() mutable {
    const unsigned frames = bare_poll(ids, protocols);
    benchmark::DoNotOptimize(protocols);
    return frames;
  };
}

void run_bare(benchmark::State& state) { run_loop(state, bare_poller(), the_loop().link, std::nullopt); }

void run_worker(benchmark::State& state) {
  Worker& worker = the_loop().link.worker();
  run_loop(
      state, [&] { return worker.poll(); }, the_loop().link, bare_loop_baseline());
  const RingLink& link = the_loop().link;
  expect_count(state, "frames taken for BGP", link.count("segments") + link.count("undecodable_frames"), 0);
}

/// With an inspector's memory attached, so that looking after it is timed too.
void run_bypass(benchmark::State& state) {
  static const Loop& loop = *new Loop(true);
  BypassPath& bypass = loop.link.bypass();
  bypass.attach(1);
  BypassWorker& worker = *bypass.workers()[0];
  run_loop(
      state, [&] { return worker.poll(); }, loop.link, bare_loop_baseline());
  expect_count(state, "frames taken for BGP", bypass.broker_counts().copied.get(), 0);
}

void time_bursts(benchmark::State& state) {
  Worker& worker = the_loop().link.worker();
  std::vector<double> times;
  run_loop(
      state,
      [&] {
        const Nanos start = monotonic_now();
        const unsigned frames = worker.poll();
        times.push_back(static_cast<double>(monotonic_now() - start));
        return frames;
      },
      the_loop().link, std::nullopt);
  report_percentiles(state, std::move(times));
}

}  // namespace

Baseline bare_loop_baseline() {
  return {"transit/bare", [poll = bare_poller()]() mutable {
            return seconds_for([&] {
              for (unsigned burst = 0; burst < kBurstsPerIteration; ++burst) poll();
            });
          }};
}

void register_transit_benchmarks() {
  add_benchmark("transit/bare", run_bare)->UseRealTime();
  add_benchmark("transit/worker", run_worker)->UseRealTime();
  add_benchmark("transit/bypass", run_bypass)->UseRealTime();
  add_benchmark("transit/latency", time_bursts)->UseRealTime();
}

}  // namespace bgpsieve::perf
