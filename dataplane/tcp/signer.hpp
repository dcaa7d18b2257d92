// All that the engine knows of how a connection is signed. Only TCP-MD5 can be verified and made; another
// kind of signature needs no change outside this class, but for its option in the Composer.
#pragma once

#include "dataplane/packet/compose.hpp"

namespace bgpsieve {

/// While a key is being changed it has both: the configuration and the two routers never change at the same
/// moment.
class Signer {
 public:
  /// `key` is null if none is configured. `keep_old`: the key in use has verified a segment, and stays until
  /// both ends use the new one. True if the key is a new one.
  bool configure(const Md5Key* key, bool keep_old);

  /// Whether a key is configured for this kind of signature.
  bool can_verify(Signing signing) const { return signing == Signing::md5 && is_configured_; }
  /// What verify() will try first.
  const Md5Key& key_in_use() const { return key(false); }
  /// The key that verifies the segment is in use from then on.
  bool verify(const Segment& segment, unsigned side);

  /// Has a segment with these fields signed, with the key in use or the `spare`. False if it cannot be.
  bool sign(Signing signing, bool spare, TcpFields& fields) const;
  bool has_spare(Signing signing) const { return signing == Signing::md5 && !old_.empty(); }

 private:
  const Md5Key& key(bool spare) const { return uses_old_ != spare && !old_.empty() ? old_ : configured_; }

  bool is_configured_ = false;
  bool uses_old_ = false;
  std::array<bool, 2> has_switched_{};
  Md5Key configured_;  ///< It stays when it leaves the configuration, for what is still owed.
  Md5Key old_;
};

}  // namespace bgpsieve
