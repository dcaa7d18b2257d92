// Where a file's octets come from: the file itself, or a decompressor over it.
#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <string>

#include "control/files/descriptor.hpp"
#include "dataplane/base/bytes.hpp"

namespace bgpsieve {

/// A file that cannot be read on. What came before the fault has been delivered.
class FileError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Source {
 public:
  virtual ~Source() = default;
  /// Reads at least one octet, or none at the end. Throws FileError.
  virtual size_t read(MutableBytes to) = 0;
};

struct FileProgress {
  uint64_t position = 0;
  uint64_t size = 0;  ///< Zero for a pipe.
};

class File : public Source {
 public:
  virtual FileProgress progress() const = 0;
};

class FileSource final : public File {
 public:
  /// `-` is standard input.
  explicit FileSource(const std::string& path);

  size_t read(MutableBytes to) override;
  FileProgress progress() const override { return {position_, size_}; }

 private:
  Descriptor file_;
  uint64_t position_ = 0;
  uint64_t size_ = 0;
};

/// Reads a source record by record, through a buffer that grows only to the largest record.
class Input {
 public:
  explicit Input(Source& source) : source_(source) {}

  /// The next `size` octets, or fewer at the end. The view lasts until the buffer is refilled.
  Bytes peek(size_t size) {
    if (end_ - start_ < size) fill(size);
    return {buffer_.get() + start_, std::min(size, end_ - start_)};
  }
  /// False if the source ends first.
  bool skip(uint64_t size);
  uint64_t offset() const { return offset_; }
  /// How many octets peek() can give without reading.
  size_t buffered() const { return end_ - start_; }

  std::function<void()> before_refill = [] {};

 private:
  void fill(size_t size);

  Source& source_;
  std::unique_ptr<uint8_t[]> buffer_;  // NOLINT(modernize-avoid-c-arrays): a vector would clear it.
  size_t capacity_ = 0;
  size_t start_ = 0;
  size_t end_ = 0;
  uint64_t offset_ = 0;
};

}  // namespace bgpsieve
