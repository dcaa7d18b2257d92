#include "control/files/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <array>

namespace bgpsieve {
namespace {

std::string from_utf16(std::string encoded) {
  std::string text(2 * encoded.size(), '\0');
  char* in = encoded.data();
  char* out = text.data();
  size_t in_left = encoded.size();
  size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (reinterpret_cast<intptr_t>(converter) != -1) {
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
  }
  if (in_left != 0) throw FileError("it starts like UTF-16, but is not; save it as UTF-8");
  text.resize(text.size() - out_left);
  return text;
}

}  // namespace

std::string read_all(Source& source, size_t most) {
  std::string content;
  std::array<uint8_t, 4096> chunk{};
  while (const size_t count = source.read(chunk)) {
    content.append(chunk.data(), chunk.data() + count);
    if (content.size() > most) throw FileError(fmt::format("it has more than {} octets", most));
  }
  return content;
}

std::string as_plain_text(std::string raw) {
  if (raw.starts_with("\xff\xfe") || raw.starts_with("\xfe\xff")) raw = from_utf16(std::move(raw));
  std::string text;
  for (size_t at = raw.starts_with("\xef\xbb\xbf") ? 3 : 0; at < raw.size(); ++at) {
    if (raw[at] != '\r' || raw[at + 1] != '\n') text += raw[at] == '\r' ? '\n' : raw[at];
  }
  return text;
}

std::string read_file(const std::string& path, size_t most) {
  try {
    FileSource source(path);
    return read_all(source, most);
  } catch (const FileError& error) {
    throw std::runtime_error(fmt::format("{}: {}", path, error.what()));
  }
}

std::string read_text_file(const std::string& path, size_t most) {
  try {
    return as_plain_text(read_file(path, most));
  } catch (const FileError& error) {
    throw std::runtime_error(fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace bgpsieve
