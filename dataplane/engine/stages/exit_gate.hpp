// Every payload of a guarded stream leaves through this gate, and it alone reports `guard.unjudged`. It does
// so for three kinds of octets, whatever has brought them about: those that the framer has passed over, those
// that leave and differ from the judged ones, and those that leave ahead of the stream and are never judged.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

class ExitGate final : public Exit {
 public:
  ExitGate(WorkerState& work, Flow& flow) : work_(work), flow_(flow) {}

  /// An original never follows its rewrite, since half of each may be fatal where the original was not.
  bool lets_out(unsigned side, const Departure& departure) override {
    if (departure.origin != Departure::stream) return lets_out_copy(side, departure, true);
    const Relay& relay = flow_.relays[side];
    const bool is_released =
        !relay.holding() || departure.offset + departure.size <= relay.custody().released();
    invariant(is_released, "no octet of a held stream leaves before its release");
    return is_released;
  }
  /// For a payload that did not wait for its verdict.
  void note_left(unsigned side, const Departure& departure) {
    if (departure.origin != Departure::stream) lets_out_copy(side, departure, false);
  }

  void note_judged(unsigned side, uint64_t offset, uint64_t end) {
    Ledger& ledger = flow_.ledgers[side];
    if (offset > ledger.accounted_end) [[unlikely]]
      note_passed_over(side, offset);
    ledger.accounted_end = std::max(ledger.accounted_end, end);
  }
  /// All before `end` that has not been judged never will be.
  void note_passed_over(unsigned side, uint64_t end, Restraint why = Restraint::none);
  /// What the sender says that it has sent may have reached the receiver by another way.
  void note_claimed(unsigned side);
  /// The receiver says that it has octets of which the stream knows nothing, however they came to it.
  void note_doubted_ack(unsigned side, uint32_t ack);
  /// Two copies of these octets have left that differ, and nothing shows which the receiver took.
  void note_rivals(unsigned side, uint64_t from, uint64_t to);
  /// The message is rewritten or blocked, which is in vain if the receiver has it already.
  void note_repair(unsigned side, uint64_t offset, uint64_t end);

  /// After every event. A stream that a relay holds has nothing to settle, as a rule.
  void settle(unsigned side) {
    const Ledger& ledger = flow_.ledgers[side];
    if (!flow_.stream(side).relayed() || ledger.has_crossings ||
        flow_.framers[side].done_end() > ledger.accounted_end)
      settle_account(side);
  }
  /// The stream is no longer guarded, or is given up.
  void close(unsigned side);
  /// It is joined anew at `offset`, so what was made of the octets from there on does not count.
  void reopen(unsigned side, uint64_t offset);
  /// Whether octets that the receiver may have, behind a hole or not yet acknowledged, could be mixed with a
  /// rewrite.
  bool has_recent_crossing(unsigned side) const;

  /// For a segment whose flow has found no room in the table.
  static void note_untracked(WorkerState& work, const Frame& frame, const Segment& segment);

 private:
  bool lets_out_copy(unsigned side, const Departure& departure, bool can_refuse);
  void settle_account(unsigned side);
  void settle_crossing(unsigned side, Ledger::Crossing& crossing);
  bool is_within_reach(unsigned side, const Ledger::Crossing& crossing) const;
  void keep_for_comparison(unsigned side);
  void report(unsigned side, uint64_t from, uint64_t to, Restraint why = Restraint::none);

  WorkerState& work_;
  Flow& flow_;
};

}  // namespace bgpsieve
