// Workers on their own threads, with the control thread, under session churn, faults and reloads.
// BGPSIEVE_SOAK_SECONDS sets how long; the default is two seconds, or 60 reloads.
#include <gtest/gtest.h>
#include <rte_launch.h>

#include <fstream>

#include "control/service/supervisor.hpp"
#include "tests/support/frames.hpp"
#include "tests/support/heap.hpp"
#include "tests/support/random_messages.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/ring_link.hpp"

namespace bgpsieve::test {
namespace {

// The control side keeps something for each live session, so it is warm only once those have piled up.
constexpr uint64_t kWarmingRounds = 50, kLeastRounds = 100;
constexpr size_t kHeapSlack = 256 << 10, kResidentSlackKib = 8192;
constexpr const char* kKeyedPeer = "203.0.113.1";
const Md5Key kSoakKey(hex("736f616b"));

size_t resident_kib() {
  size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * 4;
}

std::shared_ptr<Policy> policy_for_round(uint64_t round, RuleNames& names) {
  std::shared_ptr<Policy> policy = make_policy(static_cast<Mode>(round % 3));
  Peer half = peer_at("198.51.100.0");
  half.address.bits = 121;
  Peer keyed = peer_at(kKeyedPeer);
  keyed.key = kSoakKey;
  keyed.rules.allow_attributes.emplace();
  policy->peers = PeerTable({half, keyed});
  policy->events_per_second = 1;
  policy->event_burst = 1;
  const RuleId rule = names.add_signature("soak", Disposition::treat_as_withdraw);
  policy->signatures = std::make_shared<Signatures>(
      std::vector<Signature>{{rule, Signature::Subject::as_path, 0, "_" + std::to_string(round % 200) + "_",
                              Disposition::treat_as_withdraw}});
  return policy;
}

/// Plays both routers, in step with the workers.
class Churn {
 public:
  explicit Churn(RingLink& link) : link_(link) {}

  void play_session() {
    const bool keyed = random_.one_in(8);
    Ends ends(static_cast<uint16_t>(1024 + random_.below(60000)),
              keyed ? kKeyedPeer : ("198.51.100." + std::to_string(4 * random_.below(64))).c_str());
    if (keyed) ends.key = kSoakKey;
    for (const auto& [side, frame] : ends.opening()) offer(side, frame);
    for (size_t flights = random_.below(6); flights > 0; --flights) {
      Octets stream;
      for (size_t count = random_.below(30); count > 0; --count) {
        const Octets message = random_.update_for(context_from(0));
        stream += random_.one_in(40) ? random_.damaged(message) : message;
      }
      for (Bytes rest = stream; !rest.empty();) {
        const Bytes payload = at_most(rest, 1 + random_.below(3000));
        const Octets frame = ends.say(0, payload);
        if (random_.one_in(50)) {
          for (const Octets& fragment : fragments_of(frame, 512)) offer(0, fragment);
        } else if (!random_.one_in(50)) {
          offer(0, frame);
        }
        rest = rest.subspan(payload.size());
      }
      offer(1, ends.say(1));
      offer(0, random_.noise(14 + random_.below(100)));
    }
    if (!random_.one_in(4))
      offer(0, ends.say(0, {}, random_.one_in(2) ? tcp_flag::rst : tcp_flag::fin | tcp_flag::ack));
  }

  void collect() {
    for (unsigned exit = 0; exit < 4; ++exit) {
      for (void* frame = nullptr; rte_ring_dequeue(link_.out_of(exit / 2, exit % 2), &frame) == 0; ++out)
        rte_pktmbuf_free(static_cast<rte_mbuf*>(frame));
    }
  }

  Pool pool = make_pool(8192);
  uint64_t in = 0;
  uint64_t out = 0;

 private:
  void offer(unsigned port, const Octets& frame) {
    ASSERT_EQ(rte_ring_enqueue(link_.into(port), to_mbuf(pool.get(), frame)), 0);
    ++in;
    const Nanos deadline = monotonic_now() + 10 * kSecond;
    while (rte_ring_empty(link_.into(port)) == 0 && monotonic_now() < deadline) std::this_thread::yield();
    collect();
  }

