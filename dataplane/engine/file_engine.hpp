// The engine for the records of files. This is all that the control side sees of the two pipelines.
#pragma once

#include "dataplane/engine/logged_message.hpp"
#include "dataplane/engine/policy/active_policy.hpp"
#include "dataplane/engine/reports/recorder.hpp"
#include "dataplane/packet/segment.hpp"

namespace bgpsieve {

/// What a file was found to be, beyond the findings in its messages.
struct FileNotes {
  Mislabelled mislabelled;
  std::set<Address> bmp_senders;
};

class FileEngine {
 public:
  FileEngine(ActivePolicy& policy, Recorder& recorder, const Limits& limits);
  ~FileEngine();
  FileEngine(const FileEngine&) = delete;
  FileEngine& operator=(const FileEngine&) = delete;

  /// The frame's octets must last until let_frames_go().
  void add(const Frame& frame, Nanos time);
  void let_frames_go();
  /// Inspects what is left of every connection, and forgets them.
  void end_capture();
  /// Reports each connection as `listed`. `time` is the last frame's.
  void list_sessions(Nanos time);

  void add(const LoggedMessage& logged);
  /// The log says that the session between these two is no longer established.
  void end_logged_session(const Address& one, const Address& other);

  /// Judges the logged messages that still wait. Connections go on into the next file.
  FileNotes end_file();
  /// After the last file.
  void finish();

 private:
  struct Pipelines;

  std::unique_ptr<Pipelines> pipelines_;
};

}  // namespace bgpsieve
