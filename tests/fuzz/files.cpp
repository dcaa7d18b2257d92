// The readers of pcap, pcapng and MRT, and the decompressors.
#include "control/files/records.hpp"
#include "dataplane/engine/bmp_sieve.hpp"
#include "dataplane/engine/frame_queue.hpp"
#include "dataplane/engine/log_pipeline.hpp"
#include "tests/support/rig.hpp"

namespace {

using namespace bgpsieve;

/// Gives its octets a few at a time, as a pipe may.
class MemorySource final : public Source {
 public:
  explicit MemorySource(Bytes octets) : rest_(octets) {}

  size_t read(MutableBytes to) override {
    const Bytes part = at_most(rest_, std::min<size_t>(to.size(), 397));
    put(to.data(), part);
    rest_ = rest_.subspan(part.size());
    return part.size();
  }

 private:
  Bytes rest_;
};

class Feeder final : public RecordSink {
 public:
  explicit Feeder(test::Rig& rig)
      : bmp_(rig.policy.get().ports, rig.recorder.counters),
        frames_(rig.pipeline, rig.policy.get().ports, rig.recorder.counters, &bmp_),
        logs_(rig.policy, rig.recorder) {}

  void end_file() { logs_.end_file(); }

 private:
  void on_frame(const Frame& frame, Nanos time) override {
    count();
    frames_.add(frame, time);
  }
  void let_frames_go() override { frames_.flush(); }
  void on_logged(const LoggedMessage& logged) override {
    count();
    logs_.inspect(logged);
  }
  void on_skipped(const Skipped&) override { count(); }
  void count() {
    if (++records_ > 2000) throw FileError("enough of a file that expands");
  }

  BmpSieve bmp_;
  FrameQueue frames_;
  LogPipeline logs_;
  size_t records_ = 0;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static test::Rig rig(
      test::make_policy(),
      {.flows = 16, .stream_pages = 16, .message_buffers = 4, .extended_message_buffers = 2});
  MemorySource source({data, size});
  Feeder feeder(rig);
  try {
    read_records(source, feeder);
  } catch (const FileError&) {  // The one way in which a file may fail.
  }
  feeder.end_file();
  rig.pipeline.finish();
  rig.found.clear();
  rig.sessions.clear();
  return 0;
}
