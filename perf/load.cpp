#include <map>

#include "control/files/records.hpp"
#include "dataplane/engine/frame_queue.hpp"
#include "dataplane/engine/log_pipeline.hpp"
#include "perf/workload.hpp"

namespace bgpsieve::perf {
namespace {

/// A signature that matches every UPDATE makes the engine hand over each one, with its context.
std::shared_ptr<const Policy> match_every_update() {
  auto policy = std::make_shared<Policy>();
  policy->ports.add(kBgpPort);
  policy->signatures = std::make_shared<Signatures>(
      std::vector<Signature>{{.rule = RuleId::at(kRules.size()), .pattern = R"(^\xff{16}..\x02)"}});
  return policy;
}

class Collector final : public RecordSink, public ReportSink {
 public:
  Workload collect(const std::string& path) {
    FileSource file(path);
    read_records(file, *this);
    frames_.finish();
    logs_.end_file();
    Workload workload;
    for (auto& [key, feed] : feeds_) workload.feeds.push_back(std::move(feed));
    return workload;
  }

 private:
  void on_frame(const Frame& frame, Nanos time) override { frames_.add(frame, time); }
  void let_frames_go() override { frames_.flush(); }
  void on_logged(const LoggedMessage& logged) override { logs_.inspect(logged); }
  void on_skipped(const Skipped&) override {}
  bool on_session(const SessionReport&, const Attachments&) override { return true; }

  bool on_finding(const Finding& finding, const Attachments& attachments) override {
    const Bytes message = attachments.message;
    if (message.size() < kMinUpdateSize || !is_marker(message.data()) || type_of(message) != type::update ||
        length_of(message) != message.size())
      return true;
    const Reading& reading = finding.assessment.reading;
    Feed& feed = feeds_[{finding.source.address, finding.source.port, finding.destination.port,
                         reading.four_octet_as, reading.add_path}];
    feed.context.four_octet_as = known(reading.four_octet_as);
    feed.context.add_path_known = kAllFamilies;
    feed.context.add_path = reading.add_path;
    feed.context.relation =
        finding.context.relation == Relation::internal ? Relation::internal : Relation::external;
    feed.stream.insert(feed.stream.end(), message.begin(), message.end());
    return true;
  }

  WorkerPolicy policy_{match_every_update()};
  ActivePolicy active_{choose_kernel(), policy_};
  Recorder recorder_{*this};
  FlowPipeline packets_{active_, recorder_, {}};
  FrameQueue frames_{packets_, active_.get().ports, recorder_.counters};
  LogPipeline logs_{active_, recorder_};
  std::map<std::tuple<Address, uint16_t, uint16_t, bool, FamilySet>, Feed> feeds_;
};

}  // namespace

Workload load_workload(const std::string& path, size_t updates) {
  Workload once = std::make_unique<Collector>()->collect(path);
  once.settle();
  if (once.messages == 0) throw std::runtime_error(path + " holds no UPDATE");
  // Copies are sessions of their own, up to a number that the flow table holds; past it, the sessions grow
  // longer.
  constexpr size_t kMostSessions = 1200;
  const size_t copies = (updates + once.messages - 1) / once.messages;
  const size_t sessions =
      std::clamp<size_t>(kMostSessions / once.feeds.size(), 1, copies) * once.feeds.size();
  Workload workload;
  for (size_t i = 0; i < copies * once.feeds.size(); ++i) {
    const Feed& feed = once.feeds[i % once.feeds.size()];
    if (i < sessions) workload.feeds.push_back({feed.context, {}});
    Octets& stream = workload.feeds[i % sessions].stream;
    stream.insert(stream.end(), feed.stream.begin(), feed.stream.end());
  }
  workload.settle();
  return workload;
}

}  // namespace bgpsieve::perf
