#include <random>

#include "perf/workload.hpp"

namespace bgpsieve::perf {
namespace {

using namespace test;

/// The shares are those of the 54,107 UPDATEs that RIPE RIS's rrc00 received in the first five minutes of
/// 2019.
class Generator {
 public:
  /// About as many addresses as that feed has. Far more would also slow tcpdump down unfairly, which keeps
  /// each.
  Generator() {
    for (int i = 0; i < 16000; ++i) known_prefixes_[0].push_back(new_prefix(false));
    for (int i = 0; i < 250; ++i) known_prefixes_[1].push_back(new_prefix(true));
  }

  Feed feed(size_t updates) {
    Feed feed;
    feed.context.four_octet_as = Known::yes;
    feed.context.relation = Relation::external;
    feed.context.add_path_known = kAllFamilies;
    // What depends on the router, and so holds for a whole session.
    ipv6_ = chance(15);
    path_flags_ = !ipv6_ && chance(47) ? 0x50 : 0x40;
    sends_med_ = chance(12);
    for (size_t i = 0; i < updates; ++i) feed.stream += chance(2) ? withdrawal() : announcement();
    return feed;
  }

 private:
  bool chance(unsigned percent) { return random_() % 100 < percent; }

  Octets noise(size_t size) {
    Octets octets(size);
    for (uint8_t& octet : octets) octet = static_cast<uint8_t>(random_());
    return octets;
  }

  Octets new_prefix(bool ipv6) {
    const auto bits = static_cast<uint8_t>(ipv6         ? (chance(60) ? 48 : 29 + random_() % 19)
                                           : chance(66) ? 24
                                           : chance(94) ? 17 + random_() % 7
                                                        : 9 + random_() % 8);
    return Octets{bits, static_cast<uint8_t>(ipv6 ? 0x2a : 1 + random_() % 223)} + noise((bits + 7) / 8 - 1);
  }

  Octets prefixes() {
    Octets field;
    size_t count = ipv6_ ? 1 + (chance(11) ? random_() % 4 : 0) : 1 + prefix_counts_(random_);
    if (count == 9) count += static_cast<size_t>(std::exponential_distribution(0.04)(random_)) % 600;
    const std::vector<Octets>& known = known_prefixes_[ipv6_ ? 1 : 0];
    for (size_t i = 0; i < count; ++i) field += known[random_() % known.size()];
    return field;
  }

  Octets withdrawal() {
    return ipv6_ ? update(attribute(0x80, attr::mp_unreach, hex("000201") + prefixes()))
                 : update({}, {}, prefixes());
  }

  Octets announcement() {
    std::vector<uint32_t> path(2 + path_lengths_(random_));
    for (uint32_t& asn : path) asn = static_cast<uint32_t>(1 + random_() % 400000);
    Octets attributes = attribute(0x40, attr::origin, {static_cast<uint8_t>(chance(88) ? 0 : 2)}) +
                        attribute(path_flags_, attr::as_path, as_sequence(path));
    if (!ipv6_) attributes += hex("400304 cb007101");
    if (sends_med_) attributes += attribute(0x80, attr::med, noise(4));
    if (chance(11))
      attributes += (chance(33) ? attribute(0x40, attr::atomic_aggregate) : Octets{}) +
                    attribute(0xc0, attr::aggregator, u32(path.back()) + hex("c63364") + noise(1));
    if (chance(63))
      attributes += attribute(0xc0, attr::communities,
                              noise(4 * (1 + std::geometric_distribution<size_t>(0.2)(random_))));
    if (chance(1)) attributes += attribute(0xc0, attr::extended_communities, noise(8));
    if (chance(14))
      attributes +=
          attribute(chance(50) ? 0xc0 : 0xe0, attr::large_communities, noise(12 * (1 + random_() % 2)));
    if (!ipv6_) return update(attributes, prefixes());
    return update(attributes + attribute(0x80, attr::mp_reach,
                                         hex("000201 10 20010db8000000000000000000000001 00") + prefixes()));
  }

  std::mt19937_64 random_{2019};
  std::discrete_distribution<size_t> path_lengths_{1098, 2604, 7973, 15826, 11609, 5662, 3438, 1856, 943, 628,
                                                   365,  343,  181,  92,    62,    68,   81,   49,   49};
  std::discrete_distribution<size_t> prefix_counts_{27858, 6457, 3392, 1960, 1224, 512, 705, 523, 2393};
  std::array<std::vector<Octets>, 2> known_prefixes_;  ///< IPv4 and IPv6.
  bool ipv6_ = false;
  bool sends_med_ = false;
  uint8_t path_flags_ = 0x40;
};

}  // namespace

Workload generate_workload(size_t updates, size_t sessions) {
  Generator generator;
  Workload workload;
  for (size_t i = 0; i < sessions; ++i) workload.feeds.push_back(generator.feed(updates / sessions));
  workload.settle();
  return workload;
}

std::vector<Octets> transit_frames(size_t count) {
  std::mt19937 random(64);
  std::vector<Octets> frames;
  for (size_t i = 0; i < count; ++i) {
    const Octets ports = u16(1024 + random() % 60000) + u16(443);
    Octets frame = hex("020000000002 020000000001");
    const bool ipv6 = random() % 4 == 0;
    if (random() % 3 == 0) frame += hex("8100") + u16(1 + random() % 4094);
    if (ipv6) {
      frame +=
          hex("86dd 60000000 0008 11 40 20010db8") + Octets(12, 1) + hex("20010db8") + Octets(12, 2) + ports;
    } else {
      frame += hex("0800 4500 0028 0000 4000 40") + Octets{static_cast<uint8_t>(random() % 5 == 0 ? 17 : 6)} +
               hex("0000 c6336401 cb007101") + ports;
    }
    frame.resize(64);
    frames.push_back(frame);
  }
  return frames;
}

std::vector<Octets> mixed_transit_frames(size_t count) {
  std::mt19937 random(12);
  std::vector<Octets> frames = transit_frames(count);
  for (Octets& frame : frames) {
    const auto draw = random() % 12;
    if (draw < 7) continue;
    frame.resize(draw < 11 ? 590 : 1514);
    const size_t ip = be16(&frame[12]) == 0x8100 ? 18 : 14;
    const bool ipv6 = frame[ip] >> 4 == 6;
    put16(&frame[ip + (ipv6 ? 4 : 2)], static_cast<uint16_t>(frame.size() - ip - (ipv6 ? 40 : 0)));
  }
  return frames;
}

}  // namespace bgpsieve::perf
