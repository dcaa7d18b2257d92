#include "control/text/log_priority.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

#include "control/text/terminal.hpp"

namespace bgpsieve {
namespace {

thread_local bool reporting_error = false;

ssize_t write_with_priority(void* /*cookie*/, const char* text, size_t size) {
  static bool at_line_start = true;  // The stream's lock guards it.
  std::string marked;
  for (const char c : std::string_view(text, size)) {
    if (std::exchange(at_line_start, c == '\n')) marked += reporting_error ? SD_ERR : SD_WARNING;
    marked += c;
  }
  return write(STDERR_FILENO, marked.data(), marked.size()) < 0 ? 0 : static_cast<ssize_t>(size);
}

}  // namespace

// A child inherits the variable even if its output goes elsewhere, so the two are compared.
bool goes_to_journal(int descriptor) {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return stream != nullptr && fstat(descriptor, &status) == 0 &&
         fmt::format("{}:{}", status.st_dev, status.st_ino) == stream;
}

void mark_priorities_for_journal() {
  if (!goes_to_journal(STDERR_FILENO)) return;
  FILE* marked = fopencookie(nullptr, "w", {nullptr, write_with_priority, nullptr, nullptr});
  if (marked == nullptr) return;
  static_cast<void>(setvbuf(marked, nullptr, _IOLBF, BUFSIZ));
  stderr = marked;
}

void report_error(std::string_view message) {
  reporting_error = true;
  warn(message);
  reporting_error = false;
}

}  // namespace bgpsieve
