#include "control/paste/packet_dumps.hpp"

#include <algorithm>
#include <utility>

#include "control/text/format.hpp"
#include "dataplane/tcp/connection.hpp"

namespace bgpsieve::paste {
namespace {

constexpr size_t kPaddedFrameSize = 60, kFrameCheckSize = 4;

class PieceCollector final : public StreamSink {
 public:
  PieceCollector(std::vector<StreamPiece>& pieces, StreamPiece blank)
      : pieces_(pieces), blank_(std::move(blank)) {
    pieces_.push_back(blank_);
  }

  void on_data(Bytes octets) override {
    if (pieces_.back().missing_after != 0) pieces_.push_back(blank_);
    pieces_.back().octets.insert(pieces_.back().octets.end(), octets.begin(), octets.end());
  }
  void on_gap(uint64_t size) override { pieces_.back().missing_after += size; }

 private:
  std::vector<StreamPiece>& pieces_;
  const StreamPiece blank_;
};

}  // namespace

PacketDumps::PacketDumps()
    : every_port_(std::make_unique<PortSet>()),
      fragments_(std::make_unique<FragmentTable>(counters_, Paging::on_demand)) {
  for (unsigned port = 1; port <= UINT16_MAX; ++port) every_port_->add(static_cast<uint16_t>(port));
}

void PacketDumps::add_segment(const Segment& segment, size_t line) {
  if (segment.size() == 0) return;
  const auto text = [](const Endpoint& end) { return endpoint_text(to_string(end.address), end.port); };
  const std::string direction = text(segment.source) + " -> " + text(segment.destination);
  auto sender = std::find_if(senders_.rbegin(), senders_.rend(),
                             [&](const Sender& one) { return one.direction == direction; });
  Sender& own = sender != senders_.rend() ? *sender : senders_.emplace_back(Sender{direction, line});
  own.payloads.push_back(
      {payload_seq(segment), {segment.payload.begin(), segment.payload.end()}, segment.snapped});
}

size_t PacketDumps::add_packet(Bytes octets, size_t line) {
  for (const LinkType link : {LinkType::raw_ip, LinkType::ethernet, LinkType::linux_cooked,
                              LinkType::linux_cooked_v2, LinkType::loopback, LinkType::juniper_ethernet}) {
    Frame frame{.data = octets, .link = link};
    Segment segment;
    FrameKind kind = decode(frame, *every_port_, segment);
    if (kind == FrameKind::transit) kind = decode_mirrored(frame, *every_port_, segment);
    if (kind != FrameKind::segment && kind != FrameKind::fragment) continue;
    const Bytes last = frame.mirrored ? frame.data : segment.tcp;
    const auto size = static_cast<size_t>(last.data() + last.size() - octets.data());
    if (const auto whole = kind == FrameKind::fragment ? fragments_->add(segment, 0) : std::nullopt)
      kind = decode_reassembled(whole->octets, *every_port_, segment);
    if (kind == FrameKind::segment) add_segment(segment, line);
    ++packets_;
    return size;
  }
  return 0;
}

std::optional<size_t> PacketDumps::add(Bytes octets, size_t line) {
  size_t size = add_packet(octets, line);
  if (size == 0) return std::nullopt;
  while (octets.size() > std::max(size, kPaddedFrameSize) + kFrameCheckSize) {
    size_t next = add_packet(octets.subspan(size), line);
    if (next == 0 && size < kPaddedFrameSize)
      next = add_packet(octets.subspan(size = kPaddedFrameSize), line);
    if (next == 0) return octets.size() - size;
    octets = octets.subspan(std::exchange(size, next));
  }
  return 0;
}

std::vector<StreamPiece> PacketDumps::reassemble() {
  BlockPool pages(sizeof(PageStore::Page), 4 * Stream::kMaxSpan / PageStore::kPageSize, Paging::on_demand);
  const StreamTools tools{pages, counters_, Priority::peer, 0};
  std::vector<StreamPiece> pieces;
  for (Sender& sender : senders_) {
    const uint32_t some = sender.payloads[0].seq;
    std::ranges::stable_sort(sender.payloads, {}, [&](const Payload& payload) {
      return static_cast<int32_t>(payload.seq - some);
    });
    PieceCollector collector(pieces, {sender.direction, sender.line});
    Stream stream;
    stream.anchor(sender.payloads[0].seq, false);
    for (const Payload& payload : sender.payloads) {
      stream.skip_to(stream.offset_of(payload.seq), collector, tools);
      stream.receive(stream.offset_of(payload.seq), payload.octets, payload.snapped, collector, tools);
    }
  }
  return pieces;
}

}  // namespace bgpsieve::paste
