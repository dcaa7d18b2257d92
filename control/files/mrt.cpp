// RFC 6396: the records that hold messages, with the ADD-PATH subtypes of RFC 8050 and the old types of
// appendix B.
#include <fmt/format.h>

#include "control/files/mrt_table.hpp"

namespace bgpsieve {
namespace {

namespace mrt_type {
enum : uint16_t {
  bgp = 5,
  bgp4plus = 9,
  bgp4plus_01 = 10,
  table_dump = 12,
  table_dump_v2 = 13,
  bgp4mp = 16,
  bgp4mp_with_microseconds = 17
};
}

/// A prefix with the routes of a thousand peers takes about a tenth of this.
constexpr size_t kLargestMrtRecord = 16 << 20;

/// The types of RFC 6396 4, and the deprecated ones of its appendix B.
bool is_record_type(uint16_t type) {
  return (type >= 1 && type <= 13) || type == 16 || type == 17 || type == 32 || type == 33 || type == 48 ||
         type == 49;
}

bool is_old_bgp(uint16_t type) {
  return type == mrt_type::bgp || type == mrt_type::bgp4plus || type == mrt_type::bgp4plus_01;
}
bool is_bgp4mp(uint16_t type) {
  return type == mrt_type::bgp4mp || type == mrt_type::bgp4mp_with_microseconds;
}
bool is_table_dump(uint16_t type) { return type == mrt_type::table_dump || type == mrt_type::table_dump_v2; }

/// Zero for a subtype that holds no message (RFC 6396 B.2.1).
uint8_t message_type_of_old(uint16_t subtype) {
  static constexpr std::array<uint8_t, 8> kTypes{
      0, type::update, 0, 0, 0, type::open, type::notification, type::keepalive};
  return subtype < kTypes.size() ? kTypes[subtype] : 0;
}

bool is_state_change(uint16_t type, uint16_t subtype) {
  return is_bgp4mp(type) && (subtype == 0 || subtype == 5);
}

/// RFC 6396 4.4.1 and 4.4.4.
void read_state_change(Bytes record, RecordSink& sink) {
  constexpr uint16_t kEstablished = 6;
  Cursor body(record.subspan(kMrtHeaderSize));
  body.take((be16(&record[4]) == mrt_type::bgp4mp_with_microseconds ? 4 : 0) +
            (be16(&record[6]) == 5 ? 8 : 4) + 2);
  const Bytes peer = body.take(body.u16() == 1 ? 4 : 16);
  const Bytes local = body.take(peer.size());
  const uint16_t was = body.u16();
  if (body.u16() != kEstablished && was == kEstablished && body.ok())
    sink.on_log_session_end(Address::from(peer), Address::from(local));
}

/// Empty for a record that is read.
std::optional<Skipped> reason_to_skip(uint16_t type, uint16_t subtype) {
  constexpr uint16_t kOldStateChange = 3, kOldSync = 4, kSnapshot = 3;
  if (is_table_dump(type)) return std::nullopt;
  if (!is_bgp4mp(type) && !is_old_bgp(type)) {
    if (type == 0 || is_record_type(type)) return Skipped{"MRT records of other protocols", false};
    return Skipped{fmt::format("MRT records of the unknown type {}", type), true};
  }
  if (is_old_bgp(type) ? message_type_of_old(subtype) != 0
                       : subtype == 1 || subtype == 4 || (subtype >= 6 && subtype <= 11))
    return std::nullopt;
  if (is_old_bgp(type) ? subtype == kOldStateChange : is_state_change(type, subtype))
    return Skipped{"MRT state changes", false};
  if (is_old_bgp(type) ? subtype == 0 || subtype == kOldSync : subtype == kSnapshot)
    return Skipped{"MRT records without a message", false};
  return Skipped{fmt::format("MRT records of type {} and the unsupported subtype {}", type, subtype), true};
}

class MrtReader {
 public:
  explicit MrtReader(RecordSink& sink) : sink_(sink), tables_(sink) {}

