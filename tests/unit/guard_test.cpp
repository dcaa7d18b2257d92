// Blocking, answering and holding, segment by segment.
#include <gtest/gtest.h>

#include <functional>

#include "control/service/responder.hpp"
#include "tests/support/frames.hpp"

namespace bgpsieve::test {
namespace {

const Octets kAnswer = message(type::notification, hex("030a"));

void answer(Rig& rig, const Octets& notification = kAnswer) {
  const Finding& finding = rig.found.at(0).finding;
  rig.pipeline.end_session(finding.session, finding.side, notification);
}

TEST(Enforce, TheNotificationLooksLikeThePeersOwnAndIsSentUntilAcknowledged) {
  const std::shared_ptr<Policy> policy = make_policy(Mode::enforce);
  Peer peer = peer_at("2001:db8::1");
  peer.key = Md5Key(hex("736563726574"));
  policy->peers = PeerTable({peer});
  Rig rig(policy);
  Ends ends(40000, "2001:db8::1", "2001:db8::2", hex("88a8 0007 8100 a009"));
  ends.key = peer.key;
  rig.establish(ends);
  TcpFields stamped = ends.fields(1);
  stamped.timestamps = Timestamps{77, 66};
  rig.pass(1, ends.frame(1, stamped));
  rig.take_from(1);
  EXPECT_FALSE(rig.pass(0, ends.frame(0, ends.fields(0), fatal_update())));
  answer(rig);
  rig.wait(100 * kMillisecond);
  stamped.flags |= tcp_flag::psh;
  EXPECT_EQ(rig.take_from(1), std::vector<Octets>(2, ends.frame(1, stamped, kAnswer)));

  ends.next[1] += static_cast<uint32_t>(kAnswer.size());
  EXPECT_FALSE(rig.pass(0, ends.say(0)));
  rig.wait(kSecond);
  const std::vector<Octets> closing = rig.take_from(1);
  EXPECT_EQ(payloads(closing), Octets{});
  EXPECT_TRUE(Decoded(closing.front()).segment.has(tcp_flag::fin));
  EXPECT_EQ(Decoded(closing.back()).segment.seq, ends.next[1] + 1);
  EXPECT_TRUE(Decoded(closing.back()).segment.has(tcp_flag::rst));
  EXPECT_EQ(rig.sessions.back().outcome, TeardownOutcome::notified);
}

TEST(Enforce, AnRstCarriesTheExactNextNumberAndIsRepeatedForLateSegments) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends);
  const std::array<uint32_t, 2> next = ends.next;
  const Octets bad = ends.say(0, fatal_update());
  rig.pass(0, bad);
  answer(rig, {});
  for (unsigned side = 0; side < 2; ++side) {
    const Decoded sent(rig.take_from(side).at(0));
    EXPECT_TRUE(sent.segment.has(tcp_flag::rst));
    EXPECT_EQ(sent.segment.seq, next[side]);
  }
  EXPECT_FALSE(rig.pass(0, bad));
  EXPECT_EQ(Decoded(rig.take_from(1).at(0)).segment.seq, next[1]);
  ends.next = {70000, 90000};
  rig.establish(ends);
  EXPECT_TRUE(rig.pass(0, ends.say(0, good_update())));
}

TEST(Enforce, ASessionIsResetIfTheControlThreadCannotBeAsked) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends);
  rig.sink_is_full = true;
  EXPECT_FALSE(rig.pass(0, ends.say(0, fatal_update())));
  EXPECT_EQ(rig.count("rst_sent"), 1U);
}

TEST(Enforce, WeakerFindingsPassUntouched) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends);
  const Octets frame = ends.say(0, bad_origin_update());
  rig.pass(0, frame);
  EXPECT_EQ(rig.take_from(0), std::vector<Octets>{frame});
  EXPECT_EQ(rig.found.at(0).finding.action, Action::none);
}

TEST(Enforce, AConflictingRetransmissionIsDropped) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends);
  const TcpFields same = ends.fields(0);
  EXPECT_TRUE(rig.pass(0, ends.frame(0, same, good_update())));
  EXPECT_FALSE(rig.pass(0, ends.frame(0, same, fatal_update())));
  EXPECT_TRUE(rig.pass(0, ends.frame(0, same, good_update())));
  EXPECT_EQ(rig.count("conflicting_segments"), 1U);
  EXPECT_EQ(rig.rules(), Names{});
}

TEST(Enforce, FragmentsDoNotGetAMessagePast) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends);
  const std::vector<Octets> parts = fragments_of(ends.say(0, good_update() + fatal_update()), 64);
  EXPECT_FALSE(rig.pass(0, parts[0]));
  rig.pass(0, parts[1]);
  EXPECT_EQ(payloads({rig.take_from(0).back()}), good_update());
  EXPECT_EQ(rig.found.at(0).finding.action, Action::blocked);
}

