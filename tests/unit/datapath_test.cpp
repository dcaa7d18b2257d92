// The workers, on DPDK's ring driver.
#include <gtest/gtest.h>

#include <map>

#include "dataplane/engine/policy/former_peers.hpp"
#include "tests/support/frames.hpp"
#include "tests/support/ring_link.hpp"

namespace bgpsieve::test {
namespace {

using Frames = std::vector<Octets>;

class Workers : public testing::Test {
 protected:
  void start(RingLinkSetup setup, Mode mode = Mode::monitor) {
    setup.datapath.limits = {
        .flows = 256, .stream_pages = 256, .message_buffers = 16, .extended_message_buffers = 4};
    link = std::make_unique<RingLink>(setup, make_policy(mode));
  }

  void TearDown() override {
    EXPECT_EQ(rte_mempool_in_use_count(pool.get()) + link->datapath().mbufs_in_use(), 0U)
        << "an mbuf was not returned";
    uint64_t gone = link->count("forwarded") + link->count("tapped");
    for (size_t i = 0; i < kCounters.size(); ++i)
      gone += kCounters[i].group == CounterInfo::dropped ? link->count(CounterId::at(i)) : 0;
    EXPECT_EQ(link->count("packets") + link->count("injected"), gone);
  }

  void offer(unsigned port, const Octets& frame, unsigned queue = 0, size_t part_size = 2048) {
    ASSERT_EQ(rte_ring_enqueue(link->into(port, queue), to_mbuf(pool.get(), frame, part_size)), 0);
  }

  void settle() {
    for (unsigned handled = 1; handled != 0;) {
      handled = 0;
      for (const auto& worker : link->datapath().workers()) handled += worker->poll();
    }
  }

  Frames take(unsigned port, unsigned queues = 1) {
    Frames frames;
    for (unsigned queue = 0; queue < queues; ++queue) {
      for (void* frame = nullptr; rte_ring_dequeue(link->out_of(port, queue), &frame) == 0;
           rte_pktmbuf_free(static_cast<rte_mbuf*>(frame))) {
        frames.push_back(from_mbuf(static_cast<rte_mbuf*>(frame)));
      }
    }
    return frames;
  }

  /// Each direction on a queue of its own.
  void establish(Ends& ends, unsigned queues = 1) {
    for (const auto& [side, frame] : ends.opening()) {
      offer(side, frame, (ends.envelopes[0].source.port + side) % queues);
      settle();
    }
  }

