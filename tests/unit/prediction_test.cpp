// The short cuts against the long way. Every other test and the simulation audit each predicted segment too.
#include <gtest/gtest.h>

#include "tests/support/properties.hpp"
#include "tests/support/random_messages.hpp"
#include "tests/support/rig.hpp"

namespace bgpsieve::test {
namespace {

/// A session that mostly runs as usual, with a segment now and then that is odd in one respect.
class Wanderer {
 public:
  explicit Wanderer(uint64_t seed)
      : random(seed),
        ends(40000, seed % 2 == 0 ? "192.0.2.1" : "2001:db8::1", seed % 2 == 0 ? "192.0.2.2" : "2001:db8::2",
             seed % 5 == 0 ? hex("8100 0007") : Octets{}),
        has_timestamps_(random.one_in(2)) {
    if (random.one_in(3)) ends.key = Md5Key(hex("6b6579"));
    if (random.one_in(3)) ends.next[0] = UINT32_MAX - 3000;
  }

  Octets next_frame(unsigned side) {
    Octets payload;
    if (random.one_in(side == 0 ? 1 : 8)) payload = next_payload(side);
    TcpFields tcp = ends.fields(side);
    if (has_timestamps_) tcp.timestamps = Timestamps{clock_, clock_ - 1};
    ++clock_;
    if (random.one_in(4)) tcp.window = static_cast<uint16_t>(20000 + random.below(40000));
    Ends sender = ends;
    if (random.one_in(25)) make_odd(tcp, sender.envelopes[side]);
    Octets frame = sender.frame(side, tcp, payload);
    if (random.one_in(200)) frame[random.below(frame.size())] ^= static_cast<uint8_t>(1 << random.below(8));
    ends.next[side] += static_cast<uint32_t>(payload.size());
    return frame;
  }

  RandomMessages random;
  Ends ends;

 private:
  Octets next_payload(unsigned side) {
    Octets& unsent = unsent_[side];
    for (size_t count = 1 + random.below(3); count > 0; --count)
      unsent += random.one_in(30)  ? bad_origin_update(clock_)
                : random.one_in(8) ? keepalive()
                                   : good_update(clock_);
    const auto size =
        static_cast<ptrdiff_t>(random.one_in(4) ? 1 + random.below(unsent.size()) : unsent.size());
    Octets payload(unsent.begin(), unsent.begin() + size);
    unsent.erase(unsent.begin(), unsent.begin() + size);
    return payload;
  }

  void make_odd(TcpFields& tcp, Envelope& envelope) {
    const auto offset =
        static_cast<uint32_t>(random.one_in(2) ? random.below(5) - 2 : random.below(200000) - 100000);
    switch (random.below(9)) {
      case 0: tcp.seq += offset; break;
      case 1: tcp.ack += offset; break;
      case 2: tcp.window = 0; break;
      case 3: tcp.timestamps = Timestamps{clock_ + offset, clock_ + offset}; break;
      case 4: tcp.timestamps.reset(); break;
      case 5: envelope.ttl = static_cast<uint8_t>(random.below(256)); break;
      case 6: envelope.traffic_class = 0; break;
      case 7: tcp.key = nullptr; break;
      default:
        tcp.flags ^= static_cast<uint8_t>(random.one_in(4) ? 1 << random.below(8) : int{tcp_flag::urg});
    }
  }

