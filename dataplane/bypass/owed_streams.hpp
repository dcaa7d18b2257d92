// The streams of which only an inspector can deliver the next octets as they must be: a rewrite, or the start
// of a message that it has acknowledged. The sender's own octets must not follow those by any other hand,
// since half a rewrite and half its original may be fatal where the original was not.
#pragma once

#include <memory>

#include "dataplane/base/keyed_hash.hpp"
#include "dataplane/guard/frame_outlet.hpp"
#include "dataplane/packet/decode.hpp"

namespace bgpsieve {

class OwedStreams {
 public:
  enum class Frames : uint8_t {
    free,
    bare,     ///< Of an owed stream, but without any of its octets.
    payload,  ///< It must not pass.
  };
  /// Who would forward a frame.
  enum class Hand : uint8_t { bypass, inspector };

  static size_t memory_size() { return sizeof(Table); }
  /// It carries on with the table in `memory`, if that has one. Without memory it has its own.
  explicit OwedStreams(MutableBytes memory);

  size_t size() const { return size_; }
  /// Those that the present inspector has not noted, and so knows nothing of.
  size_t orphans() const { return orphans_; }
  void note(const OwedNote& note);
  void note_new_inspector();
  void clear();
  /// The frame may also show that a stream is owed nothing more.
  Frames read(Bytes frame, Hand hand);

 private:
  /// Twice what an inspector's default table holds. In a full bucket, one stream gives way.
  static constexpr size_t kBuckets = 2048, kPlaces = 16;
  static constexpr uint64_t kFormat = 0x3120'6465'776f'7362;

  struct Stream {
    uint64_t key = 0;  ///< Zero for a free place.
    uint32_t end = 0;
    uint32_t is_orphan = 0;
  };
  struct Table {
    uint64_t format = kFormat;
    KeyedHash hash;
    std::array<std::array<Stream, kPlaces>, kBuckets> buckets{};
  };

  uint64_t key_of(const Endpoint& from, const Endpoint& to) const;
  std::span<Stream> bucket_of(uint64_t key) { return table_->buckets[(key >> 32) % kBuckets]; }
  Stream* find(uint64_t key);
  void remove(Stream* stream);
  void adopt_all();

  std::unique_ptr<Table> own_;
  Table* table_ = nullptr;
  size_t size_ = 0;
  size_t orphans_ = 0;
};

}  // namespace bgpsieve
