#include "perf/workload.hpp"

#include <fstream>
#include <map>
#include <random>

#include "control/report/capture_builder.hpp"
#include "dataplane/bgp/assess.hpp"
#include "dataplane/bgp/open.hpp"

namespace bgpsieve::perf {
namespace {

using namespace test;

constexpr size_t kSegmentsPerAck = 8;

template <class Visit>
void for_each_message(Bytes stream, Visit visit) {
  for (; !stream.empty(); stream = stream.subspan(length_of(stream))) visit(stream.first(length_of(stream)));
}

Octets open_for(const Context& context, unsigned side) {
  const uint32_t asn = side == 0 || context.relation == Relation::internal ? 64496 : 64497;
  Octets capabilities = hex("0104 00010001 0104 00020001 0600");
  Octets next_hops;
  Octets add_path;
  for (const Family& family : kFamilies) {
    if (family.afi == 1) next_hops += u16(1) + u16(family.safi) + u16(2);
    if ((context.add_path & bit_of(family)) != 0) add_path += u16(family.afi) + Octets{family.safi, 3};
  }
  capabilities += capability_of(capability::extended_next_hop, next_hops);
  if (!add_path.empty()) capabilities += capability_of(capability::add_path, add_path);
  if (context.four_octet_as == Known::yes) capabilities += capability_of(capability::four_octet_as, u32(asn));
  return open(asn, 0x0a000001 + side, capabilities, 0);
}

std::vector<Octets> frame_feed(const Feed& feed, Segments segments, const Md5Key& key,
                               std::vector<Octets>& opening) {
  std::vector<Octets> frames;
  std::vector<Octets>* target = &opening;
  CaptureBuilder link({feed.context.sender, 49152}, {feed.context.receiver, kBgpPort},
                      [&](Bytes frame) { target->push_back(copy_of(frame)); });
  if (!key.empty()) link.sign_with(key);
  link.handshake();
  for (const Octets& said :
       {open_for(feed.context, 0), open_for(feed.context, 1) + keepalive(), keepalive()}) {
    const unsigned side = said.size() > length_of(said) ? 1 : 0;
    link.send(side, said);
    link.acknowledge(side ^ 1);
  }
  target = &frames;
  const Bytes stream = feed.stream;
  if (segments == Segments::one_update) {
    for_each_message(stream, [&](Bytes message) {
      link.send(0, message);
      link.acknowledge(1);
    });
    return frames;
  }
  const bool reordered = segments == Segments::reordered;
  size_t boundary = 0;
  for (size_t sent = 0; sent < stream.size();) {
    const Bytes flight = at_most(stream.subspan(sent), kSegmentsPerAck * CaptureBuilder::kSegmentSize);
    const size_t first = frames.size();
    link.send(0, flight);
    sent += flight.size();
    for (size_t i = first; reordered && i + 1 < frames.size(); i += 2) std::swap(frames[i], frames[i + 1]);
    while (boundary < stream.size() && boundary + length_of(stream.subspan(boundary)) <= sent)
      boundary += length_of(stream.subspan(boundary));
    // A receiver behind `scrub` has neither an unfinished message, nor yet the segment in which that starts.
    const size_t received =
        boundary == sent ? sent : std::min(boundary, sent - std::min(sent, CaptureBuilder::kSegmentSize));
    link.acknowledge(1, static_cast<uint32_t>(sent - received));
  }
  return frames;
}

}  // namespace

void Workload::settle() {
  messages = octets = faults = 0;
  uint32_t next_address = 0x64400000;  // 100.64.0.0/10
  for (Feed& feed : feeds) {
    feed.context.sender = Address::v4(u32(next_address++).data());
    feed.context.receiver = Address::v4(u32(next_address++).data());
    octets += feed.stream.size();
    for_each_message(feed.stream, [&](Bytes message) {
      ++messages;
      if (!assess(message, feed.context).clean()) ++faults;
    });
  }
}

Workload with_faults(Workload workload, size_t period) {
  size_t count = 0;
  for (Feed& feed : workload.feeds) {
    for_each_message(feed.stream, [&](Bytes message) {
      const std::optional<UpdateFields> fields = split_update(message);
      const std::optional<Attribute> origin =
          fields ? find_attribute(fields->attributes, attr::origin) : std::nullopt;
      // Without routes in the NLRI field or in MP_REACH_NLRI, the fault would end an enforced session.
      const bool announces =
          origin && (!fields->nlri.empty() || find_attribute(fields->attributes, attr::mp_reach));
      if (announces && !origin->value.empty() && ++count % period == 0)
        feed.stream[static_cast<size_t>(origin->value.data() - feed.stream.data())] = 3;
    });
  }
  workload.settle();
  return workload;
}

Workload with_sessions(const Workload& workload, size_t sessions) {
  const uint64_t share = workload.messages / sessions + 1;
  Workload dealt;
  std::map<std::tuple<Known, FamilySet, Relation>, std::pair<size_t, uint64_t>> filling;
  for (const Feed& feed : workload.feeds) {
    auto& [index, room] = filling[{feed.context.four_octet_as, feed.context.add_path, feed.context.relation}];
    for (Bytes rest = feed.stream; !rest.empty(); rest = rest.subspan(length_of(rest)), --room) {
      if (room == 0) {
        index = dealt.feeds.size();
        room = share;
        dealt.feeds.push_back({feed.context, {}});
      }
      dealt.feeds[index].stream += copy_of(rest.first(length_of(rest)));
    }
  }
  dealt.settle();
  return dealt;
}

Workload with_minimal_messages(Workload workload) {
  std::mt19937 random(19);
  const std::array<Octets, 2> shortest{keepalive(), update({})};
  for (Feed& feed : workload.feeds) {
    const size_t size = feed.stream.size();
    for (feed.stream.clear(); feed.stream.size() < size;) feed.stream += shortest[random() % 2];
  }
  workload.settle();
  return workload;
}

Workload with_shape(const Workload& workload, FeedShape shape) {
  std::mt19937 random(14);
  Workload shaped;
  for (const Feed& feed : workload.feeds) {
    if ((feed.context.add_path & bit_of(kIpv4Unicast)) != 0) continue;
    Octets stream;
    for_each_message(feed.stream, [&](Bytes message) { stream += reshaped(message, shape, random); });
    if (!stream.empty()) shaped.feeds.push_back({reshaped(feed.context, shape), std::move(stream)});
  }
  if (shaped.feeds.empty()) throw std::runtime_error("the workload has no IPv4 announcement to reshape");
  shaped.settle();
  return shaped;
}

Workload doubled(Workload workload) {
  for (Feed& feed : workload.feeds) feed.stream += Octets(feed.stream);
  workload.settle();
  return workload;
}

Workload half_of(const Workload& workload, unsigned first) {
  Workload half;
  for (size_t i = first; i < workload.feeds.size(); i += 2) half.feeds.push_back(workload.feeds[i]);
  half.settle();
  return half;
}

Workload shortened(Workload workload) {
  for (Feed& feed : workload.feeds) {
    size_t size = 0;
    while (10 * size < feed.stream.size()) size += length_of(Bytes(feed.stream).subspan(size));
    feed.stream.resize(size);
  }
  workload.settle();
  return workload;
}

Traffic frame_workload(const Workload& workload, Segments segments, const Md5Key& key) {
  Traffic traffic;
  std::vector<std::vector<Octets>> sessions;
  size_t longest = 0;
  for (const Feed& feed : workload.feeds)
    longest =
        std::max(longest, sessions.emplace_back(frame_feed(feed, segments, key, traffic.opening)).size());
  for (size_t turn = 0; turn < longest; ++turn) {
    for (std::vector<Octets>& session : sessions) {
      if (turn < session.size()) traffic.frames.push_back(std::move(session[turn]));
    }
  }
  return traffic;
}

void write_pcap(const std::string& path, const Traffic& traffic) {
  std::ofstream file(path, std::ios::binary);
  const auto write = [&](const auto& items) {
    file.write(reinterpret_cast<const char*>(items.data()),
               static_cast<std::streamsize>(items.size() * sizeof items[0]));
  };
  write(std::array<uint32_t, 6>{0xa1b2c3d4, 0x00040002, 0, 0, 262144, 1});
  uint32_t microseconds = 0;
  for (const std::vector<Octets>* frames : {&traffic.opening, &traffic.frames}) {
    for (const Octets& frame : *frames) {
      microseconds += 10;
      const auto size = static_cast<uint32_t>(frame.size());
      write(std::array<uint32_t, 4>{1700000000 + microseconds / 1000000, microseconds % 1000000, size, size});
      write(frame);
    }
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path);
}

}  // namespace bgpsieve::perf
