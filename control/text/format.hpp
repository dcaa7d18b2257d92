// Values as people and JSON read them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dataplane/base/address.hpp"
#include "dataplane/base/time.hpp"

namespace bgpsieve {

std::string to_string(const Address& address);
std::string to_string(const Prefix& prefix);
/// `192.0.2.1:179` or `[2001:db8::1]:179`; without a port, the address alone.
std::string endpoint_text(const std::string& address, unsigned port);
/// Empty unless there are 4 or 16 octets.
std::string address_text(Bytes octets);
std::string to_hex(Bytes octets);
/// RFC 3339, in UTC, to the microsecond.
std::string time_text(Nanos since_epoch);
/// `1,082,140`
std::string grouped(uint64_t number);
/// `1 route`, `1,500 routes`
std::string counted(uint64_t number, std::string_view noun);
/// `3d 4h`, `12m 5s`
std::string duration_text(uint64_t seconds);

/// Text from the wire as valid UTF-8 that cannot steer a terminal. Control characters, marks that change the
/// direction of writing, and octets that are not UTF-8 become `\xNN`.
std::string printable(Bytes text);
inline Bytes octets_of(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

std::string lower_case(std::string_view text);

/// Plain or dotted (RFC 5396 2), with or without `AS` in front.
std::optional<uint32_t> parse_as_number(std::string_view text);
std::optional<Address> parse_address(const std::string& text);
/// For senders, an address alone stands for itself. A link's may be written as an interface's, with host
/// bits.
enum class PrefixOf : uint8_t { senders, link };
/// Throws, naming the fault.
Prefix parse_prefix(const std::string& text, PrefixOf kind = PrefixOf::senders);
/// `192.0.2.1`, `192.0.2.1:179`, `2001:db8::1` or `[2001:db8::1]:179`. Without a port, the port is zero.
std::optional<Endpoint> parse_endpoint(const std::string& text);

Nanos wall_clock_now();
/// What errno means.
std::string last_error();

}  // namespace bgpsieve
