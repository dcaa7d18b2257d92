#pragma once

#include <array>

#include "dataplane/base/memory.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {

/// A worker's room for messages that do not fit their MessageBuffer's own.
class MessagePools {
 public:
  MessagePools(size_t standard, size_t extended, Paging paging)
      : standard_(kMaxMessageSize, standard, paging),
        extended_(kMaxExtendedMessageSize + 1, extended, paging) {}

  BlockPool& for_size(size_t size) { return size <= kMaxMessageSize ? standard_ : extended_; }
  size_t in_use() const { return standard_.in_use() + extended_.in_use(); }

 private:
  BlockPool standard_;
  BlockPool extended_;
};

/// Holds one message. Nearly all fit in place; a larger one borrows a block until clear().
class MessageBuffer {
 public:
  static constexpr size_t kOwnSize = 240;

  Bytes bytes() const { return {block_ != nullptr ? block_ : own_.data(), size_}; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  /// Makes room for a message of `size`, once per message. False if no block is free.
  bool reserve(size_t size, MessagePools& pools, Priority priority) {
    if (size <= kOwnSize || block_ != nullptr) return true;
    block_ = pools.for_size(size).take(priority);
    if (block_ == nullptr) return false;
    reserved_ = static_cast<uint16_t>(size);
    std::memcpy(block_, own_.data(), size_);
    return true;
  }

  void append(Bytes octets) {
    put((block_ != nullptr ? block_ : own_.data()) + size_, octets);
    size_ += static_cast<uint16_t>(octets.size());
  }

  bool assign(Bytes message, MessagePools& pools, Priority priority) {
    clear(pools);
    if (!reserve(message.size(), pools, priority)) return false;
    append(message);
    return true;
  }

  /// Only while no block is borrowed.
  void drop_front(size_t size) {
    size_ -= static_cast<uint16_t>(size);
    std::memmove(own_.data(), own_.data() + size, size_);
  }

  void clear(MessagePools& pools) {
    if (block_ != nullptr) pools.for_size(reserved_).give(block_);
    block_ = nullptr;
    size_ = 0;
  }

 private:
  uint8_t* block_ = nullptr;
  uint16_t size_ = 0;
  uint16_t reserved_ = 0;
  std::array<uint8_t, kOwnSize> own_;
};

}  // namespace bgpsieve
