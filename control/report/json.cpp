#include "control/report/json.hpp"

#include <charconv>
#include <cstring>
#include <limits>

namespace bgpsieve {
namespace {

bool needs_escapes(std::string_view text) {
  static constexpr std::array<uint8_t, 256> kNeeds = [] {
    std::array<uint8_t, 256> needs{};
    for (size_t one = 0; one < needs.size(); ++one)
      needs[one] = one < ' ' || one > '~' || one == '"' || one == '\\' ? 1 : 0;
    return needs;
  }();
  unsigned any = 0;
  for (const char one : text) any |= kNeeds[static_cast<uint8_t>(one)];
  return any != 0;
}

/// The library decodes and escapes each character by itself, which was a tenth of the time of `check`.
class LineWriter {
 public:
  void value(const Json& one) {  // NOLINT(misc-no-recursion): as deep as the value.
    switch (one.type()) {
      case Json::value_t::string: return string(one.get_ref<const std::string&>());
      case Json::value_t::number_unsigned: return number(one.get_ref<const uint64_t&>());
      case Json::value_t::number_integer: return number(one.get_ref<const int64_t&>());
      case Json::value_t::null: return text("null");
      case Json::value_t::boolean: return text(one.get_ref<const bool&>() ? "true" : "false");
      case Json::value_t::object:
        text("{");
        for (const auto& [key, field] : one.get_ref<const Json::object_t&>()) {
          string(key);
          text(":");
          value(field);
          text(",");
        }
        return close('}');
      case Json::value_t::array:
        text("[");
        for (const Json& item : one.get_ref<const Json::array_t&>()) {
          value(item);
          text(",");
        }
        return close(']');
      default: return by_library(one);
    }
  }

  std::string finish() {
    text("\n");
    line_.resize(size_);
    return std::move(line_);
  }

 private:
  static constexpr size_t kUsualSize = 1000;

  char* room_for(size_t size) {
    if (line_.size() - size_ < size) line_.resize(2 * (size_ + size));
    return &line_[size_];
  }

  void text(std::string_view part) {
    std::memcpy(room_for(part.size()), part.data(), part.size());
    size_ += part.size();
  }

  void by_library(const Json& one) { text(one.dump(-1, ' ', false, Json::error_handler_t::replace)); }

  void string(const std::string& one) {
    if (needs_escapes(one)) return by_library(one);
    text("\"");
    text(one);
    text("\"");
  }

  template <class Integer>
  void number(Integer one) {
    constexpr size_t kMostCharacters = std::numeric_limits<Integer>::digits10 + 2;
    char* start = room_for(kMostCharacters);
    size_ += static_cast<size_t>(std::to_chars(start, start + kMostCharacters, one).ptr - start);
  }

  void close(char bracket) {
    if (line_[size_ - 1] == ',') --size_;
    text({&bracket, 1});
  }

  std::string line_ = std::string(kUsualSize, '\0');
  size_t size_ = 0;
};

}  // namespace

std::string json_line(const Json& value) {
  LineWriter writer;
  writer.value(value);
  return writer.finish();
}

void dismantle(Json& value) {  // NOLINT(misc-no-recursion): as deep as the value.
  if (!value.is_structured()) return;
  if (value.is_object()) {
    for (auto& field : value.get_ref<Json::object_t&>()) dismantle(field.second);
  } else {
    for (Json& item : value.get_ref<Json::array_t&>()) dismantle(item);
  }
  value.clear();
}

}  // namespace bgpsieve