  Pool pool = make_pool(8192);
  std::unique_ptr<RingLink> link;
};

Octets other_frame(const char* start, size_t size) {
  Octets frame = hex("0180c2000002 020000000001") + hex(start);
  for (size_t at = frame.size(); at < size; ++at) frame.push_back(static_cast<uint8_t>(at));
  return frame;
}

TEST_F(Workers, EveryFrameLeavesUnchangedAndInOrder) {
  start({});
  Frames frames{other_frame("0806", 42),
                other_frame("8809", 124),
                other_frame("88cc", 200),
                other_frame("8847 00064140", 64),
                other_frame("", 14),
                other_frame("0800 45000034 00000000 ff110000 c0000201 c0000202 c000 0ec8", 66),
                other_frame("88b5", 9216),
                other_frame("0800 45", 20)};
  for (const auto& [name, frame] : encapsulations(bad_origin_update())) frames.push_back(frame);
  frames.push_back(Ends(42000).say(0, good_update(1, attribute(0xc0, 99, Octets(3900))) +
                                          bad_origin_update(1, attribute(0xc0, 99, Octets(3900)))));
  for (const Octets& part : fragments_of(Ends(42001).say(0, bad_origin_update()), 24)) frames.push_back(part);
  for (const size_t part_size : {37, 61, 2048}) {
    for (const Octets& frame : frames) offer(1, frame, 0, part_size);
    settle();
    EXPECT_EQ(take(0), frames) << part_size;
    EXPECT_EQ(link->count("findings"), 12U);
  }
}

TEST_F(Workers, BothDirectionsReachOneOwnerFromDifferentQueues) {
  for (const unsigned tx_queues : {3, 1}) {
    start({.datapath = {.workers = 3}, .rx_queues = 5, .tx_queues = tx_queues});
    std::map<uint16_t, Octets> said;
    for (uint16_t port = 40000; port < 40060; ++port) {
      Ends ends(port, ("198.51.100." + std::to_string(port - 39999)).c_str());
      establish(ends, 5);
      // LOCAL_PREF is a finding only to a worker that has seen both OPENs.
      const Octets stream = good_update(1, hex("400504 00000064")) + good_update();
      for (size_t at = 0; at < stream.size(); at += 10)
        offer(0, ends.say(0, at_most(Bytes(stream).subspan(at), 10)), port % 5U);
      said[port] = usual_open(65001) + keepalive() + stream;
    }
    settle();
    std::map<uint16_t, Octets> heard;
    for (const Octets& frame : take(1, tx_queues))
      heard[Decoded(frame).segment.source.port] += copy_of(Decoded(frame).segment.payload);
    EXPECT_EQ(heard, said);
    EXPECT_EQ(take(0, tx_queues).size(), 180U);
    EXPECT_EQ(std::tuple(link->count("sessions"), link->count("findings")), std::tuple(60, 60));
    for (unsigned worker = 0; worker < 3; ++worker)
      EXPECT_GT(link->worker(worker).counters().get("sessions"), 0U);
  }
}

TEST_F(Workers, AFlowStaysOnTheWorkerWhoseQueueItArrivesOn) {
  start({.datapath = {.workers = 3}, .rx_queues = 3, .tx_queues = 3});
  for (unsigned host = 0; host < 3; ++host) {
    Ends ends(40000, ("198.51.100." + std::to_string(host + 1)).c_str());
    for (const auto& [side, frame] : ends.opening()) {
      offer(side, frame, 2);
      settle();
    }
  }
  take(0, 3);
  take(1, 3);
  EXPECT_EQ(std::tuple(link->worker(2).counters().get("sessions"), link->count("handed_off")),
            std::tuple(3, 0));
}

TEST(FlowOwners, AClaimLastsAsLongAsItsFlows) {
  const auto directory = std::make_unique<OwnerDirectory>();
  const KeyedHash hash;
  FlowOwners first(0, 2, hash, directory.get());
  FlowOwners second(1, 2, hash, directory.get());
  const Address one = address("192.0.2.1");
  const Address other = address("192.0.2.2");
  const auto owner_after_sweeps = [&] {
    for (size_t sweep = 0; sweep < OwnerDirectory::kSlots; ++sweep) {
      first.release_unused();
      second.release_unused();
    }
    return first.owner_of(other, one);
  };
  EXPECT_EQ(second.owner_of(one, other), 1U);
  second.count_flow(one, other, 1);
  EXPECT_EQ(owner_after_sweeps(), 1U);
  second.count_flow(other, one, -1);
  EXPECT_EQ(owner_after_sweeps(), 0U);
  EXPECT_EQ(second.claim(one, other, 1), 0U);
}

TEST_F(Workers, AReloadDoesNotLetABlockedMessageThrough) {
  start({}, Mode::enforce);
  Ends ends;
  establish(ends);
  take(0);
  take(1);
  const Octets bad = ends.say(0, fatal_update());
  offer(0, bad);
  settle();
  link->datapath().set_policy(succeeding(link->datapath().policy(), *make_policy(Mode::monitor)));
  offer(0, bad);
  settle();
  for (const Octets& frame : take(1)) EXPECT_EQ(Decoded(frame).segment.size(), 0U);
  EXPECT_EQ(link->count("blocked"), 1U);
}

TEST_F(Workers, ATapSendsNothing) {
  start({.tap = true}, Mode::enforce);
  Ends ends;
  establish(ends);
  offer(0, ends.say(0, fatal_update()));
  settle();
  EXPECT_EQ(std::tuple(take(0).size(), take(1).size(), link->count("findings"), link->count("blocked")),
            std::tuple(0, 0, 1, 0));
}

TEST_F(Workers, AFullTransmitQueueDropsAndCounts) {
  start({.ring_size = 64});
  for (int count = 0; count < 100; ++count) {
    offer(0, other_frame("88b5", 60));
    settle();
  }
  EXPECT_EQ(std::tuple(take(1).size(), link->count("transmit_queue_full")), std::tuple(63, 37));
  offer(0, other_frame("88b5", 60));
  settle();
  EXPECT_EQ(take(1).size(), 1U);
}

TEST_F(Workers, AFullRingBetweenWorkersCostsInspectionButNoFrame) {
  start({.datapath = {.workers = 2, .inbox_size = 4}, .rx_queues = 1, .tx_queues = 2});
  for (int host = 1; host <= 100; ++host)
    offer(0, Ends(40000, ("198.51.100." + std::to_string(host)).c_str()).say(0, keepalive()));
  while (link->worker(0).poll() != 0) {
  }
  EXPECT_EQ(take(1, 2).size(), 100U);
  settle();
  EXPECT_GT(link->count("worker_ring_full"), 0U);
  EXPECT_EQ(link->count("worker_ring_full") + link->count("bgp_bytes"), 100 * kHeaderSize);
}

TEST_F(Workers, ScrubKeepsTheOrderOfParkedAndOtherFrames) {
  start({}, Mode::scrub);
  Ends ends;
  establish(ends);
  take(0);
  take(1);
  Octets stream;
  for (unsigned number = 0; number < 400; ++number) stream += good_update(number);
  for (size_t at = 0; at < stream.size(); at += 1448)
    offer(0, ends.say(0, at_most(Bytes(stream).subspan(at), 1448)), 0, 1000);
  settle();
  EXPECT_EQ(payloads(take(1)), stream);
  EXPECT_EQ(link->count("injected"), 0U);
}

TEST_F(Workers, TheSegmentThatFillsAHoleLeavesBeforeAllThatLayBehindIt) {
  start({}, Mode::enforce);
  Ends ends;
  establish(ends);
  take(0);
  take(1);
  Octets stream;
  for (unsigned number = 0; number < 900; ++number) stream += good_update(number);
  Frames frames;
  for (size_t at = 0; at < stream.size(); at += 600)
    frames.push_back(ends.say(0, at_most(Bytes(stream).subspan(at), 600)));
  std::rotate(frames.begin(), frames.begin() + 1, frames.end());
  for (const Octets& frame : frames) offer(0, frame);
  settle();
  take(0);
  EXPECT_EQ(payloads(take(1)), stream);
}

TEST_F(Workers, WithAnEmptyPoolTransitFlowsAndScrubCatchesUp) {
  start({}, Mode::scrub);
  Ends ends;
  establish(ends);
  take(0);
  take(1);
  std::vector<rte_mbuf*> hoard;
  while (rte_mbuf* mbuf = rte_pktmbuf_alloc(link->datapath().ports()[0]->pool())) hoard.push_back(mbuf);
  const Octets large = bad_origin_update(1, attribute(0xc0, 99, Octets(3900)));
  const Octets bad = ends.say(0, large);
  offer(0, bad);
  offer(0, other_frame("88b5", 60));
  settle();
  EXPECT_EQ(take(1), Frames{other_frame("88b5", 60)});
  EXPECT_EQ(link->count("no_mbuf"), 1U);

  rte_pktmbuf_free_bulk(hoard.data(), static_cast<unsigned>(hoard.size()));
  offer(0, bad);
  settle();
  const Decoded repaired(take(1).at(0));
  EXPECT_EQ(repaired.segment.size(), large.size());
  EXPECT_EQ(validate(repaired.segment.payload).disposition, Disposition::accept);
}

}  // namespace
}  // namespace bgpsieve::test
