#pragma once

#include "dataplane/engine/flow_pipeline.hpp"
#include "dataplane/packet/mirror.hpp"

namespace bgpsieve {

/// Inspects frames from a file in bursts, as a worker does, so that memory can answer ahead of each.
class FrameQueue {
 public:
  struct Entry : FlowPipeline::Decoded {
    Nanos time = 0;
  };

  /// Sees each burst before the pipeline does, and takes a frame out by calling it transit.
  class Filter {
   public:
    virtual void sift(std::span<Entry> burst, bool has_transit) = 0;

   protected:
    ~Filter() = default;
  };

  FrameQueue(FlowPipeline& pipeline, const PortSet& ports, Counters& counters, Filter* filter = nullptr)
      : pipeline_(pipeline), ports_(ports), filter_(filter), mirror_fragments_(counters, Paging::on_demand) {}

  /// The frame's octets must last until flush().
  void add(const Frame& frame, Nanos time) {
    Entry& entry = decode_next(frame, time);
    if (entry.kind == FrameKind::mirror_fragment) [[unlikely]]
      add_mirror_fragment(entry);
    if (count_ == entries_.size()) flush();
  }

  [[gnu::noinline]] void flush() {
    const std::span burst = std::span(entries_).first(std::exchange(count_, 0));
    if (filter_ != nullptr) filter_->sift(burst, std::exchange(has_transit_, false));
    pipeline_.verify_signatures(burst);
    for_each_with_lead(
        burst, [&](const Entry& entry) { pipeline_.prefetch_flow(entry); },
        [&](Entry& entry) {
          pipeline_.advance(entry.time);
          pipeline_.inspect(entry);
        });
  }

  /// At the end of a capture.
  void finish() {
    flush();
    mirror_fragments_.expire(kNever);
    pipeline_.finish();
  }

 private:
  [[gnu::always_inline]] Entry& decode_next(const Frame& frame, Nanos time) {
    Entry& entry = pinned(entries_[count_++]);
    entry.time = time;
    entry.frame = frame;
    entry.kind = decode(frame, ports_, entry.segment);
    if (entry.kind == FrameKind::transit) entry.kind = decode_mirrored(entry.frame, ports_, entry.segment);
    if (entry.kind != FrameKind::transit) {
      pipeline_.locate(entry);
    } else {
      has_transit_ = true;
    }
    return entry;
  }

  [[gnu::noinline]] void add_mirror_fragment(Entry& entry) {
    mirror_fragments_.expire(entry.time);
    const std::optional<Frame> mirrored = mirror_fragments_.add(entry.segment, entry.time);
    if (!mirrored) return;
    --count_;
    decode_next(*mirrored, entry.time);
    flush();
  }

  FlowPipeline& pipeline_;
  const PortSet& ports_;
  Filter* filter_;
  bool has_transit_ = false;
  MirrorFragments mirror_fragments_;
  size_t count_ = 0;
  std::array<Entry, 32> entries_{};
};

}  // namespace bgpsieve