TEST(Enforce, ASegmentFromTheWrongSideOrVlanIsNotBelieved) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends(40000, "192.0.2.1", "192.0.2.2", hex("8100 0007"));
  Ends other_vlan(40000, "192.0.2.1", "192.0.2.2", hex("8100 0008"));
  rig.establish(ends);
  rig.pass(1, ends.frame(0, ends.fields(0), fatal_update()));
  rig.pass(0, other_vlan.frame(0, ends.fields(0), fatal_update()));
  EXPECT_EQ(rig.count("wrong_path"), 2U);
  EXPECT_TRUE(rig.pass(0, ends.say(0, good_update())));
  EXPECT_EQ(rig.rules(), Names{});
}

/// Passes a fatal message from side 0, and returns why it was not blocked.
Restraint restraint_on(Rig& rig, const Octets& frame) {
  EXPECT_TRUE(rig.pass(0, frame));
  EXPECT_EQ(rig.found.at(0).finding.action, Action::none);
  return rig.found.at(0).finding.restraint;
}

TEST(Enforce, OtherPeoplesSessionsAreOnlyReported) {
  const std::shared_ptr<Policy> policy = make_policy(Mode::enforce);
  Peer peer = peer_at("192.0.2.1");
  peer.local = Prefix{address("192.0.2.2"), 128};
  policy->peers = PeerTable({peer});
  for (Ends ends : {Ends(40000, "192.0.2.3"), Ends(40000, "192.0.2.1", "198.51.100.1"),
                    Ends(40000, "192.0.2.2", "192.0.2.1")}) {
    Rig rig(policy);
    rig.establish(ends);
    EXPECT_EQ(restraint_on(rig, ends.say(0, fatal_update())), Restraint::not_a_peer);
  }
}

TEST(Enforce, LabelledAndTcpAoSessionsAreOnlyReportedAndSayWhyOnce) {
  for (const Restraint restraint : {Restraint::labelled, Restraint::tcp_ao}) {
    Rig rig(make_policy(Mode::enforce));
    Ends ends;
    if (restraint == Restraint::tcp_ao) ends.key = Md5Key(hex("aa"));
    const auto shaped = [&](Octets frame) {
      if (restraint == Restraint::labelled)
        return copy_of(Bytes(frame).first(12)) + hex("8847 00064140") + copy_of(Bytes(frame).subspan(14));
      frame[56] += 10;  // From the MD5 option's kind to TCP-AO's. The digest makes up for it in the checksum.
      put16(&frame[58], fold(uint64_t{be16(&frame[58])} + 0xffff - 0x0a00));
      return frame;
    };
    for (const auto& [side, frame] : ends.opening()) rig.pass(side, shaped(frame));
    EXPECT_EQ(restraint_on(rig, shaped(ends.say(0, fatal_update()))), restraint);
    EXPECT_EQ(std::count_if(rig.sessions.begin(), rig.sessions.end(),
                            [](const auto& one) { return one.kind == SessionReport::Kind::report_only; }),
              1);
  }
}

TEST(Enforce, AGuessOrAnUnansweredSegmentIsNeverActedOn) {
  Rig unanswered(make_policy(Mode::enforce));
  EXPECT_EQ(restraint_on(unanswered, Ends().say(0, fatal_update())), Restraint::unsynchronized);

  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  for (int count = 0; count < 10; ++count) rig.send(ends, 0, good_update());
  EXPECT_EQ(restraint_on(rig, ends.say(0, update(usual_attributes(), hex("21212121") + prefix(1)))),
            Restraint::guessed);
  EXPECT_FALSE(rig.pass(0, ends.say(0, update(usual_attributes() + hex("406300"), prefix(1)))));
}

TEST(Enforce, OctetsThatWentPastTheInspectorDoNotStallTheSession) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends);
  ends.say(0, good_update());
  EXPECT_TRUE(rig.pass(1, ends.say(1)));
  EXPECT_TRUE(rig.pass(0, ends.say(0, keepalive())));
  rig.pass(1, ends.say(1));
  EXPECT_FALSE(rig.pass(0, ends.say(0, fatal_update())));
  EXPECT_EQ(rig.count("gap"), good_update().size());
}

TEST(Scrub, WithoutARewriteItFollowsTheFallback) {
  for (const bool reset : {false, true}) {
    const std::shared_ptr<Policy> policy = make_policy(Mode::scrub);
    policy->reset_without_rewrite = reset;
    Rig rig(policy);
    Ends ends;
    rig.establish(ends);
    EXPECT_EQ(rig.pass(0, ends.say(0, update(hex("4001"), prefix(1)))), !reset);
    EXPECT_EQ(rig.found.at(0).finding.restraint, Restraint::no_rewrite);
    EXPECT_EQ(rig.count("no_rewrite"), 1U);
  }
}

