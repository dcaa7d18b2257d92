#include "perf/player.hpp"

#include <fmt/format.h>

#include <future>

#include "perf/counted.hpp"
#include "perf/own_core.hpp"

/// All that is timed, and all that callgrind counts, which finds it by this name.
extern "C" [[gnu::noinline]] unsigned poll_until_empty(bgpsieve::Worker& worker,
                                                       bgpsieve::perf::NicQueue& nic) {
  unsigned handled = 0;
  do {
    handled += worker.poll();
    nic.complete();
  } while (nic.has_waiting());
  return handled;
}

namespace bgpsieve::perf {
namespace {

constexpr unsigned kInboxSize = 8192;
constexpr size_t kFinished = SIZE_MAX / 2;
/// The preamble, the frame check sequence and the gap.
constexpr size_t kWireOverhead = 24;

DatapathSetup setup_for(const Scenario& scenario, MutableBytes journal) {
  return {.workers = scenario.workers,
          .limits = {.stream_pages = 65536},
          .inbox_size = kInboxSize,
          .journal = journal};
}

class Discard final : public ReportSink {
  bool on_finding(const Finding&, const Attachments&) override { return true; }
  bool on_session(const SessionReport&, const Attachments&) override { return true; }
};

/// Only a thread that DPDK knows has a cache in each pool, as a real worker has.
struct KnownToDpdk {
  KnownToDpdk() {
    if (rte_thread_register() != 0) throw std::runtime_error("DPDK has no lcore for a worker");
  }
  ~KnownToDpdk() { rte_thread_unregister(); }
  KnownToDpdk(const KnownToDpdk&) = delete;
  KnownToDpdk& operator=(const KnownToDpdk&) = delete;
};

void require_count(std::string_view what, uint64_t got, uint64_t wanted) {
  if (got != wanted) throw std::runtime_error(fmt::format("{}: {}, not {}", what, got, wanted));
}

Nanos timed_polls(Worker& worker, NicQueue& nic) {
  const Nanos start = monotonic_now();
  poll_until_empty(worker, nic);
  return monotonic_now() - start;
}

}  // namespace

Player::Player(const Workload& base, const Scenario& scenario)
    : scenario_(scenario),
      workload_(scenario.shape(base)),
      traffic_(frame_workload(workload_, scenario.segments, scenario.key())),
      transit_(mixed_transit_frames(scenario.transit_share != 0 ? 4096 : 0)),
      journal_(setup_for(scenario, {}).journal_geometry(0)),
      link_(std::in_place,
            test::RingLinkSetup{.datapath = setup_for(scenario, journal_.octets()),
                                .rx_queues = scenario.workers,
                                .tx_queues = scenario.workers},
            scenario.policy(), choose_kernel(scenario.kernel)),
      opening_(spread(traffic_.opening, 0)),
      updates_(spread(traffic_.frames, scenario.transit_share)),
      progress_(scenario.workers) {
  const auto held =
      static_cast<unsigned>(scenario.workers * kMostParkedFrames + (scenario.workers > 1 ? kInboxSize : 0));
  for (unsigned queue = 0; queue < scenario.workers; ++queue) {
    queues_.emplace_back(*link_, queue, held);
    frames_ += updates_[queue].size();
    for (const Arrival& frame : updates_[queue]) {
      transit_frames_ += frame.is_transit ? 1 : 0;
      transit_octets_ += frame.is_transit ? frame.octets.size() : 0;
    }
  }
}

/// The workers may still hold mbufs of the queues' pools.
Player::~Player() { link_.reset(); }

/// As RSS would, by the addresses, and with no regard for which worker owns the flow.
std::vector<Player::Arrivals> Player::spread(const std::vector<Octets>& frames,
                                             unsigned transit_share) const {
  std::vector<Arrivals> queues(scenario_.workers);
  size_t next_transit = 0;
  int64_t transit_due = 0;
  for (const Octets& frame : frames) {
    Arrivals& queue = queues[(frame[29] >> 1) % queues.size()];
    queue.push_back({frame, scenario_.as_transit});
    transit_due += static_cast<int64_t>(transit_share * (frame.size() + kWireOverhead));
    while (transit_due > 0) {
      queue.push_back({transit_[next_transit++ % transit_.size()], true});
      transit_due -= static_cast<int64_t>(queue.back().octets.size() + kWireOverhead);
    }
  }
  return queues;
}

void Player::open() {
  feed_all(opening_, false);
  Discard discard;
  for (const auto& worker : link_->datapath().workers()) {
    while (worker->channel().take_report(discard)) {
    }
  }
}

std::array<uint64_t, 4> Player::work_done() const {
  uint64_t transit = 0;
  for (const NicQueue& queue : queues_) transit += queue.transit_sent();
  return {transit, link_->count("update") + link_->count("keepalive"), link_->count("findings"),
          link_->count("scrubbed")};
}

double Player::send_updates() {
  times_.clear();
  const std::array<uint64_t, 4> before = work_done();
  const Nanos busy = feed_all(updates_, true);
  std::array<uint64_t, 4> done = work_done();
  std::ranges::transform(done, before, done.begin(), std::minus());
  const auto [transit, messages, findings, scrubbed] = done;
  require_count("transit frames", transit, transit_frames_);
  require_count("messages", messages, scenario_.as_transit ? 0 : workload_.messages);
  require_count("findings", findings, scenario_.as_transit ? 0 : workload_.faults);
  require_count("frames lost", link_->count("transmit_queue_full") + link_->count("no_mbuf"), 0);
  require_count("segments out of the relay's reach",
                link_->count("no_stream_buffer") + link_->count("bad_ack") + link_->count("journal_full"), 0);
  if (scenario_.mode == Mode::scrub || scenario_.mode == Mode::shield)
    require_count("runs that scrubbed", scrubbed != 0 ? 1 : 0, 1);
  return static_cast<double>(busy) / kSecond;
}

Nanos Player::feed_all(const std::vector<Arrivals>& queues, bool is_measured) {
  for (Progress& one : progress_) one.frames = 0;
  const auto work = [&](unsigned queue) {
    const OwnCore core(scenario_.first_core + queue);
    // Also after a failure, or the other worker would wait for this one for ever.
    const auto finish = [](Progress* own) { own->frames = kFinished; };
    const std::unique_ptr<Progress, decltype(finish)> finishes(&progress_[queue], finish);
    if (is_measured && scenario_.bits_per_second != 0) return feed_at_rate(queues[queue]);
    return feed(queue, queues[queue], is_measured && scenario_.times_bursts && queue == 0);
  };
  std::vector<std::future<Nanos>> others;
  for (unsigned queue = 1; queue < queues.size(); ++queue) {
    others.push_back(std::async(std::launch::async, [&work, queue] {
      const KnownToDpdk known;
      return work(queue);
    }));
  }
  Nanos busy = work(0);
  for (std::future<Nanos>& other : others) busy = std::max(busy, other.get());
  return busy;
}

/// Until every worker has come to `position`. Only the polls that find work count.
Nanos Player::poll_while_ahead(unsigned queue, size_t position) {
  Nanos busy = 0;
  while (std::ranges::any_of(progress_, [&](const Progress& one) { return one.frames < position; })) {
    const Nanos start = monotonic_now();
    if (poll_until_empty(link_->worker(queue), queues_[queue]) != 0) busy += monotonic_now() - start;
  }
  return busy;
}

Nanos Player::feed(unsigned queue, std::span<const Arrival> frames, bool times_bursts) {
  // On a virtual machine a worker can lose its CPU, and the other would then overrun the ring to it.
  constexpr size_t kMostAhead = kInboxSize - 2 * NicQueue::kDepth;
  const size_t step = times_bursts ? kBurstSize : NicQueue::kDepth;
  Nanos busy = 0;
  for (size_t at = 0; at < frames.size(); at += step) {
    progress_[queue].frames = at + 1;
    busy += poll_while_ahead(queue, at - std::min(at, kMostAhead) + 1);
    const std::span<const Arrival> batch = frames.subspan(at, std::min(step, frames.size() - at));
    queues_[queue].receive(batch);
    count_frames_on_clock(batch.size());
    const Nanos time = timed_polls(link_->worker(queue), queues_[queue]);
    if (times_bursts) times_.push_back(static_cast<double>(time));
    busy += time;
  }
  progress_[queue].frames = kFinished;
  busy += poll_while_ahead(queue, kFinished);
  return busy + timed_polls(link_->worker(queue), queues_[queue]);
}

/// The link has a clock of its own, which stands while frames are copied and skips the worker's idle time. A
/// frame's delay lasts from its arrival to the end of the poll that takes it.
Nanos Player::feed_at_rate(std::span<const Arrival> frames) {
  const auto duration_of = [&](const Arrival& frame) {
    return static_cast<double>((frame.octets.size() + kWireOverhead) * 8 * kSecond) /
           scenario_.bits_per_second;
  };
  times_.reserve(transit_frames_);
  std::array<double, kBurstSize> arrived{};
  double last_arrival = 0;
  double now = 0;
  Nanos busy = 0;
  while (!frames.empty()) {
    now = std::max(now, last_arrival + duration_of(frames[0]));
    size_t count = 0;
    for (;
         count < std::min(arrived.size(), frames.size()) && last_arrival + duration_of(frames[count]) <= now;
         ++count)
      arrived[count] = last_arrival += duration_of(frames[count]);
    queues_[0].receive(frames.first(count));
    const Nanos time = timed_polls(link_->worker(), queues_[0]);
    busy += time;
    now += static_cast<double>(time);
    for (size_t i = 0; i < count; ++i) {
      if (frames[i].is_transit) times_.push_back(now - arrived[i]);
    }
    frames = frames.subspan(count);
  }
  return busy;
}

}  // namespace bgpsieve::perf
