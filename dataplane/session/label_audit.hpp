// An MRT record's subtype says how its message is encoded (RFC 6396 4.4, RFC 8050 3), and some collectors
// write the wrong one. A faulty message may by chance fit another encoding, but a wrong label shows in each
// message that can show it. So one that speaks against the label only raises a doubt, and one that speaks for
// it ends the doubt.
#pragma once

#include <array>

#include "dataplane/bgp/family.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {

/// The families that have path identifiers, and kFourOctetAs.
using Encoding = uint32_t;
inline constexpr size_t kEncodingBits = kFamilies.size() + 1;
inline constexpr Encoding kFourOctetAs = 1U << kFamilies.size();

/// What a record says of its message.
struct Label {
  Encoding encoding = 0;
  Encoding proved = 0;  ///< The bits in which it is beyond doubt, as where the OPENs say the same.
  uint32_t sender_as = 0;
};

/// Tests the labels of one sender's UPDATEs, for one session.
class LabelAudit {
 public:
  /// The bits of this label that have been found wrong.
  Encoding wrong_in(Encoding label) const { return (~label & wrong_[0]) | (label & wrong_[1]); }
  /// Of those that labels have as `set`, or else as clear.
  Encoding wrong_bits(bool set) const { return wrong_[set ? 1 : 0]; }

  /// Until it ends, no UPDATE of this sender can be judged.
  bool has_doubt() const { return (doubted_[0] | doubted_[1]) != 0; }
  /// Whether it must also weigh an UPDATE that is clean as labelled.
  bool wants_clean_updates() const { return has_doubt() || weighed_ < kFirstUpdates; }

  void weigh(const UpdateFields& update, const Label& label);
  /// Ends every doubt by what there is, since no more is to come.
  void settle();
  /// Ends every doubt, and leaves the reading as it was.
  void dismiss_doubts();

 private:
  /// These show a right label to be so, before a faulty message can raise a doubt.
  static constexpr uint8_t kFirstUpdates = 8;
  /// One message weighs up to 2. This overturns a label that nothing has spoken for, once no more is to come.
  static constexpr uint8_t kLikely = 2;
  /// This overturns any at once.
  static constexpr uint8_t kCertain = 16;

  void vote(size_t bit, const Label& label, int for_set);
  void decide(size_t value, size_t bit, bool overturns);

  // Each by the value that the label has, since a sender's records may differ in that.
  std::array<Encoding, 2> wrong_{};
  std::array<Encoding, 2> confirmed_{};
  std::array<Encoding, 2> doubted_{};
  uint8_t weighed_ = 0;
  std::array<std::array<uint8_t, kEncodingBits>, 2> doubts_{};
};

}  // namespace bgpsieve
