// The kernels' MD5 against OpenSSL's, and what a burst's signatures decide.
#include <gtest/gtest.h>

#include "dataplane/engine/frame_queue.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/signing_batch.hpp"
#include "tests/support/random_messages.hpp"
#include "tests/support/rig.hpp"

namespace bgpsieve::test {
namespace {

TEST(Md5, EveryKernelAgreesWithOpenSslOnAnyMixOfLengths) {
  RandomMessages random(5);
  size_t next_size = 0;
  for (size_t round = 0; round < 400; ++round) {
    std::vector<Octets> segments(round % 40);
    std::vector<Md5Key> keys(segments.size());
    std::vector<Md5Job> jobs(segments.size());
    for (size_t i = 0; i < jobs.size(); ++i) {
      segments[i] =
          random.noise(kTcpHeaderSize + (random.one_in(4) ? random.below(9000) : next_size++ % 260));
      segments[i][12] = 0x50;
      keys[i] = Md5Key(random.noise(1 + random.below(Md5Key::kMaxSize)));
      const Address end = address(random.one_in(2) ? "192.0.2.1" : "2001:db8::1");
      keys[i].prepare(end, end, segments[i], jobs[i]);
    }
    for (const Kernel* kernel : kKernels) {
      if (!kernel->supported()) continue;
      for (Md5Job& job : jobs) job.digest = {};
      kernel->md5(jobs);
      for (const Md5Job& job : jobs)
        ASSERT_EQ(job.digest, md5_of(job)) << kernel->name << ": " << job.payload.size() << " octets";
    }
  }
}

TEST(Md5, SegmentsThatAreSignedTogetherVerifyAndHaveTheirChecksums) {
  RandomMessages random(6);
  for (const Kernel* kernel : kKernels) {
    if (!kernel->supported()) continue;
    SigningBatch batch(kernel->md5);
    std::vector<Octets> frames(500);
    std::vector<Md5Key> keys;
    for (Octets& frame : frames) {
      const Envelope envelope = Envelope::of(Decoded(Ends().say(0, keepalive())).segment);
      const Md5Key key = keys.emplace_back(random.noise(1 + random.below(Md5Key::kMaxSize)));
      TcpFields fields{.seq = static_cast<uint32_t>(random.below(1 << 30)), .key = &key};
      if (random.one_in(2)) fields.timestamps = Timestamps{1, 2};
      const Octets payload = random.noise(random.one_in(4) ? 0 : random.below(1400));
      const Composer composer(envelope, fields, payload.size());
      frame.assign(composer.size(), 0xaa);
      put(composer.payload(frame).data(), payload);
      batch.add(composer.finish_unsigned(frame, kernel->sum_words));
      if (random.one_in(40)) batch.finish();
    }
    batch.finish();
    for (size_t i = 0; i < frames.size(); ++i) {
      const Decoded built(frames[i]);
      const Segment& segment = built.segment;
      ASSERT_TRUE(keys[i].verifies(segment)) << kernel->name << ' ' << i;
      ASSERT_TRUE(is_balanced(
          pseudo_header_sum(segment.source.address, segment.destination.address, segment.tcp.size()) +
          sum_words(segment.tcp)));
    }
  }
}

std::shared_ptr<Policy> keyed_policy(const Md5Key& key) {
  std::shared_ptr<Policy> policy = make_policy();
  Peer peer = peer_at("192.0.2.1");
  peer.key = key;
  policy->peers = PeerTable({peer});
  return policy;
}

TEST(Md5, AForgeryAmongABurstsSegmentsIsRefused) {
  Ends ends;
  ends.key = Md5Key(hex("6b6579"));
  Rig rig(keyed_policy(ends.key));
  rig.establish(ends);
  std::vector<Octets> frames;
  for (unsigned i = 0; i < 60; ++i) {
    Ends forger = ends;
    forger.key = Md5Key(hex("6b6578"));
    if (i % 10 == 3) frames.push_back(forger.say(0, bad_origin_update()));
    frames.push_back(ends.say(0, good_update(i)));
  }
  FrameQueue queue(rig.pipeline, rig.policy.get().ports, rig.recorder.counters);
  for (const Octets& frame : frames) queue.add({frame}, rig.now);
  queue.flush();
  EXPECT_EQ(rig.count("bad_signature"), 6U);
  EXPECT_EQ(rig.count("update"), 60U);
  EXPECT_EQ(rig.rules(), Names{});
}

TEST(Md5, AMarkCountsOnlyForItsOwnKey) {
  Ends ends;
  ends.key = Md5Key(hex("6b6579"));
  Decoded signed_one(ends.say(0, keepalive()));
  signed_one.segment.options.verified_by = &ends.key;
  EXPECT_TRUE(Md5Key(hex("6b6579")).verifies(signed_one.segment));
  EXPECT_FALSE(Md5Key(hex("6b6578")).verifies(signed_one.segment));
}

}  // namespace
}  // namespace bgpsieve::test
