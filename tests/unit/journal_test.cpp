// What a successor makes of a journal. The simulation covers crashes in mid-transfer.
#include <gtest/gtest.h>

#include "tests/support/frames.hpp"
#include "tests/support/random_messages.hpp"

namespace bgpsieve::test {
namespace {

class Journal : public testing::Test {
 protected:
  void start(Mode mode = Mode::scrub, uint32_t blocks = 64) {
    const Octets left = rig ? copy_of(rig->journal.octets()) : Octets();
    rig = std::make_unique<Rig>(make_policy(mode), Limits{.flows = 4, .journal_blocks = blocks}, left,
                                1700000000 * kSecond);
  }

  /// Leaves the first octets of `message` acknowledged in the router's name.
  void hold(const Octets& message, size_t size) {
    rig->pass(0, ends.say(0, Bytes(message).first(size)));
    rig->wait(20 * kMillisecond);
    ASSERT_EQ(rig->count("proxy_ack"), 1U);
  }

  std::unique_ptr<Rig> rig;
  Ends ends;
};

TEST_F(Journal, TheVeryNextUpdateIsJudgedWithBothOpens) {
  start();
  rig->establish(ends);
  start();
  start();
  rig->pass(0, ends.say(0, good_update(1, hex("400504 00000064"))));
  EXPECT_EQ(rig->rules(), Names{"update.attribute.internal_only"});
  EXPECT_EQ(rig->found.at(0).finding.action, Action::scrubbed);
}

TEST_F(Journal, EnforceBlocksAMessageWhoseStartItsPredecessorPassed) {
  start(Mode::enforce);
  rig->establish(ends);
  const Octets fatal = fatal_update();
  rig->send(ends, 0, copy_of(Bytes(fatal).first(40)));
  start(Mode::enforce);
  EXPECT_FALSE(rig->pass(0, ends.say(0, Bytes(fatal).subspan(40))));
  EXPECT_EQ(rig->found.at(0).message, fatal);
}

TEST_F(Journal, ASuccessorInMonitorModeStillDeliversWhatIsOwed) {
  start();
  rig->establish(ends);
  TcpFields answer = ends.fields(1);
  hold(good_update(), 30);
  start(Mode::monitor);
  rig->pass(1, ends.frame(1, answer));
  EXPECT_EQ(payloads(rig->take_from(0)), copy_of(Bytes(good_update()).first(30)));
}

TEST_F(Journal, ASuccessorInMonitorModeKeepsAnOriginalFromFollowingItsRewrite) {
  start();
  rig->establish(ends);
  TcpFields answer = ends.fields(1);
  const Octets original = ends.say(0, bad_origin_update());
  rig->pass(0, original);
  const Octets rewrite = payloads(rig->take_from(0));
  answer.ack += 25;
  rig->pass(1, ends.frame(1, answer));
  start(Mode::monitor);
  ASSERT_FALSE(rig->pass(0, original));
  EXPECT_EQ(payloads(rig->take_from(0)), copy_of(Bytes(rewrite).subspan(25)));
}

TEST_F(Journal, WhatPassedUnderMonitorIsNotUnjudgedAtALaterReload) {
  start();
  rig->establish(ends);
  start(Mode::monitor);
  ends.next[0] += 95;
  for (int round = 0; round < 3; ++round) {
    rig->pass(1, ends.say(1, keepalive()));
    rig->pass(0, ends.say(0, keepalive()));
  }
  rig->reload(make_policy(Mode::shield));
  rig->pass(1, ends.say(1, keepalive()));
  rig->pass(0, ends.say(0, keepalive()));
  rig->wait(kSecond);
  EXPECT_EQ(rig->rules(), Names{});
}

TEST_F(Journal, AConnectionThatHasMovedOnKeepsItsContext) {
  start();
  rig->establish(ends);
  start();
  ends.next[0] += 10'000'000;
  ends.next[1] += 190;
  rig->pass(1, ends.say(1));
  rig->pass(0, ends.say(0, good_update(1, hex("400504 00000064"))));
  EXPECT_EQ(rig->rules(), (Names{"guard.unjudged", "update.attribute.internal_only"}));
  EXPECT_EQ(rig->found.at(1).finding.action, Action::scrubbed);
}

TEST_F(Journal, ASessionThatEndedMeanwhileRaisesNoAlarm) {
  start();
  rig->establish(ends);
  hold(good_update(), 30);
  start();
  rig->wait(200 * kSecond, 100 * kMillisecond);
  EXPECT_EQ(rig->rules(), Names{});
  EXPECT_EQ(std::tuple(rig->count("flows"), rig->count("let_go")), std::tuple(0, 0));
  EXPECT_TRUE(journal::read(rig->journal.octets(), 0).empty());
}

TEST_F(Journal, AStopKeepsHeldOctetsThatItDoesNotOwe) {
  start();
  rig->establish(ends);
  const Octets bad = bad_origin_update();
  const TcpFields first = ends.fields(0);
  rig->pass(0, ends.say(0, Bytes(bad).first(40)));
  rig->pipeline.start_draining();
  rig->wait(20 * kMillisecond);
  EXPECT_TRUE(rig->pipeline.drained());
  rig->pipeline.finish();
  EXPECT_EQ(payloads(rig->take_from(0)), Octets{});
  start();
  rig->pass(0, ends.frame(0, first, bad));
  EXPECT_EQ(rig->count("scrubbed"), 1U);
}

TEST_F(Journal, AFullOneIsCountedAndTheGuardGoesOn) {
  start(Mode::scrub, 4);
  rig->establish(ends);
  rig->send(ends, 0, bad_origin_update(1, attribute(0xc0, 99, Octets(1000))));
  EXPECT_EQ(std::tuple(rig->count("journal_full"), rig->count("scrubbed")), std::tuple(1, 1));
}

TEST_F(Journal, ASuccessorWithASmallerTableCountsTheSessionsThatItLeavesOut) {
  start();
  for (uint16_t port = 40000; port < 40004; ++port) rig->establish(ends = Ends(port));
  for (const uint32_t flows : {4, 3, 1}) {
    const Rig successor(make_policy(Mode::scrub), {.flows = flows, .journal_blocks = 64},
                        rig->journal.octets(), rig->now);
    EXPECT_EQ(std::tuple(successor.count("restored_sessions"), successor.count("unrestored_sessions")),
              std::tuple(flows, 4 - flows));
  }
}

TEST_F(Journal, RestartingOneDirectionKeepsWhatTheOtherOwes) {
  const std::shared_ptr<Policy> policy = make_policy(Mode::scrub);
  policy->peers = PeerTable({peer_at("192.0.2.1"), peer_at("192.0.2.2")});
  const Limits limits{.flows = 4, .journal_blocks = 64};
  rig = std::make_unique<Rig>(policy, limits, Bytes(), kSecond);
  rig->establish(ends);
  const TcpFields answer = ends.fields(1);
  const Octets bad = bad_origin_update();
  hold(bad, 30);
  rig->pass(0, ends.say(0, Bytes(bad).subspan(30)));
  const Octets rewrite = payloads(rig->take_from(0));  // It is lost on its way.
  ASSERT_EQ(std::tuple(rewrite.size(), rig->count("scrubbed")), std::tuple(bad.size(), 1));
  const journal::SavedDirection before = journal::read(rig->journal.octets(), 0).at(0).directions[0];

  rig->pass(1, ends.frame(1, answer, Bytes(fatal_update()).first(30)));
  for (int count = 0; count < 3; ++count) rig->pass(1, ends.frame(1, answer, good_update()));
  ASSERT_EQ(rig->count("resynchronized_streams"), 1U);
  const journal::SavedDirection kept = journal::read(rig->journal.octets(), 0).at(0).directions[0];
  EXPECT_EQ(kept.positions, before.positions);
  EXPECT_EQ(kept.open, usual_open(65001));

  Rig successor(policy, limits, rig->journal.octets(), rig->now);
  successor.pass(1, ends.frame(1, answer));
  successor.wait(100 * kMillisecond);
  EXPECT_EQ(payloads(successor.take_from(0)), rewrite);
}

TEST_F(Journal, ItHoldsNoKey) {
  const std::shared_ptr<Policy> policy = make_policy(Mode::scrub);
  const Octets secret = hex("736563726574");
  Peer peer = peer_at("192.0.2.1");
  ends.key = peer.key = Md5Key(secret);
  policy->peers = PeerTable({peer});
  Rig keyed(policy, {.flows = 4, .journal_blocks = 64}, {}, kSecond);
  keyed.establish(ends);
  EXPECT_EQ(journal::read(keyed.journal.octets(), 0).size(), 1U);
  const Bytes journal = keyed.journal.octets();
  EXPECT_EQ(std::search(journal.begin(), journal.end(), secret.begin(), secret.end()), journal.end());
}

TEST_F(Journal, AnyDamageIsNoticedOrHarmless) {
  start();
  rig->establish(ends);
  hold(good_update(), 30);
  const Octets whole = copy_of(rig->journal.octets());
  size_t noticed = 0;
  for (size_t at = 0; at < 2048; ++at) {
    Octets damaged = whole;
    damaged[at] ^= static_cast<uint8_t>(1 << at % 8);
    try {
      const std::vector<journal::SavedSession> sessions = journal::read(damaged, 0);
      ASSERT_EQ(sessions.size(), 1U) << at;
      const journal::SavedDirection original = journal::read(whole, 0)[0].directions[0];
      ASSERT_EQ(sessions[0].directions[0].positions, original.positions) << at;
      ASSERT_EQ(sessions[0].directions[0].open, original.open) << at;
      ASSERT_EQ(sessions[0].directions[0].tails.at(0).octets, original.tails.at(0).octets) << at;
    } catch (const journal::Unreadable&) {
      ++noticed;
    }
  }
  EXPECT_GT(noticed, 400U);
}

}  // namespace
}  // namespace bgpsieve::test
