// An inspector's side of the shared memory, for one of its workers.
#pragma once

#include "dataplane/bypass/shared_area.hpp"
#include "dataplane/guard/frame_outlet.hpp"

namespace bgpsieve {

class InspectorLane {
 public:
  explicit InspectorLane(SharedLane& shared)
      : shared_(shared), reader_(shared.to_inspector), writer_(shared.from_inspector) {}

  /// Passes up to `most` frames to `take(label, octets)`, which returns false for one that must wait. It also
  /// shows the bypass that the worker lives.
  template <class Take>
  unsigned receive(size_t most, Take take) {
    epoch_ = shared_.epoch.load(std::memory_order_acquire);
    shared_.epoch_seen.store(epoch_, std::memory_order_release);
    shared_.heartbeat.store(++heartbeat_, std::memory_order_relaxed);
    writer_.refresh();
    if (writer_.room() < FrameRing::kCapacity / 2)
      return 0;  // Frames can wait here; their verdicts could not.
    unsigned count = 0;
    while (count < most) {
      const std::optional<RingReader::Item> item = reader_.peek();
      if (!item) break;
      const FrameLabel& label = item->label;
      // The bypass has let a frame of an earlier epoch pass, and has counted it.
      if (label.awaits_verdict == 0 || label.epoch >= epoch_) {
        if ((label.awaits_verdict != 0 && label.epoch > epoch_) || !take(label, item->octets)) break;
        ++count;
      }
      reader_.pop(*item);
    }
    return count;
  }
  /// Until this call, the frames received would go to a successor.
  void finish() { reader_.finish(); }

  /// Room for a frame that is to leave as if it had come in on `port`, after publish(). Empty if there is
  /// none.
  MutableBytes append(uint16_t port, uint32_t size) {
    return writer_.append({.size = size, .epoch = epoch_, .port = port});
  }
  void note_owed(const OwedNote& note) {
    const MutableBytes place = writer_.append({.size = sizeof note, .awaits_verdict = kOwedNoteMark});
    if (!place.empty()) store(place.data(), note);
    publish();
  }
  void publish() { writer_.publish(); }

 private:
  SharedLane& shared_;
  RingReader reader_;
  RingWriter writer_;
  uint32_t epoch_ = 0;
  uint64_t heartbeat_ = 0;
};

}  // namespace bgpsieve
