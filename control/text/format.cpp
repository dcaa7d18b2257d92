#include "control/text/format.hpp"

#include <arpa/inet.h>
#include <fmt/compile.h>
#include <fmt/format.h>

#include <charconv>
#include <chrono>
#include <system_error>

#include "dataplane/base/utf8.hpp"

namespace bgpsieve {
namespace {

bool is_harmless(Bytes character) {
  if (character.size() == 1) return character[0] >= 0x20 && character[0] != 0x7f;
  if (character.size() == 2) return character[0] != 0xc2 || character[1] >= 0xa0;  // The C1 controls.
  const uint32_t encoded = be24(character.data());
  // U+2028 to U+202E separate lines or override the direction of writing, and U+2066 to U+2069 isolate it.
  return (encoded < 0xe280a8 || encoded > 0xe280ae) && (encoded < 0xe281a6 || encoded > 0xe281a9);
}

std::optional<unsigned> parse_number(std::string_view text, unsigned most) {
  unsigned value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value > most) return std::nullopt;
  return value;
}

}  // namespace

std::string to_string(const Address& address) {
  if (address.is_v4())
    return fmt::format(FMT_COMPILE("{}.{}.{}.{}"), address.octets[12], address.octets[13], address.octets[14],
                       address.octets[15]);
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(AF_INET6, address.wire().data(), text.data(), text.size());
  return text.data();
}

std::string to_string(const Prefix& prefix) {
  return fmt::format("{}/{}", to_string(prefix.network), prefix.bits - (prefix.network.is_v4() ? 96 : 0));
}

std::string endpoint_text(const std::string& address, unsigned port) {
  if (port == 0) return address;
  return address.find(':') == std::string::npos ? fmt::format("{}:{}", address, port)
                                                : fmt::format("[{}]:{}", address, port);
}

std::string address_text(Bytes octets) {
  return octets.size() == 4 || octets.size() == 16 ? to_string(Address::from(octets)) : "";
}

std::string to_hex(Bytes octets) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text(2 * octets.size(), '0');
  for (size_t i = 0; i < octets.size(); ++i) {
    text[2 * i] = kDigits[octets[i] >> 4];
    text[2 * i + 1] = kDigits[octets[i] & 15];
  }
  return text;
}

std::string time_text(Nanos since_epoch) {
  since_epoch = std::max<Nanos>(since_epoch, 0);
  // fmt's own way to a date costs thousands of instructions, and every event has one.
  const auto midnight = std::chrono::floor<std::chrono::days>(std::chrono::nanoseconds(since_epoch));
  const std::chrono::year_month_day date{std::chrono::sys_days(midnight)};
  const Nanos seconds = since_epoch / kSecond % 86400;
  std::string text = "0000-00-00T00:00:00.000000Z";
  const auto put_digits = [&](size_t end, int64_t number) {
    for (; number != 0; number /= 10) text[--end] = static_cast<char>('0' + number % 10);
  };
  put_digits(4, static_cast<int>(date.year()));
  put_digits(7, static_cast<unsigned>(date.month()));
  put_digits(10, static_cast<unsigned>(date.day()));
  put_digits(13, seconds / 3600);
  put_digits(16, seconds / 60 % 60);
  put_digits(19, seconds % 60);
  put_digits(26, since_epoch % kSecond / kMicrosecond);
  return text;
}

std::string grouped(uint64_t number) {
  std::string text = std::to_string(number);
  for (size_t at = text.size(); at > 3; at -= 3) text.insert(at - 3, ",");
  return text;
}

std::string counted(uint64_t number, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(number), noun, number == 1 ? "" : "s");
}

std::string duration_text(uint64_t seconds) {
  if (seconds >= 86400) return fmt::format("{}d {}h", seconds / 86400, seconds / 3600 % 24);
  if (seconds >= 3600) return fmt::format("{}h {}m", seconds / 3600, seconds / 60 % 60);
  return seconds >= 60 ? fmt::format("{}m {}s", seconds / 60, seconds % 60) : fmt::format("{}s", seconds);
}

std::string printable(Bytes text) {
  std::string safe;
  while (!text.empty()) {
    const size_t size = utf8_character_size(text);
    const Bytes character = text.first(std::max<size_t>(size, 1));
    if (size != 0 && is_harmless(character)) {
      safe.append(character.begin(), character.end());
    } else {
      for (const uint8_t octet : character) safe += fmt::format("\\x{:02x}", octet);
    }
    text = text.subspan(character.size());
  }
  return safe;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& one : lower) one = static_cast<char>(std::tolower(static_cast<uint8_t>(one)));
  return lower;
}

std::optional<uint32_t> parse_as_number(std::string_view text) {
  if (lower_case(text).starts_with("as")) text.remove_prefix(text.substr(2).starts_with(' ') ? 3 : 2);
  const size_t dot = text.find('.');
  if (dot == std::string_view::npos) return parse_number(text, UINT32_MAX);
  const std::optional<unsigned> high = parse_number(text.substr(0, dot), UINT16_MAX);
  const std::optional<unsigned> low = parse_number(text.substr(dot + 1), UINT16_MAX);
  return high && low ? std::optional(*high << 16 | *low) : std::nullopt;
}

std::optional<Address> parse_address(const std::string& text) {
  std::array<uint8_t, 16> octets{};
  if (inet_pton(AF_INET, text.c_str(), octets.data()) == 1) return Address::v4(octets.data());
  if (inet_pton(AF_INET6, text.c_str(), octets.data()) == 1) return Address::v6(octets.data());
  return std::nullopt;
}

Prefix parse_prefix(const std::string& text, PrefixOf kind) {
  const size_t slash = text.find('/');
  const std::optional<Address> address = parse_address(text.substr(0, slash));
  const unsigned width = address && address->is_v4() ? 32 : 128;
  const std::optional<unsigned> length =
      slash == std::string::npos ? width : parse_number(text.substr(slash + 1), width);
  if (!address || !length) {
    throw std::runtime_error(fmt::format(
        "'{}' is not an address or prefix, such as 192.0.2.1 or 2001:db8::/64", printable(octets_of(text))));
  }
  const auto bits = static_cast<uint8_t>(*length + 128 - width);
  const Prefix prefix{address->masked(bits), bits};
  if (kind == PrefixOf::link && slash == std::string::npos)
    throw std::runtime_error(fmt::format("'{}' needs a length, such as /24", text));
  if (kind == PrefixOf::senders && prefix.network != *address) {
    throw std::runtime_error(
        fmt::format("'{}' has host bits; write {} for one address, or {}/{} for all in the prefix", text,
                    to_string(*address), to_string(prefix.network), *length));
  }
  return prefix;
}

std::optional<Endpoint> parse_endpoint(const std::string& text) {
  if (const std::optional<Address> address = parse_address(text)) return Endpoint{*address, 0};
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos) return std::nullopt;
  const bool bracketed = text.starts_with('[') && text[colon - 1] == ']';
  const std::optional<Address> address =
      parse_address(bracketed ? text.substr(1, colon - 2) : text.substr(0, colon));
  const std::optional<unsigned> port = parse_number(text.substr(colon + 1), 65535);
  if (!address || !port) return std::nullopt;
  return Endpoint{*address, static_cast<uint16_t>(*port)};
}

Nanos wall_clock_now() {
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

std::string last_error() { return std::generic_category().message(errno); }

}  // namespace bgpsieve
