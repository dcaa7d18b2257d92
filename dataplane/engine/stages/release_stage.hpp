#pragma once

#include "dataplane/engine/stages/guard_access.hpp"
#include "dataplane/engine/stages/track_stage.hpp"

namespace bgpsieve {

/// Lets go on what has been judged, answers the sender, and records the result in the journal.
class ReleaseStage : public GuardAccess {
 public:
  ReleaseStage(WorkerState& work, Flow& flow) : GuardAccess(work, flow), flow_(flow) {}

  /// For a segment whose payload has taken its passage.
  Drop release(const Passage& passage, const Segment& segment, unsigned side, const SegmentNews& news);
  /// Asks the receiver for its window, if the segment wants that and will not draw it. False otherwise.
  bool relay_window_probe(const Segment& segment, unsigned side);
  /// A doubted segment's octets that the stream has already.
  Drop on_repeat(const Frame& frame, const Segment& segment, unsigned side);
  /// Doubted octets have gone into quarantine.
  void on_quarantined(unsigned side, bool needs_trial);
  /// A segment on a connection that the inspector has ended.
  Drop on_late(const Segment& segment, unsigned side);
  /// The receiver has `side`'s octets before `end`, without the relay's doing.
  void note_passed(unsigned side, uint64_t end) { guard_.relays[side].note_passed(way(side), end); }
  /// A doubted segment has gone on to the receiver.
  void on_copy_left(unsigned side, const Departure& copy);
  /// After the stream has moved, or `acked` more of it was acknowledged, other than by an accepted segment.
  void catch_up(unsigned side, uint64_t acked);

  void advance_teardown();
  /// After every change: records it in the journal, and sets the flow's deadline.
  void schedule();

 private:
  void release_judged(unsigned side);
  Drop release_relayed(const Passage& passage, const Segment& segment, unsigned side, bool tells_receiver);
  Drop release_watched(const Passage& passage, const Segment& segment, unsigned side);
  Drop relay_rst(const Segment& segment, unsigned side);

  Flow& flow_;
};

}  // namespace bgpsieve