TEST(Scrub, MeaninglessFlagsAreClearedWithoutAFinding) {
  Rig rig(make_policy(Mode::scrub));
  Ends ends;
  rig.establish(ends);
  rig.pass(0, ends.say(0, good_update(1, hex("a10404 00000001"))));
  EXPECT_EQ(payloads(rig.take_from(0)), good_update(1, hex("800404 00000001")));
  EXPECT_EQ(std::tuple(rig.count("flags_cleared"), rig.count("findings")), std::tuple(1, 0));
}

TEST(Scrub, AFinOrRstFollowsWhatTheReceiverWasGiven) {
  for (const uint8_t flag : {tcp_flag::fin, tcp_flag::rst}) {
    Rig rig(make_policy(Mode::scrub));
    Ends ends;
    rig.establish(ends);
    const uint32_t start = ends.next[0];
    rig.pass(0, ends.say(0, Bytes(good_update()).first(30)));
    rig.pass(0, ends.say(0, {}, flag | tcp_flag::ack));
    const Decoded last(rig.take_from(0).back());
    EXPECT_TRUE(last.segment.has(flag));
    EXPECT_EQ(std::tuple(last.segment.seq, last.segment.size()),
              std::tuple(start, flag == tcp_flag::fin ? 30 : 0));
  }
}

TEST(Scrub, UnansweredOctetsAreSentAgainInSmallSegments) {
  Rig rig(make_policy(Mode::scrub));
  Ends ends;
  rig.establish(ends);
  const Octets large = bad_origin_update(1, attribute(0xc0, 99, Octets(3000)));
  for (size_t at = 0; at < large.size(); at += 1448) {
    rig.wait(20 *
             kMillisecond);  // Long enough for the inspector to acknowledge what it holds, and so to owe it.
    rig.pass(0, ends.say(0, at_most(Bytes(large).subspan(at), 1448)));
  }
  EXPECT_EQ(Decoded(rig.take_from(0).at(0)).segment.size(), 1448U);
  rig.wait(kSecond);
  const std::vector<Octets> resent = rig.take_from(0);
  ASSERT_FALSE(resent.empty());
  const Decoded again(resent.back());
  EXPECT_GT(again.segment.size(), 0U);
  EXPECT_LE(again.segment.size(), 536U);
}

/// An established session under scrub, and a stream that full segments cut in mid-message.
class Parking : public testing::Test {
 protected:
  static constexpr size_t kSegment = 1000, kMessage = 300;

  Parking() {
    rig.establish(ends);
    first_seq = ends.next[0];
  }

  /// Ten messages, of which the one with this number is `odd`.
  static Octets stream_with(unsigned number, Octets (*odd)(unsigned, const Octets&)) {
    const auto filler = [](size_t size) { return attribute(0xc0, 99, Octets(size)); };
    const Octets padding = filler(kMessage - good_update(0, filler(0)).size());
    Octets stream;
    for (unsigned i = 0; i < 10; ++i) stream += (i == number ? odd : good_update)(i, padding);
    return stream;
  }

  Octets pass_segment(const Octets& stream, size_t index) {
    Octets frame = ends.say(0, Bytes(stream).subspan(index * kSegment, kSegment));
    rig.pass(0, frame);
    return frame;
  }

  Rig rig{make_policy(Mode::scrub)};
  Ends ends;
  uint32_t first_seq = 0;
  const Octets clean = stream_with(0, good_update);
};

TEST_F(Parking, CleanSegmentsGoOnAsTheyAreOnceTheirLastMessageIsJudged) {
  const Octets first = pass_segment(clean, 0);
  EXPECT_TRUE(rig.take_from(0).empty());
  const Octets second = pass_segment(clean, 1);
  EXPECT_EQ(rig.take_from(0), std::vector<Octets>{first});
  const Octets third = pass_segment(clean, 2);
  EXPECT_EQ(rig.take_from(0), (std::vector{second, third}));
}

TEST_F(Parking, WholeMessagesWaitNoLongerThanAMomentAndLaterSegmentsAreParkedAgain) {
  pass_segment(clean, 0);
  rig.wait(Relay::kParkingTime);
  EXPECT_EQ(payloads(rig.take_from(0)), copy_of(Bytes(clean).first(3 * kMessage)));
  const Octets second = pass_segment(clean, 1);
  EXPECT_EQ(payloads(rig.take_from(0)), copy_of(Bytes(clean).first(kSegment).subspan(3 * kMessage)));
  const Octets third = pass_segment(clean, 2);
  EXPECT_EQ(rig.take_from(0), (std::vector{second, third}));
}

