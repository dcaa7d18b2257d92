#include <fmt/format.h>

#include "control/files/records.hpp"

namespace bgpsieve {
namespace {

constexpr uint32_t kMicrosecondMagic = 0xa1b2c3d4, kNanosecondMagic = 0xa1b23c4d;
/// Some Linux routers' tcpdump adds eight octets to each record's header.
constexpr uint32_t kModifiedMagic = 0xa1b2cd34;
constexpr size_t kFileHeaderSize = 24;

bool is_magic(uint32_t word) {
  return word == kMicrosecondMagic || word == kNanosecondMagic || word == kModifiedMagic;
}

struct PcapLayout {
  size_t record_header_size;
  Nanos tick;
  LinkType link;
};

/// Returns how many octets they take up.
template <bool kSwapped>
size_t deliver_whole_records(Bytes octets, PcapLayout layout, RecordSink& sink) {
  constexpr ByteOrder kOrder{kSwapped};
  Bytes rest = octets;
  while (rest.size() >= layout.record_header_size) {
    const uint8_t* header = rest.data();
    const size_t captured = kOrder.u32(header + 8);
    if (layout.record_header_size + captured > rest.size()) break;
    rest = rest.subspan(layout.record_header_size + captured);
    sink.on_frame(
        captured_frame({header + layout.record_header_size, captured}, kOrder.u32(header + 12), layout.link),
        kOrder.u32(header) * kSecond + kOrder.u32(header + 4) * layout.tick);
  }
  return octets.size() - rest.size();
}

}  // namespace

bool is_pcap(Bytes head) {
  return head.size() >= 4 && (is_magic(load<uint32_t>(head.data())) || is_magic(be32(head.data())));
}

void read_pcap(Input& input, RecordSink& sink) {
  const Bytes header = peek_record(input, kFileHeaderSize);
  const ByteOrder order{is_magic(be32(header.data()))};
  const uint32_t magic = order.u32(header.data());
  const Nanos tick = magic == kNanosecondMagic ? 1 : kMicrosecond;
  const size_t record_header_size = magic == kModifiedMagic ? 24 : 16;
  const uint32_t link_number = order.u32(&header[20]) & 0xffff;  // The upper half describes the FCS.
  const std::optional<LinkType> link = link_type_from(link_number);
  if (!link) {
    throw FileError(
        fmt::format("its link type {} is not supported; Ethernet, Linux cooked, raw IP, loopback, PPP, "
                    "Cisco HDLC, Frame Relay and Juniper Ethernet are",
                    link_number));
  }
  input.skip(kFileHeaderSize);
  const PcapLayout layout{record_header_size, tick, *link};
  while (!input.peek(1).empty()) {
    peek_record(input, record_header_size + order.u32(&peek_record(input, record_header_size)[8]));
    const Bytes buffered = input.peek(std::min(input.buffered(), kMaxRecordSize));
    input.skip(order.swapped ? deliver_whole_records<true>(buffered, layout, sink)
                             : deliver_whole_records<false>(buffered, layout, sink));
  }
}

}  // namespace bgpsieve