  bool has_timestamps_;
  uint32_t clock_ = 1000;
  std::array<Octets, 2> unsent_;
};

void expect_same_counts(const Rig& quick, const Rig& slow) {
  for (size_t i = 0; i < kCounters.size(); ++i) {
    const CounterId id = CounterId::at(i);
    if (id != CounterId("unpredicted_segments")) {
      EXPECT_EQ(quick.count(id), slow.count(id)) << kCounters[i].name;
    }
  }
  EXPECT_EQ(quick.rules(), slow.rules());
  EXPECT_EQ(quick.sessions.size(), slow.sessions.size());
}

std::shared_ptr<Policy> policy_with(Mode mode, const Md5Key& key) {
  std::shared_ptr<Policy> policy = make_policy(mode);
  std::vector<Peer> peers{peer_at("192.0.2.1"), peer_at("2001:db8::1")};
  for (Peer& peer : peers) peer.key = key;
  policy->peers = PeerTable(peers);
  return policy;
}

TEST(Prediction, ChangesNoFrameFindingOrCount) {
  constexpr Limits kSmall{
      .flows = 8, .stream_pages = 64, .message_buffers = 4, .extended_message_buffers = 1};
  uint64_t segments = 0, unpredicted = 0;
  for (uint64_t seed = 0; seed < 600 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    Wanderer session(seed);
    const auto any_policy = [&] {
      return policy_with(static_cast<Mode>(session.random.below(4)), session.ends.key);
    };
    std::shared_ptr<Policy> policy = any_policy();
    Rig quick(policy, kSmall), slow(policy, kSmall, choose_kernel(), Prediction::off);
    const auto both = [&](auto act) { act(quick), act(slow); };
    for (const auto& one : session.ends.opening()) both([&](Rig& rig) { rig.pass(one.first, one.second); });
    for (unsigned step = 0; step < 150; ++step) {
      const unsigned side = session.random.one_in(8) ? 0 : step % 2;
      const Octets frame = session.next_frame(side);
      const Nanos pause = session.random.one_in(20) ? kSecond : 300 * kMicrosecond;
      if (session.random.one_in(100)) both([policy = any_policy()](Rig& rig) { rig.reload(policy); });
      both([&](Rig& rig) { rig.pass(side, frame), rig.wait(pause, 100 * kMillisecond); });
      for (unsigned port = 0; port < 2; ++port) ASSERT_EQ(quick.take_from(port), slow.take_from(port));
    }
    expect_same_counts(quick, slow);
    ASSERT_EQ(slow.count("unpredicted_segments"), slow.count("segments"));
    segments += quick.count("segments");
    unpredicted += quick.count("unpredicted_segments");
  }
  EXPECT_LT(unpredicted, segments * 3 / 4);
  EXPECT_GT(unpredicted, segments / 10);
}

TEST(Prediction, TakesEverySegmentOfASteadySessionInEveryMode) {
  for (const Mode mode : {Mode::monitor, Mode::enforce, Mode::scrub, Mode::shield}) {
    Rig rig(make_policy(mode));
    Ends ends;
    rig.establish(ends);
    rig.send(ends, 0, good_update());
    const uint64_t before = rig.count("unpredicted_segments");
    for (unsigned i = 0; i < 20; ++i) rig.send(ends, 0, i == 10 ? bad_origin_update() : good_update(i));
    EXPECT_EQ(rig.count("unpredicted_segments"), before);
    EXPECT_EQ(rig.rules(), kBadOrigin);
  }
}

TEST(Needles, EveryKernelFindsTheFirstPlaceAndMissesNone) {
  RandomMessages random(3);
  for (unsigned round = 0; round < 20000; ++round) {
    const Octets input = random.noise(1 + random.below(300));
    const size_t place = random.one_in(4) ? input.size() - 1 : random.below(input.size());
    Needles needles;
    for (unsigned others = round % 30; others > 0; --others) needles.add({random.noise(3), 24}, others);
    Octets own = copy_of(at_most(Bytes(input).subspan(place), 3));
    const size_t unknown_bits = random.below(8);
    own.back() ^= static_cast<uint8_t>(random.below(1U << unknown_bits));
    needles.add({own, 8 * own.size() - unknown_bits}, round);
    const size_t first = needles.find_from(input, 0);
    ASSERT_LE(first, place);
    for (const Kernel* kernel : kKernels) {
      if (!kernel->supported()) continue;
      ASSERT_EQ(kernel->find_needle(input, needles), first) << kernel->name;
      ASSERT_EQ(kernel->find_needle(input, {}), input.size()) << kernel->name;
    }
  }
}

TEST(Prediction, PlainFramesDecodeAsAnyDo) {
  const std::shared_ptr<const Policy> policy = make_policy();
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Wanderer session(seed);
    for (unsigned round = 0; round < 2000; ++round) {
      Octets frame = session.next_frame(round % 2);
      if (round % 4 < 2)
        frame[12 + session.random.below(std::min<size_t>(frame.size(), 100) - 12)] =
            static_cast<uint8_t>(session.random.below(256));
      if (round % 7 == 0) frame = copy_of(Bytes(frame).first(session.random.below(frame.size())));
      ASSERT_NO_THROW(require_same_decoding({frame, round % 3}, policy->ports));
    }
  }
}

}  // namespace
}  // namespace bgpsieve::test
