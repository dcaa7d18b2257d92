#include "dataplane/match/path_text.hpp"

#include <charconv>

#include "dataplane/bgp/merged_path.hpp"

namespace bgpsieve {
namespace {

class PathWriter {
 public:
  explicit PathWriter(char* to) : start_(to), at_(to) {}

  void write(const PathSegment& segment) {
    static constexpr std::array<std::string_view, 5> kPunctuation{"", "{,}", "", "( )", "[,]"};
    const std::string_view marks = kPunctuation[segment.type];

    if (at_ != start_) *at_++ = ' ';
    if (!marks.empty()) *at_++ = marks[0];
    for (size_t i = 0; i < segment.count(); ++i) {
      if (i != 0) *at_++ = marks.empty() ? ' ' : marks[1];
      at_ = std::to_chars(at_, at_ + 10, segment.at(i)).ptr;
    }
    if (!marks.empty()) *at_++ = marks[2];
  }

  char* end() const { return at_; }

 private:
  char* start_;
  char* at_;
};

}  // namespace

char* write_path_text(char* to, Bytes attributes, bool four_octet_as, Profile profile) {
  PathWriter writer(to);
  const auto write = [&](const PathSegment& segment) { writer.write(segment); };
  return for_each_merged_segment(attributes, four_octet_as, profile, write) ? writer.end() : nullptr;
}

}  // namespace bgpsieve
