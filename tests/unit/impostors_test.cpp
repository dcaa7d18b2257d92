// Segments that are not the session's own must change nothing, and real changes of path must be followed.
#include <gtest/gtest.h>

#include "tests/support/frames.hpp"

namespace bgpsieve::test {
namespace {

class Impostors : public testing::Test {
 protected:
  void set_ttl(uint8_t ttl) { ends.envelopes[0].ttl = ends.envelopes[1].ttl = ttl; }

  void expect_still_guarded() {
    EXPECT_TRUE(rig.pass(0, ends.say(0, good_update())));
    EXPECT_EQ(rig.rules(), Names{});
    EXPECT_FALSE(rig.pass(0, ends.say(0, fatal_update())));
    EXPECT_EQ(rig.count("blocked"), 1U);
  }

  Rig rig{make_policy(Mode::enforce)};
  Ends ends;
};

TEST_F(Impostors, ASessionThatCrossesTheLinkTwiceIsNotDisturbed) {
  rig.establish(ends);
  for (unsigned count = 0; count < 20; ++count) {
    const unsigned side = count % 2;
    Ends routed = ends;
    routed.envelopes[side].ttl = 254;
    EXPECT_TRUE(rig.pass(side, ends.say(side, keepalive())));
    EXPECT_TRUE(rig.pass(side ^ 1, routed.say(side, keepalive())));
  }
  EXPECT_EQ(rig.count("resynchronized_streams"), 0U);
  expect_still_guarded();
}

TEST_F(Impostors, ALongerRouteInBothDirectionsIsFollowed) {
  rig.establish(ends);
  set_ttl(254);
  for (unsigned count = 0; count < 20; ++count)
    EXPECT_TRUE(rig.pass(count % 2, ends.say(count % 2, keepalive())));
  EXPECT_EQ(std::tuple(rig.count("followed_changes"), rig.count("let_go"), rig.uninspected()),
            std::tuple(2, 0, 0));
  expect_still_guarded();
}

TEST_F(Impostors, PartOfAMessageOnALongerRouteWaitsUntilTheReceiverTakesTwoTrials) {
  rig.establish(ends);
  set_ttl(254);
  TcpFields answer = ends.fields(1);
  const Octets message = good_update();
  EXPECT_FALSE(rig.pass(0, ends.say(0, Bytes(message).first(30))));
  for (int trial = 0; trial < 2; ++trial) {
    rig.wait(2 * kMillisecond);
    EXPECT_EQ(payloads(rig.take_from(0)), hex("ff"));
    ++answer.ack;
    rig.pass(1, ends.frame(1, answer));
  }
  rig.send(ends, 0, copy_of(Bytes(message).subspan(30)));
  EXPECT_EQ(hex("ffff") + payloads(rig.take_from(0)), message);
  expect_still_guarded();
}

TEST_F(Impostors, ADoubtedSegmentThatTheReceiverIgnoresIsNeitherPassedNorJudged) {
  rig.establish(ends);
  Ends forger = ends;
  forger.envelopes[0].ttl = 250;
  for (int count = 0; count < 30; ++count) {
    EXPECT_FALSE(rig.pass(0, forger.say(0, fatal_update())));
    rig.wait(100 * kMillisecond);
    for (const Octets& frame : rig.take_from(0)) {
      const Decoded sent(frame);
      EXPECT_LE(sent.segment.size(), 1U);
      if (sent.segment.ttl == 255) rig.pass(1, ends.say(1));
    }
  }
  EXPECT_EQ(rig.count("let_go"), 0U);
  expect_still_guarded();
}

TEST_F(Impostors, DoubtedFramesGoOnAsTheyCameOnceTheGuardLetsGo) {
  rig.establish(ends);
  const Octets message = good_update();
  std::vector<Octets> doubted;
  for (const uint8_t ttl : Octets{254, 253}) {  // The quarantine takes only one kind.
    set_ttl(ttl);
    doubted.push_back(ends.say(0, Bytes(message).subspan(20 * doubted.size(), 20)));
    EXPECT_FALSE(rig.pass(0, doubted.back()));
  }
  rig.wait(1400 * kMillisecond);
  const std::vector<Octets> sent = rig.take_from(0);
  for (const Octets& frame : doubted) EXPECT_EQ(std::ranges::count(sent, frame), 1);
  EXPECT_EQ(std::tuple(rig.count("let_go"), rig.count("low_ttl")), std::tuple(1, 2));
}

TEST_F(Impostors, AFrameOutsideTheWindowDoesNotWaitForTheWindowToComeToIt) {
  ends.window = 1000;
  rig.establish(ends);
  const Octets message = good_update();
  TcpFields ahead = ends.fields(0);
  ahead.seq += static_cast<uint32_t>(30 * message.size());
  EXPECT_FALSE(rig.pass(0, ends.frame(0, ahead, fatal_update())));
  for (int count = 0; count < 30; ++count) {
    rig.send(ends, 0, message);
    rig.wait(2 * kMillisecond);
  }
  EXPECT_EQ(rig.count("outside_window"), 1U);
  expect_still_guarded();
}

TEST_F(Impostors, WithoutGtsmALowerTtlHidesNothing) {
  set_ttl(64);
  rig.establish(ends);
  set_ttl(63);
  expect_still_guarded();
}

TEST_F(Impostors, AnOldSegmentTeachesNoTimestamp) {
  rig.establish(ends);
  const auto stamped = [&](uint32_t value) {
    TcpFields fields = ends.fields(0);
    fields.timestamps = Timestamps{value, 1};
    return fields;
  };
  TcpFields old = stamped(1 << 30);
  old.seq -= 40;
  rig.pass(0, ends.frame(0, old, hex("ff")));
  EXPECT_FALSE(rig.pass(0, ends.frame(0, stamped(100), fatal_update())));
  EXPECT_EQ(rig.count("blocked"), 1U);
}

TEST_F(Impostors, AnRstBehindDataInFlightDoesNotMakeRoomForASyn) {
  rig.establish(ends);
  const TcpFields rst = ends.fields(0, tcp_flag::rst);
  rig.pass(0, ends.say(0, keepalive()));
  rig.pass(0, ends.frame(0, rst));
  rig.pass(0, ends.frame(0, {.seq = 777777, .flags = tcp_flag::syn}));
  EXPECT_EQ(std::tuple(rig.count("stray_rst"), rig.count("stray_syn")), std::tuple(1, 1));
  expect_still_guarded();
}

TEST_F(Impostors, AMessageInTheSynDoesNotExcuseAnOpen) {
  rig.pass(0, ends.say(0, keepalive(), tcp_flag::syn));
  rig.pass(1, ends.say(1, {}, tcp_flag::syn | tcp_flag::ack));
  rig.pass(1, ends.say(1, keepalive()));
  EXPECT_EQ(rig.rules(), Names{"fsm.open_sent"});
}

TEST_F(Impostors, AZeroIpLengthIsRefusedEvenIfTheChecksumsHold) {
  rig.establish(ends);
  Octets frame = ends.frame(0, ends.fields(0), fatal_update());
  put16(&frame[18], be16(&frame[16]));  // The identification was zero, so the header's sum stays.
  put16(&frame[16], 0);
  ASSERT_EQ(fold(sum_words(Bytes(frame).subspan(14, 20))), 0xffff);
  rig.pass(0, frame);
  expect_still_guarded();
}

TEST_F(Impostors, AForgedOctetBehindAHoleYieldsToTheSender) {
  rig.establish(ends);
  TcpFields ahead = ends.fields(0);
  ahead.seq += 5;
  rig.pass(0, ends.frame(0, ahead, hex("00")));
  const Octets real = ends.say(0, good_update());
  rig.pass(0, real);
  EXPECT_EQ(payloads(rig.take_from(0)), good_update());
  rig.pass(1, ends.say(1));
  expect_still_guarded();
}

}  // namespace
}  // namespace bgpsieve::test
