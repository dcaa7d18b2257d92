#include "tests/sim/box.hpp"

#include "tests/support/properties.hpp"

namespace bgpsieve::sim {
namespace {

constexpr Nanos kBypassGrace = 5 * kSecond;
constexpr Nanos kDrainPatience = 4 * kSecond;
constexpr size_t kWaitingRoomSize = 1 << 20;

/// Mapping new memory for each inspector would take longer than its whole simulation.
Attachment& the_attachment() {
  static Attachment attachment(1, KeyedHash(), (1U << test::Rig::kPorts) - 1);
  return attachment;
}

Attachment& fresh_attachment() {
  Attachment& attachment = the_attachment();
  attachment.reloaded = false;
  SharedLane& memory = attachment.area.lanes()[0];
  memory.epoch = memory.epoch_seen = 0;
  memory.heartbeat = 0;
  for (FrameRing* ring : {&memory.to_inspector, &memory.from_inspector}) ring->written = ring->finished = 0;
  Attachment::Lane& lane = attachment.lanes[0];
  lane.backlog.remove_finished(lane.writer.written(), [](const Backlog::Item&) {});
  lane.writer = RingWriter(memory.to_inspector);
  lane.reader = RingReader(memory.from_inspector);
  lane.heartbeat = 0;
  return attachment;
}

}  // namespace

Octets notification_for_fatal() { return test::message(type::notification, test::hex("030a")); }

Box::Box(const Schedule& schedule, Mode mode, Nanos now)
    : schedule_(schedule), mode_(mode), key_(schedule.hosts()[kPeer].key), now_(now) {
  if (schedule.behind_bypass) broker_.emplace(static_cast<Wire&>(*this), kBypassGrace, now, kWaitingRoomSize);
  diversion_.ports.add(kBgpPort);
  start({});
}

Box::~Box() { journal::after_each_store = nullptr; }

std::shared_ptr<Policy> Box::policy() const {
  std::shared_ptr<Policy> policy = test::make_policy(mode_);
  Peer entry;
  entry.address = {schedule_.hosts()[kPeer].endpoint.address, 128};
  entry.key = key_;
  policy->peers = PeerTable({entry});
  return policy;
}

void Box::start(Bytes journal) {
  rig_ = std::make_unique<test::Rig>(policy(), schedule_.limits(), journal, now_);
  mode_in_force_ = mode_;
  divert();
  if (!broker_) return;
  rig_->pipeline.stand_behind_bypass();
  Attachment& attachment = fresh_attachment();
  lane_.emplace(attachment.area.lanes()[0]);
  broker_->attach(&attachment, now_);
}

void Box::end(const Octets& journal) {
  for (size_t i = 0; i < kCounters.size(); ++i) earlier_counts_[i] += rig_->count(CounterId::at(i));
  broker_->attach(nullptr, now_);
  lane_.reset();
  // The dead process stays as the keeper of the journal that it has left.
  put(rig_->journal.octets().data(), journal);
  down_until_ = now_ + downtime_ + kMillisecond;
  drain_ends_ = kNever;
  crash_.reset();
}

void Box::reload(Mode mode, const Md5Key& key) {
  mode_ = mode;
  key_ = key;
  if (broker_ && !lane_) return;
  mode_in_force_ = mode;
  rig_->reload(policy());
  if (broker_) the_attachment().reloaded = true;
  divert();
}

void Box::divert() {
  const Policy& policy = rig_->policy.get();
  diversion_.guarded = {policy.mode != Mode::monitor ? policy.peers : PeerTable(), policy.former};
}

void Box::plan_crash(size_t stores, Nanos downtime) {
  if (is_restarting() || !lane_) return;
  crash_ = {stores, now_ + kLatestCrash, {}};
  downtime_ = downtime;
  crashing_ = this;
  journal::after_each_store = [] {
    std::optional<Crash>& crash = crashing_->crash_;
    if (crash && crash->stores_left != 0 && --crash->stores_left == 0)
      crash->journal = test::copy_of(crashing_->rig_->journal.octets());
  };
}

void Box::upgrade(Nanos downtime) {
  if (is_restarting() || !lane_) return;
  downtime_ = downtime;
  drain_ends_ = now_ + kDrainPatience;
  rig_->pipeline.start_draining();
}

void Box::receive(unsigned port, const Octets& frame) {
  if (!broker_) {
    rig_->pass(port, frame);
    return send_verdicts();
  }
  Segment segment;
  const FrameKind kind = decode({frame}, diversion_.ports, segment);
  const bool waits = awaits_verdict(true, kind, segment, diversion_);
  broker_->take({.size = static_cast<uint32_t>(frame.size()), .port = port, .awaits_verdict = waits}, 1,
                frame, kind != FrameKind::segment || segment.size() != 0, now_);
  if (!waits) sent_.push_back({port, frame});
}

void Box::run(Nanos now) {
  now_ = now;
  if (broker_ && !lane_ && !is_down()) start(test::copy_of(rig_->journal.octets()));
  for (bool busy = true; busy;) {
    busy = broker_ && broker_->serve(now) != 0;
    if (!broker_ || lane_) busy = work() || busy;
  }
}

/// One round of a worker. True if it had frames.
bool Box::work() {
  rig_->wait(now_ - rig_->now, kNever / 2);
  const auto take = [&](const FrameLabel& label, Bytes octets) {
    rig_->take(label.port, test::copy_of(octets), label.awaits_verdict != 0);
    return true;
  };
  const bool had_frames = lane_ && lane_->receive(Broker::kInspectorBurst, take) != 0;
  answer_findings();
  if (crash_ && (!crash_->journal.empty() || now_ >= crash_->by)) {  // With all that it was about to send.
    end(crash_->journal.empty() ? test::copy_of(rig_->journal.octets()) : Octets(crash_->journal));
    return true;
  }
  const bool stops = drain_ends_ != kNever && (now_ >= drain_ends_ || rig_->pipeline.drained());
  if (stops) rig_->pipeline.finish();
  const bool had_verdicts = rig_->has_sent();
  send_verdicts();
  if (lane_) lane_->finish();
  if (stops) {
    answer_findings();
    end(test::copy_of(rig_->journal.octets()));
  }
  return had_frames || had_verdicts;
}

/// The control thread's part.
void Box::answer_findings() {
  for (const test::Rig::Found& found : std::exchange(rig_->found, {})) {
    findings_.push_back(found);
    if (found.finding.action == Action::blocked)
      rig_->pipeline.end_session(found.finding.session, found.finding.side, notification_for_fatal());
  }
}

void Box::send_verdicts() {
  for (uint16_t port = 0; port < test::Rig::kPorts; ++port) {
    for (Octets& frame : rig_->take_from(port)) {
      if (lane_) {
        put(lane_->append(port, static_cast<uint32_t>(frame.size())).data(), frame);
      } else {
        sent_.push_back({port, std::move(frame)});
      }
    }
  }
  if (lane_) lane_->publish();
}

MutableBytes Box::prepare(uint16_t port, size_t size) {
  prepared_ = {port, Octets(size)};
  return prepared_.frame;
}

void Box::finish() {
  rig_->pipeline.finish();
  test::require(rig_->count("buffers_in_use") + rig_->parked() == 0, "every buffer is returned");
}

}  // namespace bgpsieve::sim
