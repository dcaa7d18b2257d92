#pragma once

#include <random>

#include "dataplane/base/address.hpp"

namespace bgpsieve {

/// A multiply-and-fold hash under a key drawn at start, so that senders cannot aim at one bucket.
class KeyedHash {
 public:
  KeyedHash() {
    thread_local std::random_device entropy;
    for (uint64_t& word : key_) word = uint64_t{entropy()} << 32 | entropy();
  }

  uint64_t operator()(const Address& first, const Address& second, uint64_t extra) const {
    return mix(mix(first.high() ^ key_[0], first.low() ^ key_[1]) ^ extra,
               mix(second.high() ^ key_[2], second.low() ^ key_[3]) ^ key_[4]);
  }

  uint64_t operator()(const Endpoint& end) const {
    return mix((end.address.high() ^ key_[0]) + end.port * key_[2], end.address.low() ^ key_[1]);
  }

  /// For a value of many parts: the hash of those so far, and of one more.
  uint64_t fold(uint64_t so_far, uint64_t word) const { return mix(so_far ^ key_[0], word ^ key_[1]); }

  uint64_t fold(uint64_t so_far, Bytes octets) const {
    constexpr size_t kWord = sizeof(uint64_t);
    uint64_t last = octets.size();
    for (; octets.size() >= kWord; octets = octets.subspan(kWord))
      so_far = fold(so_far, load<uint64_t>(octets.data()));
    for (const uint8_t octet : octets) last = last << 8 | octet;
    return fold(so_far, last);
  }

 private:
  static uint64_t mix(uint64_t one, uint64_t other) {
    // GCC 12 passes a 128-bit product through the stack.
    asm("mulq %1" : "+a"(one), "+d"(other) : : "cc");
    return one ^ other;
  }

  std::array<uint64_t, 5> key_{};
};

}  // namespace bgpsieve