  void read(Bytes record) {
    const uint16_t type = be16(&record[4]);
    const uint16_t subtype = be16(&record[6]);
    const Cursor body(record.subspan(kMrtHeaderSize));
    const Nanos time = be32(record.data()) * kSecond;
    sink_.on_log_record();
    const bool sound = is_bgp4mp(type)                ? read_bgp4mp(body, type, subtype, time)
                       : is_old_bgp(type)             ? read_old_bgp(body, type, subtype, time)
                       : type == mrt_type::table_dump ? tables_.read_version1(body, subtype, time)
                                                      : tables_.read_version2(body, subtype, time);
    if (!sound) sink_.on_skipped({fmt::format("malformed MRT records of type {}", type), true});
  }

 private:
  bool read_bgp4mp(Cursor body, uint16_t type, uint16_t subtype, Nanos time) {
    LoggedMessage logged;
    logged.time = time + (type == mrt_type::bgp4mp_with_microseconds ? body.u32() * kMicrosecond : 0);
    logged.four_octet_as = subtype == 4 || subtype == 7 || subtype == 9 || subtype == 11;
    logged.add_path = subtype >= 8;
    logged.sender_as = logged.four_octet_as ? body.u32() : body.u16();
    logged.receiver_as = logged.four_octet_as ? body.u32() : body.u16();
    body.u16();  // The interface's index.
    const uint16_t family = body.u16();
    const Bytes peer = body.take(family == 1 ? 4 : 16);
    const Bytes local = body.take(peer.size());
    if (!body.ok() || (family != 1 && family != 2) || body.rest().size() > kMaxExtendedMessageSize)
      return false;
    logged.sender = Address::from(peer);
    logged.receiver = Address::from(local);
    logged.message = body.rest();
    if (subtype == 6 || subtype == 7 || subtype >= 10) {  // The logging router sent it.
      std::swap(logged.sender, logged.receiver);
      std::swap(logged.sender_as, logged.receiver_as);
    }
    sink_.on_logged(logged);
    return true;
  }

  /// These leave the message's header out.
  bool read_old_bgp(Cursor body, uint16_t type, uint16_t subtype, Nanos time) {
    const size_t address_size = type == mrt_type::bgp ? 4 : 16;
    LoggedMessage logged;
    logged.time = time;
    logged.sender_as = body.u16();
    const Bytes sender = body.take(address_size);
    logged.receiver_as = body.u16();
    const Bytes receiver = body.take(address_size);
    const size_t length = kHeaderSize + body.rest().size();
    if (!body.ok() || length > kMaxExtendedMessageSize) return false;
    logged.sender = Address::from(sender);
    logged.receiver = Address::from(receiver);
    message_.resize(length);
    put(put_header(message_.data(), length, message_type_of_old(subtype)), body.rest());
    logged.message = message_;
    sink_.on_logged(logged);
    return true;
  }

  RecordSink& sink_;
  TableDumpReader tables_;
  std::vector<uint8_t> message_;
};

}  // namespace

bool is_mrt(Bytes head) {
  return head.size() >= kMrtHeaderSize && is_record_type(be16(&head[4])) && head[6] == 0 && head[8] == 0;
}

void read_mrt(Input& input, RecordSink& sink) {
  for (MrtReader reader(sink); !input.peek(1).empty();) {
    const Bytes head = peek_record(input, kMrtHeaderSize);
    const uint64_t size = kMrtHeaderSize + uint64_t{be32(&head[8])};
    if (const std::optional<Skipped> skipped = reason_to_skip(be16(&head[4]), be16(&head[6]))) {
      if (is_state_change(be16(&head[4]), be16(&head[6])))
        read_state_change(peek_record(input, size, kLargestMrtRecord), sink);
      skip_record(input, size);
      sink.on_skipped(*skipped);
    } else {
      reader.read(peek_record(input, size, kLargestMrtRecord));
      input.skip(size);
    }
  }
}

}  // namespace bgpsieve
