// Faults on the path that the guard knows nothing of, and how long they can hold a stream up.
#include <gtest/gtest.h>

#include "tests/support/frames.hpp"
#include "tests/support/model_link.hpp"

namespace bgpsieve::test {
namespace {

class Watchdog : public testing::Test {
 protected:
  static constexpr Nanos kPromise = 1500 * kMillisecond;

  /// A frame that its receiver answers, and of which it takes nothing.
  static Octets made_useless(const Octets& frame) {
    const Decoded built(frame);
    const Segment& segment = built.segment;
    if (segment.size() == 0) return frame;
    return sim::compose(Envelope::of(segment),
                        {.seq = segment.seq - 100000, .ack = segment.ack, .window = segment.window},
                        segment.payload);
  }

  /// What the peer's octets become on a path without a fault.
  static Octets scrubbed(const Octets& sent) {
    ModelLink link(Mode::scrub);
    link.peer.write(sent);
    EXPECT_TRUE(link.delivers_within(100 * kMillisecond));
    EXPECT_NE(link.arrived(), sent);
    return link.arrived();
  }

  static void expect_standstill_within_promise(ModelLink& link) {
    ASSERT_TRUE(link.run_until(kPromise, [&] { return link.rig.count("let_go") != 0; }));
    const SessionReport& report = link.rig.sessions.back();
    EXPECT_EQ(std::tuple(report.kind, report.parties[0].restraint),
              std::tuple(SessionReport::Kind::report_only, Restraint::standstill));
  }

