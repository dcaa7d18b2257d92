// The broker of a bypass, with the test in the inspector's place.
#include <gtest/gtest.h>

#include <numeric>
#include <thread>

#include "dataplane/bypass/broker.hpp"
#include "tests/support/messages.hpp"

namespace bgpsieve::test {
namespace {

class Brokering : public testing::Test, private Wire {
 protected:
  using Numbers = std::vector<uint32_t>;
  static constexpr Nanos kGrace = 5 * kSecond;
  static constexpr uint32_t kSecondLane = 0x80000000;
  static constexpr uint32_t kBare = 54;  ///< The size of a segment without payload.
  static constexpr uint32_t kPoison = 666;
  static constexpr uint32_t kGuilty = 7, kNeighbour = 8;

  struct Inspection {
    explicit Inspection(SharedLane& memory)
        : lane(memory), reader(memory.to_inspector), writer(memory.from_inspector) {}

    Numbers take(size_t most = SIZE_MAX) {
      Numbers numbers;
      for (auto item = reader.peek(); item && numbers.size() < most; item = reader.peek()) {
        numbers.push_back(load<uint32_t>(item->octets.data()));
        reader.pop(*item);
      }
      return numbers;
    }
    void answer(uint32_t number, uint32_t port = 0) {
      writer.refresh();
      store(writer.append({.size = 60, .epoch = lane.epoch_seen, .port = port}).data(), number);
      writer.publish();
    }

    SharedLane& lane;
    RingReader reader;
    RingWriter writer;
  };

  void attach(unsigned lanes = 1) {
    auto next = std::make_unique<Attachment>(lanes, KeyedHash(), 0b11);
    broker.attach(next.get(), now);
    attachment = std::move(next);
    workers.clear();
    for (SharedLane& lane : attachment->area.lanes()) workers.emplace_back(lane);
    beat();
  }
  void beat() {
    for (Inspection& worker : workers) {
      worker.lane.epoch_seen = worker.lane.epoch.load();
      ++worker.lane.heartbeat;
    }
    wait(0);
  }
  void arrive(uint32_t number, uint32_t flow_hash = 0, uint32_t size = 60, bool guarded = true) {
    Octets frame(size);
    store(frame.data(), number);
    broker.take({.size = size, .awaits_verdict = guarded}, flow_hash, frame, size > kBare, now);
    wait(0);
  }
  void wait(Nanos time) {
    now += time;
    while (broker.serve(now) != 0) {
    }
  }

  /// Works as an inspector does, burst by burst, until nothing is left or a worker meets kPoison. Returns the
  /// frames that it was offered.
  Numbers work() {
    Numbers offered;
    for (size_t before = SIZE_MAX; std::exchange(before, offered.size()) != offered.size();) {
      beat();
      for (Inspection& worker : workers) {
        const Numbers burst = worker.take(Broker::kInspectorBurst);
        offered.insert(offered.end(), burst.begin(), burst.end());
        if (std::ranges::count(burst, kPoison) != 0) return offered;
        worker.reader.finish();
      }
      wait(0);
    }
    return offered;
  }
  Numbers successor_works(unsigned lanes = 1) {
    attach(lanes);
    return work();
  }
  void spare_the_guilty() {
    arrive(kPoison, kGuilty);
    for (unsigned death = 0; death < 2; ++death) EXPECT_EQ(successor_works(), Numbers{kPoison});
    EXPECT_EQ(successor_works(), Numbers{});
    EXPECT_EQ(std::exchange(sent, {}), Numbers{kPoison});
  }
  uint64_t sparings() const { return broker.counts().sparings.get(); }

  Nanos now = 1000 * kSecond;
  Broker broker{*this, kGrace, now, 1 << 20};
  std::unique_ptr<Attachment> attachment;
  std::vector<Inspection> workers;
  Numbers sent;

 private:
  MutableBytes prepare(uint16_t port, size_t size) override {
    EXPECT_TRUE(port < 2 && size >= kShortestSharedFrame && size <= kLongestSharedFrame);
    prepared_.resize(size);
    return prepared_;
  }
  void send() override { sent.push_back(load<uint32_t>(prepared_.data())); }
  ParkedFrame park() override { return {}; }
  void unpark(ParkedFrame /*frame*/, bool /*goes_on*/) override { ADD_FAILURE() << "nothing was parked"; }