  RingLink& link_;
  RandomMessages random_{10};
};

TEST(Soak, AWorkersAllocationWouldBeSeen) {
  start_dpdk();
  const uint64_t before = allocations_by_workers();
  const size_t heap_before = heap_in_use();
  Octets kept;
  const auto allocate = [](void* octets) {
    static_cast<Octets*>(octets)->resize(100000);
    return 0;
  };
  ASSERT_EQ(rte_eal_remote_launch(allocate, &kept, rte_get_next_lcore(-1, 1, 0)), 0);
  rte_eal_mp_wait_lcore();
  EXPECT_EQ(allocations_by_workers(), before + 1);
  EXPECT_GE(heap_in_use(), heap_before + kept.size());
}

TEST(Soak, WorkersDoNotAllocateMemoryIsFlatEveryMbufReturnsAndEveryFrameIsAccountedFor) {
  const char* seconds = std::getenv("BGPSIEVE_SOAK_SECONDS");
  const Nanos duration = (seconds != nullptr ? std::stoi(seconds) : 2) * kSecond;
  RuleNames names;
  Settings settings;
  settings.responses_per_second = 1000;
  // These tables are so small that they are full once the test is warm.
  settings.start.limits.affected_routes = 1024;
  settings.start.limits.incidents = 16;
  DatapathSetup setup{.workers = 2,
                      .limits = {.flows = 1024,
                                 .stream_pages = 1024,
                                 .message_buffers = 256,
                                 .extended_message_buffers = 8,
                                 .idle_seconds = 1},
                      .idling = Idling::yield};
  JournalMemory journal(setup.journal_geometry(0));
  setup.journal = journal.octets();
  RingLink link({.datapath = setup, .rx_queues = 2, .tx_queues = 2}, policy_for_round(0, names));
  EventLog log(settings.start, true, "/dev/null");
  Supervisor supervisor(link.datapath(), log, names, settings);
  Churn churn(link);
  const uint64_t allocations = allocations_by_workers();
  link.datapath().launch();

  uint64_t rounds = 0;
  const auto play_round = [&] {
    for (int count = 0; count < 25; ++count) churn.play_session();
    supervisor.apply(settings, policy_for_round(++rounds, names));
    EXPECT_LE(supervisor.list_sessions().size(), 2 * setup.limits.flows);
  };
  while (rounds < kWarmingRounds) play_round();
  const size_t warm_heap = heap_in_use(), warm_kib = resident_kib();
  for (const Nanos start = monotonic_now(); monotonic_now() - start < duration || rounds < kLeastRounds;)
    play_round();
  const size_t end_heap = heap_in_use(), end_kib = resident_kib();
  link.datapath().stop();
  supervisor.finish();
  churn.collect();

  const Totals totals = supervisor.totals();
  EXPECT_EQ(churn.in, churn.out + totals.sum(CounterInfo::dropped) - totals.get("injected"));
  EXPECT_EQ(rte_mempool_in_use_count(churn.pool.get()) + link.datapath().mbufs_in_use(), 0U);
  EXPECT_EQ(totals.get("flows") + totals.get("buffers_in_use"), 0U);
  uint64_t tallied = 0;
  for (const auto& [error_class, count] : totals.classes()) tallied += count.findings;
  EXPECT_EQ(tallied, totals.get("findings"));
  EXPECT_GT(std::min({totals.get("blocked"), totals.get("scrubbed"), totals.get("injected")}), 0U);
  EXPECT_EQ(allocations_by_workers(), allocations);
  EXPECT_LT(end_heap, warm_heap + kHeapSlack);
  EXPECT_TRUE(end_kib < warm_kib + kResidentSlackKib || heap_keeps_freed_blocks());
  std::cout << churn.in << " frames, " << totals.get("sessions") << " sessions, " << totals.get("findings")
            << " findings, " << rounds << " reloads; heap " << warm_heap / 1024 << " to " << end_heap / 1024
            << " KiB, resident " << warm_kib << " to " << end_kib << " KiB\n";
}

}  // namespace
}  // namespace bgpsieve::test
