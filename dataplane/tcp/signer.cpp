#include "dataplane/tcp/signer.hpp"

namespace bgpsieve {

bool Signer::configure(const Md5Key* wanted, bool keep_old) {
  is_configured_ = wanted != nullptr;
  if (wanted == nullptr || *wanted == configured_) return false;
  old_ = keep_old && *wanted != key(false) ? key(false) : Md5Key();
  configured_ = *wanted;
  uses_old_ = !old_.empty();
  has_switched_ = {};
  return true;
}

[[gnu::noinline]] bool Signer::verify(const Segment& segment, unsigned side) {
  if (!key(false).verifies(segment)) {
    if (old_.empty() || !key(true).verifies(segment)) return false;
    uses_old_ = !uses_old_;
  }
  has_switched_[side] = !uses_old_;
  if (!old_.empty() && has_switched_[0] && has_switched_[1]) old_ = {};
  return true;
}

bool Signer::sign(Signing signing, bool spare, TcpFields& fields) const {
  fields.key = signing == Signing::md5 ? &key(spare) : nullptr;
  return signing == Signing::none || (signing == Signing::md5 && !fields.key->empty());
}

}  // namespace bgpsieve
