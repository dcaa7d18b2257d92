#include <fmt/format.h>

#include "control/files/pcapng.hpp"
#include "control/files/records.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kBlockOverhead = 12;
constexpr size_t kMaxInterfaces = 65536;
/// 2106, the end of pcap's time. No sum of such a time and a timeout can overflow.
constexpr Nanos kLatestTime = (Nanos{1} << 32) * kSecond;

struct Interface {
  uint32_t link_number = 0;
  uint32_t snap_length = 0;
  uint64_t ticks_per_second = 1'000'000;
  int64_t offset_seconds = 0;

  Nanos time_of(uint64_t ticks) const {
    const __int128_t since_offset = kSecond % ticks_per_second == 0
                                        ? __int128_t{ticks} * (kSecond / ticks_per_second)
                                        : __int128_t{ticks} * kSecond / ticks_per_second;
    const __int128_t time = since_offset + __int128_t{offset_seconds} * kSecond;
    return time < 0 ? 0 : time > kLatestTime ? kLatestTime : static_cast<Nanos>(time);
  }
};

/// A negative power of two if the top bit is set, else of ten.
uint64_t ticks_per_second(uint8_t resolution) {
  if ((resolution & 0x80) != 0) return uint64_t{1} << std::min(resolution & 0x7f, 63);
  uint64_t ticks = 1;
  for (int digit = 0; digit < std::min<int>(resolution, 19); ++digit) ticks *= 10;
  return ticks;
}

class PcapngReader {
 public:
  PcapngReader(Input& input, RecordSink& sink) : input_(input), sink_(sink) {}

  void read_block() {
    const Bytes head = peek_record(input_, kBlockOverhead);
    if (is_pcapng(head)) start_section(head);
    const uint32_t block_type = order_.u32(head.data());
    const size_t size = order_.u32(&head[4]);
    if (size < kBlockOverhead || size % 4 != 0)
      throw_damaged(input_, fmt::format("a block claims {} octets", size));
    const bool is_packet = block_type == pcapng::enhanced_packet || block_type == pcapng::obsolete_packet ||
                           block_type == pcapng::simple_packet;
    if (is_packet || block_type == pcapng::interface_description) {
      const Bytes block = peek_record(input_, size);
      if (order_.u32(&block[size - 4]) != size) throw_damaged(input_, "a block's two lengths differ");
      const Bytes body = block.subspan(8, size - kBlockOverhead);
      is_packet ? read_packet(block_type, body) : read_interface(body);
    }
    skip_record(input_, size);
  }

 private:
  void start_section(Bytes head) {
    order_.swapped = be32(&head[8]) == pcapng::byte_order_magic;
    if (order_.u32(&head[8]) != pcapng::byte_order_magic)
      throw_damaged(input_, "a section header has no byte-order mark");
    interfaces_.clear();
  }

  void read_interface(Bytes body) {
    if (body.size() < 8) throw_damaged(input_, "an interface block is too short");
    if (interfaces_.size() == kMaxInterfaces) throw_damaged(input_, "there are too many interfaces");
    Interface& interface = interfaces_.emplace_back();
    interface.link_number = order_.u16(body.data());
    interface.snap_length = order_.u32(&body[4]);
    for (Cursor options(body.subspan(8)); options.rest().size() >= 4;) {
      const Bytes head = options.take(4);
      const size_t size = order_.u16(&head[2]);
      const Bytes value = at_most(options.take((size + 3) / 4 * 4), size);
      const uint16_t code = order_.u16(head.data());
      if (code == pcapng::resolution_option && value.size() == 1)
        interface.ticks_per_second = ticks_per_second(value[0]);
      if (code == pcapng::time_offset_option && value.size() == 8) {
        const auto stored = load<uint64_t>(value.data());
        interface.offset_seconds = static_cast<int64_t>(order_.swapped ? __builtin_bswap64(stored) : stored);
      }
    }
  }

  void read_packet(uint32_t block_type, Bytes body) {
    const bool simple = block_type == pcapng::simple_packet;
    const size_t header = simple ? 4 : 20;
    if (body.size() < header) throw_damaged(input_, "a packet block is too short");
    const size_t index = simple                                  ? 0
                         : block_type == pcapng::enhanced_packet ? order_.u32(body.data())
                                                                 : order_.u16(body.data());
    if (index >= interfaces_.size())
      throw_damaged(input_, "a packet is from an interface that was never described");
    const Interface& interface = interfaces_[index];
    const uint32_t original = order_.u32(&body[header - 4]);
    size_t captured = original;
    if (!simple) {
      captured = order_.u32(&body[12]);
      time_ = interface.time_of(uint64_t{order_.u32(&body[4])} << 32 | order_.u32(&body[8]));
    } else if (interface.snap_length != 0) {
      captured = std::min(original, interface.snap_length);
    }
    if (captured > body.size() - header) throw_damaged(input_, "a packet is longer than its block");
    if (const std::optional<LinkType> link = link_type_from(interface.link_number)) {
      sink_.on_frame(captured_frame(body.subspan(header, captured), original, *link), time_);
    } else {
      const Bytes packet = body.subspan(header, captured);
      const bool has_marker = std::search_n(packet.begin(), packet.end(), kMarkerSize, 0xff) != packet.end();
      sink_.on_skipped(
          {fmt::format("packets of the unsupported link type {}", interface.link_number), has_marker});
    }
  }

  Input& input_;
  RecordSink& sink_;
  ByteOrder order_;
  std::vector<Interface> interfaces_;
  Nanos time_ = 0;  ///< A simple packet block has none of its own.
};

}  // namespace

bool is_pcapng(Bytes head) {
  return head.size() >= 4 && load<uint32_t>(head.data()) == pcapng::section_header;
}

void read_pcapng(Input& input, RecordSink& sink) {
  PcapngReader reader(input, sink);
  while (!input.peek(1).empty()) reader.read_block();
}

}  // namespace bgpsieve
