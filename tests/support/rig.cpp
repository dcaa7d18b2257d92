#include "tests/support/rig.hpp"

#include "dataplane/engine/policy/former_peers.hpp"
namespace bgpsieve::test {
namespace {

void stop_at_broken_invariants() {
  on_broken_invariant = [](const char* what) { throw std::logic_error(std::string("broken: ") + what); };
}

}  // namespace

std::shared_ptr<Policy> make_policy(Mode mode, Profile profile) {
  auto policy = std::make_shared<Policy>();
  policy->mode = mode;
  policy->profile = profile;
  policy->ports.add(kBgpPort);
  if (mode != Mode::monitor) policy->peers = PeerTable({peer_at("192.0.2.1"), peer_at("2001:db8::1")});
  return policy;
}

Peer peer_at(const char* text, PeerRules rules) {
  Peer peer;
  peer.address = {address(text), 128};
  peer.rules = std::move(rules);
  return peer;
}

Decoded::Decoded(Octets octets) : frame(std::move(octets)) {
  static const std::shared_ptr<const Policy> policy = make_policy();
  if (decode({frame}, policy->ports, segment) != FrameKind::segment)
    throw std::runtime_error("a frame is not a BGP segment");
}

Ends::Ends(uint16_t port, const char* client, const char* server, const Octets& tags) {
  const Endpoint from{address(client), port};
  const Endpoint to{address(server), kBgpPort};
  const Octets rest = tags + u16(from.address.is_v4() ? 0x0800 : 0x86dd);
  envelopes = {Envelope(hex("020000000002 020000000001") + rest, from, to, 255, 0xc0),
               Envelope(hex("020000000001 020000000002") + rest, to, from, 255, 0xc0)};
}

TcpFields Ends::fields(unsigned side, uint8_t flags) const {
  return {.seq = next[side],
          .ack = (flags & tcp_flag::ack) != 0 ? next[side ^ 1] : 0,
          .window = window,
          .flags = flags,
          .key = key.empty() ? nullptr : &key};
}

Octets Ends::frame(unsigned side, const TcpFields& tcp, Bytes payload) const {
  const Composer composer(envelopes[side], tcp, payload.size());
  Octets octets(composer.size());
  put(composer.payload(octets).data(), payload);
  composer.finish(octets);
  return octets;
}

Octets Ends::say(unsigned side, Bytes payload, uint8_t flags) {
  Octets octets = frame(side, fields(side, flags), payload);
  next[side] +=
      static_cast<uint32_t>(payload.size()) + ((flags & (tcp_flag::syn | tcp_flag::fin)) != 0 ? 1 : 0);
  return octets;
}

std::vector<std::pair<unsigned, Octets>> Ends::opening(const Octets& client_open, const Octets& server_open) {
  return {{0, say(0, {}, tcp_flag::syn)}, {1, say(1, {}, tcp_flag::syn | tcp_flag::ack)},
          {0, say(0, client_open)},       {1, say(1, server_open + keepalive())},
          {0, say(0, keepalive())},       {1, say(1)}};
}

Rig::Rig(std::shared_ptr<const Policy> chosen, Limits limits, const Kernel& kernel, Prediction prediction)
    : policy(kernel, policies.emplace_back(std::move(chosen))),
      pipeline(policy, recorder, {.limits = limits, .wire = this, .prediction = prediction}) {
  stop_at_broken_invariants();
  pipeline.advance(now);
}

Rig::Rig(std::shared_ptr<const Policy> chosen, Limits limits, Bytes predecessor, Nanos time)
    : journal({1, limits.flows + 1, limits.journal_blocks, 0}),
      policy(choose_kernel(), policies.emplace_back(std::move(chosen))),
      pipeline(
          policy, recorder,
          {.limits = limits, .wire = this, .journal = journal.writer(), .prediction = Prediction::audited}),
      now(time) {
  stop_at_broken_invariants();
  pipeline.advance(now);
  if (predecessor.empty()) return;
  const std::vector<journal::SavedSession> inherited = journal::read(predecessor, 0);
  policy.set(policies.emplace_back(succeeding(inherited, policy.get())));
  for (const journal::SavedSession& saved : inherited) pipeline.restore(saved);
}

JournalMemory::JournalMemory(const journal::Geometry& geometry) : size_(journal::file_size(geometry)) {
  region_.emplace(size_, Paging::on_demand);
  journal::format(octets(), geometry);
  writer_.emplace(octets(), 0);
}

Drop Rig::inspect(const Frame& frame) {
  FlowPipeline::Decoded decoded;
  decoded.frame = frame;
  decoded.kind = decode(frame, policy.get().ports, decoded.segment);
  if (decoded.kind == FrameKind::transit) return std::nullopt;
  pipeline.locate(decoded);
  return pipeline.inspect(decoded);
}

bool Rig::pass(unsigned port, const Octets& frame, uint32_t snapped) {
  Segment segment;
  const FrameKind kind = decode({frame, snapped}, policy.get().ports, segment);
  if (awaits_verdict(true, kind, segment, policy)) return take(port, frame, true, snapped);
  out_[port].push_back(frame);
  take(port, frame, false, snapped);
  return true;
}

bool Rig::take(unsigned port, const Octets& frame, bool waits, uint32_t snapped) {
  inspected_ = waits ? &frame : nullptr;
  inspected_port_ = static_cast<uint16_t>(port);
  inspected_place_ = out_[port].size();
  const Drop drop = inspect({.data = frame, .snapped = snapped, .port = inspected_port_, .has_left = !waits});
  if (std::exchange(inspected_, nullptr) == nullptr || drop) return false;
  out_[port].insert(out_[port].begin() + static_cast<ptrdiff_t>(inspected_place_), frame);
  return true;
}

void Rig::reload(const std::shared_ptr<const Policy>& next) {
  policy.set(policies.emplace_back(succeeding(policy.get(), *next)));
}

void Rig::send(Ends& ends, unsigned side, const Octets& octets, size_t size) {
  for (size_t at = 0; at < octets.size(); at += size)
    pass(side, ends.say(side, at_most(Bytes(octets).subspan(at), size)));
  pass(side ^ 1, ends.say(side ^ 1));
}

void Rig::establish(Ends& ends, const Octets& client_open, const Octets& server_open) {
  for (const auto& [side, frame] : ends.opening(client_open, server_open)) pass(side, frame);
  out_ = {};
}

void Rig::wait(Nanos time, Nanos step) {
  for (const Nanos end = now + time; now < end;) pipeline.advance(now = std::min(end, now + step));
}

uint64_t Rig::uninspected() const {
  uint64_t total = 0;
  for (size_t i = 0; i < kCounters.size(); ++i)
    total += kCounters[i].group == CounterInfo::uninspected ? count(CounterId::at(i)) : 0;
  return total;
}

Names Rig::rules() const {
  Names names;
  for (const Found& one : found) {
    const RuleId rule = one.finding.assessment.strongest().rule;
    names.push_back(rule.is_signature() ? "signature " + std::to_string(rule.index - kRules.size())
                                        : std::string(rule.rule().id));
  }
  return names;
}

bool Rig::on_finding(const Finding& finding, const Attachments& attachments) {
  if (!sink_is_full) found.push_back({finding, copy_of(attachments.message)});
  return !sink_is_full;
}

bool Rig::on_session(const SessionReport& report, const Attachments&) {
  if (!sink_is_full) sessions.push_back(report);
  return !sink_is_full;
}

MutableBytes Rig::prepare(uint16_t port, size_t size) {
  prepared_port_ = port;
  prepared_.assign(size, 0xee);
  return prepared_;
}

ParkedFrame Rig::park() {
  if (inspected_ == nullptr) return {};
  auto copy = std::make_unique<Octets>(*std::exchange(inspected_, nullptr));
  void* handle = copy.get();
  parked_.emplace(handle, std::move(copy));
  return {handle, inspected_port_};
}

void Rig::unpark(ParkedFrame frame, bool goes_on) {
  if (goes_on) {
    out_[frame.port].push_back(*parked_.at(frame.handle));
    if (frame.port == inspected_port_) inspected_place_ = out_[frame.port].size();
  }
  parked_.erase(frame.handle);
}

}  // namespace bgpsieve::test
