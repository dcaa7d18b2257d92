#include "control/files/records.hpp"

#include <fmt/format.h>

#include "control/files/decompress.hpp"
#include "dataplane/session/bmp_probe.hpp"

namespace bgpsieve {
namespace {

[[noreturn]] void throw_cut_off(uint64_t start, uint64_t end) {
  throw FileError(
      fmt::format("it is cut off at offset {}, inside the record that starts at offset {}", end, start));
}

bool is_bmp_stream(Input& input) {
  constexpr size_t kSearched = 8192;
  BmpProbe probe;
  probe.restart(true);
  probe.feed(input.peek(kSearched));
  return probe.verdict() == BmpProbe::Verdict::bmp;
}

void read_by_format(Input& input, RecordSink& sink) {
  const Bytes head = input.peek(12);
  if (head.empty()) throw FileError("it is empty");
  if (is_pcap(head)) return read_pcap(input, sink);
  if (is_pcapng(head)) return read_pcapng(input, sink);
  // As an MRT record, a BMP header would date from 1971.
  if (is_mrt(head) && !is_bmp_header(head)) return read_mrt(input, sink);
  if (is_bmp_stream(input))
    throw FileError(
        "it is a BMP stream (RFC 7854), which is not inspected; give a capture of the BGP sessions, or an "
        "MRT dump of them");
  throw FileError("it is not a pcap, pcapng or MRT file; for a message in hex, use `bgpsieve explain`");
}

void read_uncompressed(Input& input, RecordSink& sink) {
  input.before_refill = [&sink] { sink.let_frames_go(); };
  try {
    read_by_format(input, sink);
  } catch (const FileError&) {
    sink.let_frames_go();
    throw;
  }
  sink.let_frames_go();
}

}  // namespace

void read_records(Source& file, RecordSink& sink) {
  Input raw(file);
  const std::unique_ptr<Source> decompressor = open_decompressor(raw);
  decompressor ? read_unpacked_records(*decompressor, sink) : read_uncompressed(raw, sink);
}

void read_unpacked_records(Source& unpacked, RecordSink& sink) {
  Input input(unpacked);
  read_uncompressed(input, sink);
}

std::optional<LinkType> link_type_from(uint32_t number) {
  switch (number) {
    case 1: return LinkType::ethernet;
    case 113: return LinkType::linux_cooked;
    case 276: return LinkType::linux_cooked_v2;
    case 12:  // DLT_RAW, which old versions of libpcap wrote unmapped, and OpenBSD's.
    case 14:
    case 101:
    case 228:
    case 229: return LinkType::raw_ip;
    case 0:
    case 108: return LinkType::loopback;
    case 9:
    case 50: return LinkType::ppp;
    case 104: return LinkType::cisco_hdlc;
    case 107: return LinkType::frame_relay;
    case 178: return LinkType::juniper_ethernet;
    default: return std::nullopt;
  }
}

Bytes peek_record(Input& input, size_t size, size_t most) {
  if (size > most) throw_damaged(input, fmt::format("a record claims {} octets", size));
  const Bytes record = input.peek(size);
  if (record.size() < size) throw_cut_off(input.offset(), input.offset() + record.size());
  return record;
}

void skip_record(Input& input, uint64_t size) {
  const uint64_t start = input.offset();
  if (!input.skip(size)) throw_cut_off(start, input.offset());
}

void throw_damaged(const Input& input, std::string_view what) {
  throw FileError(fmt::format("it is damaged at offset {}: {}", input.offset(), what));
}

}  // namespace bgpsieve
