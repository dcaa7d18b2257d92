#pragma once

#include <optional>
#include <string>

#include "control/files/descriptor.hpp"
#include "control/report/journald_entry.hpp"
#include "control/service/background.hpp"
#include "control/service/journald_socket.hpp"

namespace bgpsieve {

/// A place that events are written to. Writing never waits.
class Output {
 public:
  /// Appends to the file, or with an empty path, writes to standard output. Throws if it cannot be opened.
  explicit Output(std::string path);

  /// An `essential` text waits its turn however long the backlog is.
  void write(std::string text, bool essential = false);
  /// Whether it is systemd's journal, which takes entries.
  bool is_journald() const { return journald_.has_value(); }
  void write(JournaldEntry entry, bool essential);
  /// For log rotation. If the file cannot be opened anew, writing goes on to the old one.
  void reopen();

  Background& queue() { return queue_; }
  uint64_t dropped() const { return queue_.dropped(); }

 private:
  void open();
  void write_lines(std::string_view text);
  void write_now(std::string_view text);
  bool send_to_journald(std::string_view fields) const;

  std::string path_;
  Descriptor file_;
  std::optional<JournaldSocket> journald_;
  bool mid_line_ = false;  ///< A write was cut short. The next must start a new line, to be readable itself.
  Background queue_;
};

}  // namespace bgpsieve
