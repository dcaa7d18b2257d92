#include "dataplane/engine/reports/channel.hpp"

namespace bgpsieve {
namespace {

struct RecordHeader {
  enum : uint32_t { finding, session, incident } kind;
  std::array<uint32_t, 3> attachment_sizes;
};

template <class T>
Bytes octets_of(const T& value) {
  static_assert(std::is_trivially_copyable_v<T>);
  return {reinterpret_cast<const uint8_t*>(&value), sizeof value};
}

/// In eighths of the ring: what a report leaves free for those that matter more.
enum class Deference : uint8_t { none = 0, usual = 2, note = 3 };

template <class Report>
bool push(RecordRing& ring, decltype(RecordHeader::kind) kind, const Report& report,
          const Attachments& attachments, Deference deference) {
  const auto size = [](Bytes octets) { return static_cast<uint32_t>(octets.size()); };
  const RecordHeader header{
      kind, {size(attachments.message), size(attachments.sender_open), size(attachments.receiver_open)}};
  return ring.push({octets_of(header), octets_of(report), attachments.message, attachments.sender_open,
                    attachments.receiver_open},
                   ring.capacity() / 8 * static_cast<size_t>(deference));
}

}  // namespace

bool Channel::on_finding(const Finding& finding, const Attachments& attachments) {
  return push(reports_, RecordHeader::finding, finding, attachments,
              finding.action == Action::blocked ? Deference::none : Deference::usual);
}

bool Channel::on_session(const SessionReport& report, const Attachments& attachments) {
  const bool is_urgent =
      report.kind == SessionReport::Kind::ended || (report.up && report.kind != SessionReport::Kind::listed);
  return push(reports_, RecordHeader::session, report, attachments,
              is_urgent ? Deference::none : Deference::usual);
}

bool Channel::on_incident(const IncidentNote& note, Bytes message) {
  const bool ends_stream = note.kind != IncidentNote::Kind::message && note.routes_left == 0;
  return push(reports_, RecordHeader::incident, note, {message, {}, {}},
              ends_stream ? Deference::none : Deference::note);
}

bool Channel::take_report(ReportSink& sink) {
  return reports_.pop([&](Bytes record) {
    static constexpr std::array<size_t, 3> kSizes{sizeof(Finding), sizeof(SessionReport),
                                                  sizeof(IncidentNote)};
    Cursor cursor(record);
    const auto header = load<RecordHeader>(cursor.take(sizeof(RecordHeader)).data());
    const uint8_t* report = cursor.take(kSizes[header.kind]).data();
    const auto& sizes = header.attachment_sizes;
    const Attachments attachments{cursor.take(sizes[0]), cursor.take(sizes[1]), cursor.take(sizes[2])};
    switch (header.kind) {
      case RecordHeader::finding: sink.on_finding(load<Finding>(report), attachments); break;
      case RecordHeader::session: sink.on_session(load<SessionReport>(report), attachments); break;
      case RecordHeader::incident: sink.on_incident(load<IncidentNote>(report), attachments.message); break;
    }
  });
}

bool Channel::send(const Command& command, Bytes notification) {
  return commands_.push({octets_of(command), notification});
}

}  // namespace bgpsieve
