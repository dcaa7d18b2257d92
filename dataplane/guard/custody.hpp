// Where a relayed stream's octets stand, beyond what the stream itself knows.
//
//     acked           sent         released          next        highest
//       |  in flight   |   parked    |  waits for a   |  behind a  |
//       |              |             |  verdict       |  hole      |
//
// Octets are owed if only the inspector can deliver them as they must be: it has acknowledged them in the
// receiver's name, or rewritten them. Each position moves only by the call that is named for it.
#pragma once

#include "dataplane/tcp/stream.hpp"

namespace bgpsieve {

class Custody {
 public:
  /// What left before the relay took hold may be a forger's.
  bool has_tested(const Stream& stream, uint64_t offset) const {
    return offset >= tested_from_ && stream.is_senders(offset);
  }
  /// What lies before it has been judged, or is past helping, and may go to the receiver.
  uint64_t released() const { return released_; }
  /// What lies before it was acknowledged to the sender, which will not send it again.
  uint64_t proxy_acked() const { return proxy_acked_; }
  /// The end of the last rewrite. Before it, the sender's copy may not be the receiver's.
  uint64_t rewritten_end() const { return rewritten_end_; }
  /// From here on none of the sender's octets go, or zero.
  uint64_t cut() const { return cut_; }
  uint64_t owed_end() const { return cut_ != 0 ? released_ : std::max(proxy_acked_, rewritten_end_); }

  /// As a predecessor left them.
  void resume(const Stream& stream, uint64_t proxy_acked, uint64_t rewritten_end) {
    invariant(proxy_acked <= stream.next() && rewritten_end <= stream.sent(),
              "only what a stream has can be owed");
    released_ = stream.sent();
    proxy_acked_ = proxy_acked;
    rewritten_end_ = rewritten_end;
  }
  void take_hold(const Stream& stream) {
    release(stream.sent());
    tested_from_ = stream.sent();
  }
  /// With its stream, while the relay settles.
  void rewind(uint64_t offset) {
    invariant(offset >= owed_end(), "what is owed stays released");
    released_ = std::min(released_, offset);
  }
  void release(uint64_t end) { released_ = std::max(released_, end); }
  void note_sent(Stream& stream, uint64_t end) const {
    invariant(end <= released_, "nothing is sent before it is released");
    stream.note_sent(end);
  }
  /// The receiver has these octets, or may have, without the relay's doing.
  void note_passed(Stream& stream, uint64_t end) {
    release(end);
    stream.note_sent(end);
  }
  /// Only once all before has been delivered, so that it is never more than part of one message.
  void note_proxy_acked(const Stream& stream, uint64_t end) {
    invariant(stream.acked() == released_ && end <= stream.next(),
              "only held octets are acknowledged by proxy");
    proxy_acked_ = std::max(proxy_acked_, end);
  }
  void note_rewritten(uint64_t end) {
    invariant(end > released_ && end >= rewritten_end_, "rewrites come in order, and before their release");
    rewritten_end_ = end;
  }
  void cut_at(uint64_t offset) { cut_ = released_ = std::max(released_, offset); }
  /// After a cut: the inspector's own octets, or its FIN.
  void append(size_t size) {
    invariant(cut_ != 0, "the inspector speaks only on a stream that it has cut");
    released_ += size;
  }

 private:
  uint64_t tested_from_ = 0;
  uint64_t released_ = 0;
  uint64_t proxy_acked_ = 0;
  uint64_t rewritten_end_ = 0;
  uint64_t cut_ = 0;
};

}  // namespace bgpsieve
