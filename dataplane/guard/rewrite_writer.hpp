#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {

inline constexpr size_t kSmallestAttribute = 3;
/// The longest attribute value that needs no Extended Length.
inline constexpr size_t kLongestShortValue = 255;

/// Appends within a fixed buffer. What does not fit it, or its own field, is dropped, and fails the writer.
class RewriteWriter {
 public:
  explicit RewriteWriter(MutableBytes buffer) : buffer_(buffer) {}

  void add(Bytes octets) {
    if (const MutableBytes place = take(octets.size()); !place.empty()) put(place.data(), octets);
  }
  void add8(size_t value) {
    failed_ = failed_ || value > UINT8_MAX;
    add(std::array{static_cast<uint8_t>(value)});
  }
  void add16(size_t value) {
    add8(value >> 8);
    add8(value & 0xff);
  }
  void add_attribute_header(uint8_t flags, uint8_t code, size_t length, bool extended) {
    add8(extended ? flags | flag::extended_length : flags);
    add8(code);
    extended ? add16(length) : add8(length);
  }
  void add_header(size_t length, uint8_t message_type) {
    failed_ = failed_ || length > kMaxExtendedMessageSize;
    std::array<uint8_t, kHeaderSize> header{};
    put_header(header.data(), length, message_type);
    add(header);
  }
  /// A zeroed optional non-transitive attribute of an unknown type, which a receiver ignores (RFC 4271 5).
  void add_padding(size_t size, uint8_t code) {
    const bool extended = size > kSmallestAttribute + kLongestShortValue;
    const size_t header = kSmallestAttribute + (extended ? 1 : 0);
    const size_t length = size - std::min(size, header);
    failed_ = failed_ || size < header;
    add_attribute_header(flag::optional, code, length, extended);
    std::ranges::fill(take(length), 0);
  }

  size_t size() const { return size_; }
  size_t room() const { return buffer_.size() - size_; }
  bool filled() const { return !failed_ && room() == 0; }

 private:
  /// Every write gets its place here. Empty once the writer has failed.
  MutableBytes take(size_t size) {
    failed_ = failed_ || size > room();
    if (failed_) return {};
    return buffer_.subspan(std::exchange(size_, size_ + size), size);
  }

  MutableBytes buffer_;
  size_t size_ = 0;
  bool failed_ = false;
};

}  // namespace bgpsieve
