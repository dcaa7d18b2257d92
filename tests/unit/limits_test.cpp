// What happens past each limit.
#include <gtest/gtest.h>

#include "tests/support/rig.hpp"

namespace bgpsieve::test {
namespace {

Ends stranger(uint32_t number) {
  Ends ends;
  ends.envelopes[0].source.address = ends.envelopes[1].destination.address =
      Address::v4(u32(0x0a000000 + number).data());
  return ends;
}

TEST(Limits, AMillionHalfOpenConnectionsNeitherEvictASessionNorKeepAPeerOut) {
  Rig rig(make_policy(Mode::enforce));
  Ends established(40000, "198.51.100.1");
  rig.establish(established);
  Ends peer;
  const auto opening = peer.opening();
  Ends flood = stranger(0);
  for (uint32_t number = 0; number < 1'000'000; ++number) {
    flood.envelopes[0].source.address = Address::v4(u32(0x0a000000 + number).data());
    rig.inspect({flood.frame(0, flood.fields(0, tcp_flag::syn))});
    if (const size_t step = number / 100'000; number % 100'000 == 99'999 && step < opening.size())
      rig.pass(opening[step].first, opening[step].second);
  }
  rig.send(established, 0,
           good_update(1, hex("400504 00000064")));  // A finding only with both OPENs remembered.
  rig.send(peer, 0, fatal_update());
  ASSERT_EQ(rig.rules(), (Names{"update.attribute.internal_only", "update.nlri.syntax"}));
  EXPECT_EQ(rig.found[1].finding.action, Action::blocked);
  EXPECT_EQ(rig.count("evicted_flows"), 1'000'002 - Limits{}.flows);
}

TEST(Limits, ATableFullOfSessionsFailsOpenForStrangersAndMakesRoomForPeers) {
  Rig rig(make_policy(Mode::enforce), {.flows = 4});
  for (uint32_t number = 0; number < 4; ++number) {
    Ends ends = stranger(number);
    rig.establish(ends);
  }
  EXPECT_TRUE(rig.pass(0, stranger(9).say(0, bad_origin_update())));
  EXPECT_EQ(rig.count("flow_table_full"), bad_origin_update().size());
  Ends peer;
  rig.establish(peer);
  rig.send(peer, 0, bad_origin_update());
  EXPECT_EQ(rig.rules(), kBadOrigin);
}

TEST(Limits, UnansweredPacketsNeitherHideASessionNorFloodTheEvents) {
  const std::shared_ptr<Policy> policy = make_policy();
  policy->events_per_second = 10;
  policy->event_burst = 100;
  Rig rig(policy, {.flows = 64});
  Octets keepalives;
  for (int count = 0; count < 8; ++count) keepalives += keepalive();
  uint32_t number = 0;
  const auto flood = [&](uint32_t flows, int packets) {
    for (const uint32_t end = number + flows; number < end; ++number) {
      Ends lone = stranger(number);
      for (int count = 0; count < packets; ++count) rig.pass(0, lone.say(0, keepalives));
    }
  };
  flood(3000, 1);
  flood(3000, 5);
  EXPECT_EQ(rig.sessions.size(), 100U);
  Ends real(40000, "198.51.100.1");
  for (const auto& [side, frame] : real.opening()) {
    rig.pass(side, frame);
    flood(1, 1);
  }
  flood(3000, 5);
  rig.send(real, 0, good_update(1, hex("400504 00000064")));  // A finding only with both OPENs remembered.
  EXPECT_EQ(rig.rules(), Names{"update.attribute.internal_only"});
  EXPECT_EQ(rig.sessions.size(), 101U);
}

TEST(Limits, WhatAGuardedPeerGetsPastForWantOfRoomIsReported) {
  Rig rig(make_policy(Mode::scrub), {.flows = 1, .message_buffers = 0});
  Ends ends;
  rig.establish(ends);
  const Octets large = bad_origin_update(1, attribute(0xc0, 99, Octets(1000)));
  const uint32_t start = ends.next[0];
  rig.send(ends, 0, large, 500);
  EXPECT_TRUE(rig.pass(0, Ends(40001).say(0, bad_origin_update())));
  ASSERT_EQ(rig.rules(), Names(2, "guard.unjudged"));
  const Fault& fault = rig.found[0].finding.assessment.strongest();
  EXPECT_EQ(std::tuple(fault.wanted, fault.found), std::tuple(start, large.size()));
  for (const Rig::Found& found : rig.found) EXPECT_EQ(found.finding.restraint, Restraint::no_buffer);
}

TEST(Limits, IdleFlowsExpireAndReturnTheirBuffers) {
  Rig rig(make_policy(), {.idle_seconds = 100});
  Ends ends;
  rig.establish(ends, usual_open(65001, {}, 0));
  rig.pass(0, ends.say(0, Bytes(good_update(1, attribute(0xc0, 99, Octets(1000)))).first(500)));
  ends.next[0] += 100;
  rig.pass(0, ends.say(0, good_update()));
  rig.pass(0, stranger(1).say(0, {}, tcp_flag::syn));
  rig.wait(kSecond);
  EXPECT_EQ(std::tuple(rig.count("flows"), rig.count("buffers_in_use")), std::tuple(2, 2));
  rig.wait(40 * kSecond, kSecond);
  EXPECT_EQ(rig.count("flows"), 1U);
  rig.wait(70 * kSecond, kSecond);
  EXPECT_EQ(std::tuple(rig.count("flows"), rig.count("buffers_in_use"), rig.count("expired_flows")),
            std::tuple(0, 0, 2));
  EXPECT_EQ(rig.sessions.back().kind, SessionReport::Kind::expired);
}

TEST(Limits, WithoutPagesAHoleIsGivenUp) {
  Rig rig(make_policy(), {.stream_pages = 2});
  Ends ends;
  rig.establish(ends);
  ends.next[0] += 51;
  for (int count = 0; count < 400; ++count) rig.pass(0, ends.say(0, good_update()));
  rig.pass(0, ends.say(0, bad_origin_update()));
  EXPECT_EQ(rig.rules(), kBadOrigin);
  EXPECT_EQ(std::tuple(rig.count("update"), rig.count("gap"), rig.count("no_stream_buffer")),
            std::tuple(401, 51, 1));
}

TEST(Limits, WithoutPagesARelayFailsOpenAndComesBack) {
  Rig rig(make_policy(Mode::enforce), {.stream_pages = 3});
  Ends ends;
  rig.establish(ends);
  for (int count = 0; count < 400; ++count) ASSERT_TRUE(rig.pass(0, ends.say(0, good_update())));
  EXPECT_EQ(rig.count("no_stream_buffer"), 1U);
  rig.pass(1, ends.say(1));
  EXPECT_FALSE(rig.pass(0, ends.say(0, fatal_update())));
}

TEST(Limits, WithoutAMessageBufferOneMessageIsSkipped) {
  Rig rig(make_policy(), {.message_buffers = 1});
  const Octets large = bad_origin_update(1, attribute(0xc0, 99, Octets(1000)));
  Ends hoarder = stranger(1);
  Ends ends;
  rig.establish(hoarder);
  rig.establish(ends);
  rig.pass(0, hoarder.say(0, Bytes(large).first(500)));
  rig.send(ends, 0, large + fatal_update(), 500);
  EXPECT_EQ(rig.rules(), Names{"update.nlri.syntax"});
  EXPECT_EQ(rig.count("no_message_buffer"), large.size());
}

TEST(Limits, TheTallyHasBoundedRowsAndExactCountsEvenWhenEventsAreLost) {
  Rig rig(make_policy(Mode::enforce));
  rig.sink_is_full = true;
  constexpr uint32_t kSenders = kTallyRows.strangers + 1000;
  for (uint32_t number = 0; number < kSenders; ++number)
    rig.pass(0, stranger(number).say(0, bad_origin_update()));
  rig.pass(0, Ends().say(0, bad_origin_update()));
  const std::span<const Tally::Row> rows = rig.recorder.tally.rows();
  ASSERT_EQ(rows.size(), kTallyRows.strangers + 2);
  EXPECT_EQ(rows[kTallyRows.strangers].findings.get(), kSenders - kTallyRows.strangers);
  EXPECT_EQ(rows.back().sender, address("192.0.2.1"));
  EXPECT_EQ(rig.count("findings"), kSenders + 1);
  EXPECT_EQ(rig.count("events_dropped"), 2 * (kSenders + 1));
}

TEST(Limits, EventsAreLimitedForEachPeerAndRule) {
  const std::shared_ptr<Policy> policy = make_policy();
  policy->events_per_second = 2;
  policy->event_burst = 5;
  Rig rig(policy);
  Ends ends;
  rig.establish(ends);
  for (int count = 0; count < 100; ++count) rig.send(ends, 0, bad_origin_update());
  rig.send(ends, 0, fatal_update());
  rig.wait(kSecond);
  for (int count = 0; count < 100; ++count) rig.send(ends, 0, bad_origin_update());
  EXPECT_EQ(std::tuple(rig.found.size(), rig.count("findings"), rig.count("events_suppressed")),
            std::tuple(8, 201, 193));
}

TEST(Limits, FlowHashingIsKeyed) {
  const Address one = address("192.0.2.1");
  EXPECT_NE(KeyedHash()(one, one, 179), KeyedHash()(one, one, 179));
}

}  // namespace
}  // namespace bgpsieve::test
