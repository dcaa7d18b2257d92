#include "control/report/file_notes.hpp"

#include "control/text/first_few.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kSendersNamed = 5;

std::string senders_text(const std::set<Address>& senders) {
  std::vector<std::string> names;
  names.reserve(senders.size());
  for (const Address& sender : senders) names.push_back(to_string(sender));
  return first_few(names, kSendersNamed);
}

std::string_view mislabel_text(Mislabel kind) {
  switch (kind) {
    case Mislabel::has_path_ids: return "ADD-PATH routes under a plain MRT subtype";
    case Mislabel::lacks_path_ids: return "plain routes under an ADD-PATH MRT subtype";
    case Mislabel::has_four_octet_as: return "four-octet AS numbers under a two-octet MRT subtype";
    case Mislabel::has_two_octet_as: break;
  }
  return "two-octet AS numbers under a four-octet MRT subtype";
}

}  // namespace

std::vector<std::string> remarks_on(const FileNotes& notes) {
  std::vector<std::string> remarks;
  for (const auto& [kind, senders] : notes.mislabelled) {
    remarks.push_back(
        fmt::format("the file is at fault: its records of {} hold {}; they were read by their content, and "
                    "not by their label",
                    senders_text(senders), mislabel_text(kind)));
  }
  if (!notes.bmp_senders.empty()) {
    remarks.push_back(
        fmt::format("it holds BMP (RFC 7854) from {}, which is a router's report on its sessions and is not "
                    "inspected; capture the BGP sessions themselves, or check an MRT dump of them",
                    senders_text(notes.bmp_senders)));
  }
  return remarks;
}

}  // namespace bgpsieve
