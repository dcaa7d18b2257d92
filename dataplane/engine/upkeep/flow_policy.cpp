#include "dataplane/engine/upkeep/flow_policy.hpp"

#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/stages/exit_gate.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/track_stage.hpp"

namespace bgpsieve {
namespace {

void apply_key(Flow& flow, const Md5Key* key) {
  const Connection& connection = flow.connection;
  const bool has_new_key = flow.signer.configure(
      key, connection.half(0).sender.key_proven() || connection.half(1).sender.key_proven());
  for (unsigned side = 0; side < 2; ++side) {
    const Sender& sender = connection.half(side).sender;
    if (sender.signing() == Signing::md5 && !sender.key_proven()) flow.doubted[side] = true;
    for (Ledger::Crossing& crossing : flow.ledgers[side].crossings) crossing.predates_key |= has_new_key;
  }
}

void tighten(WorkerState& work, Flow& flow) {
  for (unsigned side = 0; side < 2; ++side) {
    // Monitor may have missed doubted octets, and a forger cannot speak for a guarded peer's receiver.
    Stream& stream = flow.stream(side);
    if (!flow.guarded[side] || flow.guarded[side ^ 1] ||
        stream.acked() - stream.next() - 1 >= Stream::kMaxSpan)
      continue;
    MessageStage(work, flow, side).skip_to(stream.acked());
    stream.note_acked(stream.acked());  // Only now does that confirm the stream.
  }
  flow.connection.tighten();
  flow.framers_started = start_framers(flow, flow, true, work.now);  // That may have anchored a stream.
}

}  // namespace

void apply_policy(WorkerState& work, Flow& flow) {
  const Policy& policy = work.policy.get();
  const bool may_act = policy.mode != Mode::monitor && flow.inline_port;
  SessionSetup setup{.profile = policy.profile, .watched_attributes = work.policy.watched_attributes()};
  const bool was_strict = flow.strict();
  const Peer* keyed = nullptr;
  for (unsigned side = 0; side < 2; ++side) {
    const Address& address = flow.key.ends[side].address;
    const Peer* peer = policy.peers.find(address);
    setup.addresses[side] = address;
    setup.peers[side] = peer != nullptr ? &peer->rules : nullptr;
    const bool guarded = may_act && policy.peers.guards(address, flow.key.ends[side ^ 1].address);
    setup.choices[side] = policy.choices_for(peer);
    flow.modes[side] = policy.mode_for(peer);
    setup.shielded[side] = (guarded && flow.modes[side] == Mode::shield) ||
                           policy.supposed_mode(address, flow.key.ends[side ^ 1].address) == Mode::shield;
    if (flow.guarded[side] && !guarded) ExitGate(work, flow).close(side);
    flow.guarded[side] = guarded;
    if (peer != nullptr && !peer->key.empty() &&
        (keyed == nullptr || peer->address.bits > keyed->address.bits))
      keyed = peer;
  }
  flow.session.configure(setup);
  flow.is_steady = false;
  apply_key(flow, keyed != nullptr ? &keyed->key : nullptr);
  if (was_strict) {  // What they owe may have waited for this key.
    for (Relay& relay : flow.relays) relay.retry_soon(work.now);
  }
  if (flow.strict() && !was_strict) tighten(work, flow);
  for (unsigned side = 0; side < 2 && (flow.strict() || was_strict); ++side)
    ExitGate(work, flow).settle(side);
  flow.was_guarded = flow.was_guarded || flow.strict();
  flow.watched = policy.ports.has(flow.key.ends[0].port) || policy.ports.has(flow.key.ends[1].port);
  flow.configured = setup.peers[0] != nullptr || setup.peers[1] != nullptr;
  flow.generation = work.policy.generation();
  update_rank(work, flow);
}

}  // namespace bgpsieve