  Octets prepared_;
};

TEST_F(Brokering, ASuccessorGetsWhatWasNotFinishedInOrder) {
  attach(2);
  for (uint32_t number = 0; number < 6; ++number) arrive(number, number % 2 * kSecondLane);
  EXPECT_EQ(workers[0].take(), (Numbers{0, 2, 4}));
  EXPECT_EQ(workers[1].take(2), (Numbers{1, 3}));
  workers[1].answer(1);
  workers[1].reader.finish();
  attach(1);
  EXPECT_EQ(sent, Numbers{1});
  EXPECT_EQ(workers[0].take(), (Numbers{0, 2, 4, 5}));
  EXPECT_EQ(broker.counts().offered_again.get(), 4U);
}

TEST_F(Brokering, FramesPassAfterTheGraceAndLateVerdictsAreVoid) {
  attach();
  arrive(1);
  arrive(2);
  wait(kGrace);
  EXPECT_EQ(broker.state(), BypassState::waiting);
  EXPECT_EQ(sent, Numbers{});
  wait(1);
  arrive(3);
  EXPECT_EQ(broker.state(), BypassState::bypassed);
  workers[0].answer(99);
  beat();
  EXPECT_EQ(broker.state(), BypassState::inspecting);
  arrive(4);
  EXPECT_EQ(sent, (Numbers{1, 2, 3}));
  EXPECT_EQ(broker.counts().passed_uninspected.get(), 3U);
  EXPECT_EQ(broker.counts().stale.get(), 1U);
}

TEST_F(Brokering, InspectorsThatFinishNothingCannotRenewTheGrace) {
  arrive(1);
  for (unsigned second = 0; second < 6; ++second) {
    attach();
    wait(kSecond);
  }
  EXPECT_EQ(sent, Numbers{1});
}

TEST_F(Brokering, OnlyThePairAtWhichTwoInspectorsDiedIsSpared) {
  arrive(1, kNeighbour);
  arrive(kPoison, kGuilty);
  arrive(2, kSecondLane);
  arrive(3, kNeighbour);
  arrive(4, kGuilty);
  EXPECT_EQ(successor_works(2), (Numbers{1, kPoison, 3, 4}));
  EXPECT_EQ(successor_works(2), (Numbers{1, kPoison}));
  EXPECT_EQ(sent, Numbers{});
  EXPECT_EQ(successor_works(), (Numbers{2, 3}));
  EXPECT_EQ(sent, (Numbers{kPoison, 4}));
  const BrokerCounts& counts = broker.counts();
  EXPECT_EQ(std::tuple(sparings(), counts.spared_pairs.get(), counts.spared_frames.get(),
                       counts.passed_uninspected.get(), counts.waiting.get()),
            std::tuple(1, 1, 2, 0, 0));
}

TEST_F(Brokering, TwoGuiltyPairsInOneBurstCostThreeInspectors) {
  arrive(kPoison, kGuilty);
  arrive(kPoison, kSecondLane);
  arrive(1, kNeighbour);
  EXPECT_EQ(successor_works(), (Numbers{kPoison, kPoison, 1}));
  for (unsigned death = 0; death < 2; ++death) EXPECT_EQ(successor_works(), Numbers{kPoison});
  EXPECT_EQ(successor_works(), Numbers{1});
  EXPECT_EQ(sent, (Numbers{kPoison, kPoison}));
}

TEST_F(Brokering, TwoHangsDoNotUseUpTheGraceOfOtherPairs) {
  constexpr Nanos kHangAndRestart = 3 * kSecond;
  arrive(kPoison, kGuilty);
  arrive(1, kNeighbour);
  successor_works();
  wait(kHangAndRestart);
  successor_works();
  wait(Broker::kHungAfter + 1);
  EXPECT_EQ(sent, Numbers{kPoison});
  wait(kHangAndRestart - Broker::kHungAfter);
  EXPECT_EQ(successor_works(), Numbers{1});
  EXPECT_EQ(std::tuple(sent, sparings(), broker.counts().graces_expired.get()),
            std::tuple(Numbers{kPoison}, 1, 0));
}

TEST_F(Brokering, TheGraceEndsAfterASparingToo) {
  arrive(kPoison, kGuilty);
  arrive(1, kNeighbour);
  for (unsigned death = 0; death < 2; ++death) successor_works();
  broker.attach(nullptr, now);
  wait(kGrace + 1);
  EXPECT_EQ(sent, (Numbers{kPoison, 1}));
}

TEST_F(Brokering, FramesThatKillAreReplayedToOneSuccessorOnly) {
  arrive(kPoison, kGuilty);
  successor_works();
  wait(kGrace + 1);
  EXPECT_EQ(successor_works(), Numbers{kPoison});
  attach();
  arrive(kPoison, kGuilty);
  EXPECT_EQ(work(), Numbers{});
  EXPECT_EQ(sent, (Numbers{kPoison, kPoison}));
}

TEST_F(Brokering, TheLatestFramesThatPassedAreReplayedInOrderBeforeAnyThatWait) {
  constexpr uint32_t kPassed = 1000, kFirst = 1000;
  wait(kGrace + 1);
  for (uint32_t number = kFirst; number < kFirst + kPassed; ++number) arrive(number, 0, 1000);
  attach();
  arrive(kFirst + kPassed);
  const Numbers offered = work();
  const uint64_t forgotten = broker.counts().copies_missed.get();
  Numbers latest(kPassed + 1 - forgotten);
  std::iota(latest.begin(), latest.end(), kFirst + forgotten);
  EXPECT_TRUE(forgotten > 0 && forgotten < kPassed * 3 / 4);
  EXPECT_EQ(offered, latest);
  EXPECT_EQ(sent.size(), kPassed);
}

TEST_F(Brokering, CopiesThatKillAreWithheld) {
  for (unsigned death = 0; death < 2; ++death) {
    attach();
    arrive(kPoison, kGuilty, 60, false);
    arrive(1, kNeighbour, 60, false);
    EXPECT_EQ(work(), death == 0 ? (Numbers{kPoison, 1}) : Numbers{kPoison});
  }
  attach();
  arrive(kPoison, kGuilty, 60, false);
  arrive(2, kNeighbour, 60, false);
  EXPECT_EQ(work(), Numbers{2});
  EXPECT_EQ(sent, Numbers{});  // The originals have gone on already.
}

TEST_F(Brokering, CopiesCannotKeepASuspectFromItsTrial) {
  arrive(1, kGuilty);
  attach();
  beat();
  broker.attach(nullptr, now);
  wait(kGrace + 1);
  attach();
  arrive(2, kNeighbour, 60, false);
  arrive(3, kGuilty);
  arrive(4, kNeighbour, 60, false);
  EXPECT_EQ(work(), (Numbers{1, 3}));
  arrive(5, kNeighbour, 60, false);
  EXPECT_EQ(work(), Numbers{5});
}

TEST_F(Brokering, TheInspectorHearsASparedPairsAcknowledgementsUnlessTheyKillToo) {
  spare_the_guilty();
  arrive(kPoison, kGuilty);
  arrive(1, kGuilty, kBare);
  EXPECT_EQ(work(), Numbers{1});
  EXPECT_EQ(sent, (Numbers{kPoison, 1}));
  for (unsigned death = 0; death < 2; ++death) {
    arrive(kPoison, kGuilty, kBare);
    EXPECT_EQ(work(), Numbers{kPoison});
    attach();
  }
  arrive(kPoison, kGuilty, kBare);
  EXPECT_EQ(work(), Numbers{});
  EXPECT_EQ(sent.size(), 5U);
}

TEST_F(Brokering, SparingEndsWithTimeOrAReload) {
  for (const bool reloads : {false, true}) {
    spare_the_guilty();
    attachment->reloaded = reloads;
    if (!reloads) now += Broker::kSparingTime;
    beat();
    arrive(1, kGuilty);
    EXPECT_EQ(work(), Numbers{1});
    EXPECT_EQ(std::tuple(sent, broker.counts().spared_pairs.get()), std::tuple(Numbers{}, 0));
  }
}

TEST_F(Brokering, InspectorsThatAreKilledAtDifferentFramesSpareNothing) {
  for (uint32_t number = 0; number < 20 * Broker::kInspectorBurst; ++number) arrive(number, kGuilty);
  for (uint32_t kill = 0; kill < 19; ++kill) {
    attach();
    EXPECT_EQ(workers[0].take(Broker::kInspectorBurst).at(0), kill * Broker::kInspectorBurst);
    workers[0].reader.finish();
    beat();
  }
  EXPECT_EQ(std::tuple(sent, sparings()), std::tuple(Numbers{}, 0));
}

TEST_F(Brokering, InspectorsThatNeverSawAFrameSpareNothing) {
  attach();
  arrive(1, kGuilty);
  beat();
  for (unsigned death = 0; death < 3; ++death) {
    auto stillborn = std::make_unique<Attachment>(1, KeyedHash(), 0b11);
    broker.attach(stillborn.get(), now);
    attachment = std::move(stillborn);
    wait(Broker::kHungAfter + 1);
  }
  EXPECT_EQ(successor_works(), Numbers{1});
  EXPECT_EQ(std::tuple(sent, sparings()), std::tuple(Numbers{}, 0));
}

TEST_F(Brokering, AFullRoomDropsAndLetsNothingSlip) {
  for (uint32_t number = 0; number < 200; ++number) arrive(number, 0, 9000);
  Numbers kept(broker.counts().held.get());
  std::iota(kept.begin(), kept.end(), 0);
  EXPECT_GT(broker.counts().overflowed.get(), 0U);
  EXPECT_EQ(kept.size() + broker.counts().overflowed.get(), 200U);
  attach();
  EXPECT_EQ(workers[0].take(), kept);
  EXPECT_EQ(sent, Numbers{});
}

TEST_F(Brokering, CopiesLeaveRoomForGuardedFramesAndRingsWrap) {
  attach();
  for (uint32_t round = 1; round < 4; ++round) {
    for (unsigned copy = 0; copy < 100; ++copy) arrive(0, 0, kLongestSharedFrame, false);
    arrive(round, 0, kLongestSharedFrame);
    EXPECT_EQ(workers[0].take().back(), round);
    workers[0].reader.finish();
    wait(0);
  }
  EXPECT_GT(broker.counts().copies_missed.get(), 0U);
  EXPECT_EQ(broker.counts().waiting.get(), 0U);
}

TEST_F(Brokering, EachImpossibleValueDetachesTheInspector) {
  const auto size_of_answer = [](uint32_t size) {
    return [size](SharedLane& lane) { store(lane.from_inspector.at(0), size); };
  };
  const std::vector<std::function<void(SharedLane&)>> faults{
      size_of_answer(0),
      size_of_answer(4000),
      size_of_answer(UINT32_MAX),
      [](SharedLane& lane) { store(lane.from_inspector.at(0), FrameLabel{.size = 60, .port = 2}); },
      [](SharedLane& lane) { store(lane.from_inspector.at(0), FrameLabel{.size = 60, .port = 1 << 16}); },
      [](SharedLane& lane) { lane.from_inspector.written = 3; },
      [](SharedLane& lane) { lane.from_inspector.written = UINT64_MAX; },
      [](SharedLane& lane) {
        lane.from_inspector.written = 0;
        lane.to_inspector.finished = 1 << 20;
      }};
  arrive(7);
  for (const auto& spoil : faults) {
    attach();
    EXPECT_EQ(workers[0].take(), Numbers{7});
    workers[0].answer(7);
    spoil(workers[0].lane);
    wait(0);
    EXPECT_TRUE(attachment->broken);
  }
  EXPECT_EQ(broker.counts().faults.get(), faults.size());
  EXPECT_EQ(sent, Numbers{});
}

TEST_F(Brokering, ALabelThatChangesWhileItIsReadStaysInBounds) {
  for (unsigned round = 0; round < 20; ++round) {
    attach();
    for (uint32_t number = 0; number < 1000; ++number) workers[0].answer(number);
    std::atomic<bool> started{false};
    const std::jthread scribbler([&](const std::stop_token& stop) {
      for (size_t i = 0; !stop.stop_requested(); ++i) {
        uint8_t* label = workers[0].lane.from_inspector.at(i % 1000 * FrameRing::footprint(60));
        auto* field = reinterpret_cast<volatile uint32_t*>(label) + i / 1000 % 2 * 2;
        const uint32_t proper = *field;
        *field = UINT32_MAX;
        *field = proper;
        started = true;
      }
    });
    while (!started) std::this_thread::yield();
    sent.clear();
    wait(0);
    EXPECT_TRUE(attachment->broken || sent.size() == 1000);
  }
}

}  // namespace
}  // namespace bgpsieve::test