TEST_F(Parking, AFrameThatStartsABadMessageDoesNotGoOn) {
  const Octets stream = stream_with(3, bad_origin_update);
  for (size_t index = 0; index < 3; ++index) pass_segment(stream, index);
  const Octets received = payloads(rig.take_from(0));
  ASSERT_EQ(received.size(), stream.size());
  const Bytes rewritten = Bytes(received).subspan(3 * kMessage, kMessage);
  EXPECT_EQ(validate(rewritten.first(length_of(rewritten))).disposition, Disposition::accept);
  EXPECT_EQ(rig.count("scrubbed"), 1U);
}

TEST_F(Parking, TheSenderIsOfferedOnlyWhatIsLeftOfTheWindow) {
  const auto acknowledge = [&](size_t octets, uint16_t window) {
    TcpFields fields = ends.fields(1);
    fields.ack = first_seq + static_cast<uint32_t>(octets);
    fields.window = window;
    rig.pass(1, ends.frame(1, fields));
  };
  pass_segment(clean, 0);
  rig.wait(Relay::kParkingTime);
  acknowledge(3 * kMessage, kMessage);
  rig.wait(2 * Relay::kProxyAckDelay);
  ASSERT_EQ(rig.count("proxy_ack"), 1U);
  const Decoded offer(rig.take_from(1).back());
  ASSERT_EQ(std::tuple(offer.segment.ack - first_seq, offer.segment.window),
            std::tuple(kSegment, 4 * kMessage - kSegment));
  rig.pass(0, ends.say(0, Bytes(clean).subspan(kSegment, offer.segment.window)));
  const Octets received = payloads(rig.take_from(0));
  EXPECT_EQ(received, copy_of(Bytes(clean).first(4 * kMessage)));
  acknowledge(4 * kMessage, 8000);
  rig.send(ends, 0, copy_of(Bytes(clean).subspan(4 * kMessage)), kSegment);
  EXPECT_EQ(received + payloads(rig.take_from(0)), clean);
}

TEST_F(Parking, AnRstComesLast) {
  pass_segment(clean, 0);
  ends.next[0] = first_seq;
  rig.pass(0, ends.say(0, {}, tcp_flag::rst));
  rig.wait(kSecond);
  const Decoded last(rig.take_from(0).back());
  EXPECT_TRUE(last.segment.has(tcp_flag::rst));
  EXPECT_EQ(last.segment.seq, first_seq + 3 * kMessage);
}

TEST_F(Parking, NothingStaysParkedWhenTheSessionOrTheInspectorEnds) {
  const std::array<std::function<void()>, 4> endings{
      [&] { rig.pass(0, ends.say(0, {}, tcp_flag::rst)); },
      [&] { rig.pipeline.end_session(rig.sessions.back().session, 0, {}); }, [&] { rig.pipeline.finish(); },
      [&] { rig.pipeline.start_draining(); }};
  uint16_t port = 50000;
  for (const auto& end : endings) {
    rig.establish(ends = Ends(port++));
    pass_segment(clean, 0);
    ASSERT_EQ(rig.parked(), 1U);
    end();
    EXPECT_EQ(rig.parked(), 0U) << port;
    EXPECT_GE(payloads(rig.take_from(0)).size(), 3 * kMessage) << port;
  }
}

TEST(Responder, CutsTheDataToTheLimitAndDefersPastTheRate) {
  Rig rig(make_policy(Mode::enforce));
  Ends ends;
  rig.establish(ends, usual_open(65001), usual_open(65002, hex("0600")));
  const Octets unknown = attribute(0x40, 99, Octets(9000, 7));
  rig.send(ends, 0, good_update(1, unknown));
  const Rig::Found& found = rig.found.at(0);

  std::vector<Octets> sent;
  Responder responder([&](const Responder::Response& response) {
    sent.push_back(response.notification);
    return true;
  });
  responder.configure(false, 1);
  EXPECT_EQ(responder.answer(0, found.finding, {found.message, usual_open(65001), {}}, kSecond),
            Action::notification);
  EXPECT_EQ(responder.answer(0, found.finding, {found.message, usual_open(65001, hex("0600")), {}}, kSecond),
            Action::notification);
  EXPECT_EQ(responder.answer(0, found.finding, {found.message, {}, {}}, kSecond), Action::blocked);
  EXPECT_EQ(sent, (std::vector<Octets>{message(3, hex("0302") + copy_of(Bytes(unknown).first(4075))),
                                       message(3, hex("0302") + unknown)}));
  responder.poll(2 * kSecond);
  EXPECT_EQ(sent.size(), 3U);
}

}  // namespace
}  // namespace bgpsieve::test
