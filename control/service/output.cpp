#include "control/service/output.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>

#include <climits>

#include "control/text/format.hpp"
#include "control/text/log_priority.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kBacklog = 32 << 20;
constexpr int kPollMilliseconds = 50;

bool ends_mid_line(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  struct stat status {};
  char last = '\n';
  return fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0 &&
         pread(file.get(), &last, 1, status.st_size - 1) == 1 && last != '\n';
}

}  // namespace

Output::Output(std::string path) : path_(std::move(path)), queue_(kBacklog) {
  open();
  if (path_.empty() && goes_to_journal(STDOUT_FILENO)) journald_.emplace();
}

void Output::open() {
  constexpr int kFlags = O_APPEND | O_CREAT | O_NONBLOCK | O_CLOEXEC;
  Descriptor file(path_.empty() ? dup(STDOUT_FILENO) : ::open(path_.c_str(), O_WRONLY | kFlags, 0644));
  if (!file.valid() && errno == ENXIO)
    file = Descriptor(::open(path_.c_str(), O_RDWR | kFlags, 0644));  // A FIFO with no reader yet.
  if (!file.valid())
    throw std::runtime_error(fmt::format("cannot open {} for events: {}",
                                         path_.empty() ? "standard output" : path_, last_error()));
  file_ = std::move(file);
  mid_line_ = !path_.empty() && ends_mid_line(path_);
}

void Output::reopen() {
  queue_.submit(0, [this] { open(); });
}

void Output::write(std::string text, bool essential) {
  const size_t size = essential ? 0 : text.size();
  queue_.submit(size, [this, text = std::move(text)] { write_lines(text); });
}

void Output::write(JournaldEntry entry, bool essential) {
  const size_t size = essential ? 0 : entry.fields.size() + entry.line.size();
  queue_.submit(size, [this, entry = std::move(entry)] {
    if (!send_to_journald(entry.fields)) write_lines(entry.line);
  });
}

bool Output::send_to_journald(std::string_view fields) const {
  while (journald_) {
    const JournaldSocket::Outcome outcome = journald_->send(fields);
    if (outcome != JournaldSocket::Outcome::busy) return outcome == JournaldSocket::Outcome::sent;
    if (queue_.abandoned()) throw std::runtime_error("the journal is stalled");
  }
  return false;
}

void Output::write_lines(std::string_view text) {
  if (mid_line_) write_now("\n");
  write_now(text);
}

/// Standard output may be a blocking pipe that others share. After poll(), PIPE_BUF octets fit without
/// waiting.
void Output::write_now(std::string_view text) {
  while (!text.empty()) {
    pollfd ready{file_.get(), POLLOUT, 0};
    if (poll(&ready, 1, kPollMilliseconds) <= 0) {
      if (queue_.abandoned()) throw std::runtime_error("the output is stalled");
      continue;
    }
    const ssize_t written = ::write(file_.get(), text.data(), std::min<size_t>(text.size(), PIPE_BUF));
    if (written < 0 && errno != EAGAIN && errno != EINTR) {
      throw std::runtime_error(fmt::format(
          "cannot write events to {}: {}; they are counted as events_dropped, and forwarding goes on",
          path_.empty() ? "standard output" : path_, last_error()));
    }
    if (written <= 0) continue;
    mid_line_ = text[static_cast<size_t>(written) - 1] != '\n';
    text.remove_prefix(static_cast<size_t>(written));
  }
}

}  // namespace bgpsieve