  const Octets filler = attribute(0xc0, 99, Octets(3500, 0x77));
  const Octets large_good = good_update(1, filler);
  const Octets large_bad = bad_origin_update(1, filler);
};

TEST_F(Watchdog, BuiltFramesFitTheMtuWhereOnlyThePeerOfferedTimestamps) {
  ModelLink link(Mode::scrub, {.timestamps = true});
  size_t longest = 0;
  link.on_built = [&](const Octets& frame) {
    longest = std::max(longest, frame.size());
    EXPECT_FALSE(Decoded(frame).segment.options.timestamps);
    return frame;
  };
  link.peer.write(large_bad);
  EXPECT_TRUE(link.delivers_within(100 * kMillisecond));
  EXPECT_EQ(longest, kEthernetHeaderSize + link.peer_host.path_mtu);
}

TEST_F(Watchdog, LateAndDuplicatedAnswersAreNoSignOfAnotherPath) {
  Rig rig(make_policy(Mode::shield));
  Ends ends;
  rig.establish(ends);
  const Octets routers_ack = ends.say(1);
  rig.pass(0, ends.say(0, Bytes(large_bad).first(500)));
  const Octets rest = ends.say(0, Bytes(large_bad).subspan(500));  // It is lost for three seconds.
  std::deque<Nanos> answers;
  for (const Nanos end = rig.now + 3 * kSecond; rig.now < end; rig.wait(5 * kMillisecond, kMillisecond)) {
    answers.insert(answers.end(), rig.take_from(0).size(), rig.now + 400 * kMillisecond);
    for (; !answers.empty() && answers.front() <= rig.now; answers.pop_front()) {
      rig.pass(1, routers_ack);
      rig.pass(1, routers_ack);
    }
    if (!rig.take_from(1).empty()) rig.pass(0, ends.say(0));
  }
  rig.pass(0, rest);
  EXPECT_EQ(std::tuple(rig.count("let_go"), rig.count("scrubbed")), std::tuple(0, 1));
}

TEST_F(Watchdog, ARewriteArrivesOverAPathThatLosesLargeBuiltFrames) {
  const Octets sent = good_update(2) + large_bad + good_update(3);
  for (const size_t longest : {1513, 1000, 600}) {
    for (const bool delays_acks : {false, true}) {
      SCOPED_TRACE(testing::Message() << longest << " octets, delayed ACKs " << delays_acks);
      ModelLink link(Mode::scrub, {.timestamps = true}, {.delays_acks = delays_acks});
      size_t lost = 0;
      link.on_built = [&](const Octets& frame) {
        lost += frame.size() > longest ? 1 : 0;
        return frame.size() > longest ? Octets() : frame;
      };
      link.peer.write(sent);
      EXPECT_TRUE(link.delivers_within(kPromise));
      EXPECT_EQ(link.arrived(), scrubbed(sent));
      EXPECT_GT(lost, 0U);
      EXPECT_EQ(link.rig.rules(), kBadOrigin);
    }
  }
}

TEST_F(Watchdog, APathThatLosesEvenThePlainestSegmentsIsLetGo) {
  ModelLink link(Mode::scrub, {.timestamps = true});
  link.on_built = [](const Octets& frame) { return frame.size() > 100 ? Octets() : frame; };
  link.peer.write(large_bad);
  EXPECT_TRUE(link.run_until(kPromise, [&] { return link.rig.count("let_go") != 0; }));
}

TEST_F(Watchdog, AValidUpdateArrivesInFragmentsOfEitherOrder) {
  for (const Mode mode : {Mode::enforce, Mode::scrub, Mode::shield}) {
    for (const bool reversed : {false, true}) {
      for (const size_t losses : {0, 3}) {
        SCOPED_TRACE(testing::Message() << "mode " << static_cast<int>(mode) << ", reversed " << reversed
                                        << ", lost " << losses);
        ModelLink link(mode);
        uint16_t datagrams = 0;
        link.fragment = [&](const Octets& frame) {
          std::vector<Octets> parts;
          if (frame.size() > 576) parts = fragments_of(frame, 552, ++datagrams);
          if (reversed) std::ranges::reverse(parts);
          return parts;
        };
        size_t built = 0;
        link.on_built = [&](const Octets& frame) { return built++ < losses ? Octets() : frame; };
        link.peer.write(large_good);
        EXPECT_TRUE(link.delivers_within(losses == 0 ? 100 * kMillisecond : kPromise));
        EXPECT_EQ(link.arrived(), large_good);
        EXPECT_GE(datagrams, 3);
        EXPECT_EQ(link.rig.rules(), Names{});
      }
    }
  }
}

TEST_F(Watchdog, FragmentsPassOnceNothingBuiltInTheirPlaceHasBeenTaken) {
  ModelLink link(Mode::enforce);
  uint16_t datagrams = 0;
  link.fragment = [&](const Octets& frame) {
    return frame.size() > 576 ? fragments_of(frame, 552, ++datagrams) : std::vector<Octets>();
  };
  link.on_built = made_useless;
  link.peer.write(large_good);
  expect_standstill_within_promise(link);
  EXPECT_TRUE(link.delivers_within(3 * kSecond));  // With the peer's next retransmission.
  EXPECT_EQ(link.arrived(), large_good);
}

TEST_F(Watchdog, AValidUpdateGetsPastAReceiverThatTakesNothingBuilt) {
  ModelLink link(Mode::scrub);
  link.on_built = made_useless;
  link.peer.write(large_good);
  EXPECT_TRUE(link.run_until(kPromise,
                             [&] { return link.arrived() == large_good || link.rig.count("let_go") != 0; }));
  EXPECT_TRUE(link.delivers_within(3 * kSecond));
  EXPECT_EQ(link.arrived(), large_good);
}

TEST_F(Watchdog, AReceiverThatTakesNoRewriteIsLetGoAndHeldAgainOnceItHas) {
  ModelLink link(Mode::scrub);
  const auto intact = std::exchange(link.on_built, made_useless);
  link.peer.write(large_bad);
  expect_standstill_within_promise(link);
  link.run(5 * kSecond);
  EXPECT_EQ(std::tuple(link.arrived(), link.rig.count("let_go"), link.rig.count("unguarded_sessions")),
            std::tuple(Octets(), 1, 1));

  link.on_built = intact;
  EXPECT_TRUE(link.delivers_within(kPromise));
  link.run(10 * kMillisecond);
  link.peer.write(bad_origin_update(2));
  link.run(kSecond);
  EXPECT_EQ(link.arrived(), scrubbed(large_bad + bad_origin_update(2)));
  EXPECT_EQ(link.rig.count("unguarded_sessions"), 0U);
}

}  // namespace
}  // namespace bgpsieve::test
