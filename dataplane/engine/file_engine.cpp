#include "dataplane/engine/file_engine.hpp"

#include "dataplane/engine/bmp_sieve.hpp"
#include "dataplane/engine/log_pipeline.hpp"

namespace bgpsieve {

struct FileEngine::Pipelines {
  Pipelines(ActivePolicy& policy, Recorder& recorder, const Limits& limits)
      : flows(policy, recorder, {.limits = limits}),
        bmp(policy.get().ports, recorder.counters),
        frames(flows, policy.get().ports, recorder.counters, &bmp),
        logs(policy, recorder) {}

  FlowPipeline flows;
  BmpSieve bmp;
  FrameQueue frames;
  LogPipeline logs;
};

FileEngine::FileEngine(ActivePolicy& policy, Recorder& recorder, const Limits& limits)
    : pipelines_(std::make_unique<Pipelines>(policy, recorder, limits)) {}

FileEngine::~FileEngine() = default;

void FileEngine::add(const Frame& frame, Nanos time) { pipelines_->frames.add(frame, time); }

void FileEngine::let_frames_go() { pipelines_->frames.flush(); }

void FileEngine::end_capture() { pipelines_->frames.finish(); }

void FileEngine::list_sessions(Nanos time) {
  let_frames_go();
  FlowPipeline& flows = pipelines_->flows;
  for (flows.list_sessions(); flows.is_listing();) flows.advance(time += kMillisecond);
}

void FileEngine::add(const LoggedMessage& logged) { pipelines_->logs.inspect(logged); }

void FileEngine::end_logged_session(const Address& one, const Address& other) {
  pipelines_->logs.end_session(one, other);
}

FileNotes FileEngine::end_file() { return {pipelines_->logs.end_file(), pipelines_->bmp.end_file()}; }

void FileEngine::finish() {
  end_capture();
  pipelines_->logs.update_census();
}

}  // namespace bgpsieve
