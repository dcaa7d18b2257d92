#include "control/report/journald_entry.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <syslog.h>

#include <algorithm>
#include <sstream>

#include "control/report/bypass_status.hpp"
#include "control/report/console.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

/// At 48 KiB, journald starts a new entry, whose priority would be whatever the text says there.
constexpr size_t kLongestJournaldLine = 47 << 10;

int priority_of_disposition(const std::string& disposition) {
  if (disposition == "session-reset") return LOG_ERR;
  return disposition == "log" ? LOG_INFO : LOG_WARNING;
}

int priority_of_event(const Json& event) {
  const auto field = [&](const char* key) { return event.value(key, Json()); };
  const std::string kind = event["event"];
  const std::string state = text_of(field("state"));
  if (field("disposition").is_string()) return priority_of_disposition(field("disposition"));
  if (kind == "session") {
    const bool is_trouble =
        !field("cause").is_null() || state == "down" || state == "failed" || state == "report-only";
    return is_trouble ? LOG_WARNING : LOG_INFO;
  }
  if (kind == "link") return field("carrier") == true || field("lowered") == true ? LOG_NOTICE : LOG_ERR;
  if (kind == "bypass")
    return state == "bypassed" || text_of(field("detail")) == kSparingDetail ? LOG_ERR : LOG_NOTICE;
  if (kind == "reload") return field("applied") == true ? LOG_NOTICE : LOG_WARNING;
  return kind == "suppressed" ? LOG_NOTICE : LOG_INFO;
}

/// Without the time, which the journal shows itself.
std::vector<std::string> lines_for_people(const Json& event) {
  std::string text = render_event(event, Palette(false));
  if (const std::string time = text_of(event["time"]) + "  "; text.starts_with(time))
    text.erase(0, time.size());
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    if (!line.empty()) lines.push_back(printable(octets_of(line)));
  }
  return lines;
}

std::string joined_into_one_line(const std::vector<std::string>& lines) {
  std::string line = fmt::format("{}", fmt::join(lines, "; "));
  const auto is_padding = [](char one, char next) { return one == ' ' && next == ' '; };
  line.erase(std::unique(line.begin(), line.end(), is_padding), line.end());
  return line;
}

std::string json_without_newline(const Json& value) {
  std::string line = json_line(value);
  line.pop_back();
  return line;
}

/// Leaves out the longest fields, since JSON that is cut off cannot be read.
std::string json_that_fits_a_line(Json event) {
  std::string line = json_without_newline(event);
  while (line.size() > kLongestJournaldLine) {
    const auto longest = std::max_element(event.begin(), event.end(), [](const Json& one, const Json& other) {
      return json_line(one).size() < json_line(other).size();
    });
    std::string key = longest.key();
    event.erase(key);
    event["left_out"].push_back(std::move(key));
    line = json_without_newline(event);
  }
  return line;
}

/// In the form that states the value's length, so that no value can end its field.
void append_journald_field(std::string& fields, std::string_view name, std::string_view value) {
  (fields += name) += '\n';
  for (unsigned shift = 0; shift < 64; shift += 8)
    fields += static_cast<char>(uint64_t{value.size()} >> shift);
  (fields += value) += '\n';
}

void append_event_field(std::string& fields, std::string_view key, const Json& value) {
  if (value.is_null() || value.is_structured()) return;
  std::string name = "BGPSIEVE_";
  for (const char c : key) {
    const auto octet = static_cast<uint8_t>(c);
    name += std::isalnum(octet) != 0 ? static_cast<char>(std::toupper(octet)) : '_';
  }
  append_journald_field(fields, name, printable(octets_of(text_of(value))));
}

}  // namespace

JournaldEntry journald_entry(const Json& event, bool json) {
  const int priority = priority_of_event(event);
  std::string message;
  std::string line;
  if (json) {
    message = json_without_newline(event);
    line = message.size() > kLongestJournaldLine ? json_that_fits_a_line(event) : message;
  } else {
    const std::vector<std::string> lines = lines_for_people(event);
    const bool has_tables = event["event"] == "summary" || event["event"] == "bypass_status";
    line = joined_into_one_line(lines);
    message = has_tables ? fmt::format("{}", fmt::join(lines, "\n")) : line;
    line.resize(std::min(line.size(), kLongestJournaldLine));
  }
  JournaldEntry entry{fmt::format("PRIORITY={}\nSYSLOG_FACILITY={}\nSYSLOG_IDENTIFIER=bgpsieve\n", priority,
                                  LOG_FAC(LOG_DAEMON)),
                      fmt::format("<{}>{}\n", priority, line)};
  append_journald_field(entry.fields, "MESSAGE", message);
  for (const auto& [key, value] : event.items()) append_event_field(entry.fields, key, value);
  if (!event.contains("peer")) append_event_field(entry.fields, "peer", event.value("src", Json()));
  return entry;
}

}  // namespace bgpsieve
