// The kernels' algorithm, written once over the primitives that each instruction set supplies:
//
//   is_marker(p)                 16 octets of ones
//   opens_as_usual(p)            32 octets match usual::kOpening
//   has_zero_as(p, count)        one of `count` four-octet numbers is zero
//   count_three_octet(p, most)   how many unicast IPv4 prefixes of 17 to 24 bits come first
//
// The cost of validation is mispredicted branches. The wide primitives replace the two loops whose trip
// counts vary most from message to message: over the path, and over the prefixes.
#pragma once

#include "dataplane/simd/attribute_shapes.hpp"
#include "dataplane/simd/skim_routes.hpp"
#include "dataplane/simd/usual_opening.hpp"

namespace bgpsieve {

template <class Isa>
class Skimmer {
 public:
  static CleanRun skim(Bytes input, const Expectations& expected, AttributeCounts& counts) {
    const uint8_t* message = input.data();
    const uint8_t* const end = message + input.size();
    size_t messages = 0;
    size_t keepalives = 0;
    const auto run_up_to = [&](const uint8_t* next) {
      return CleanRun{static_cast<uint32_t>(next - input.data()),
                      static_cast<uint16_t>(messages - keepalives), static_cast<uint16_t>(keepalives)};
    };
    while (static_cast<size_t>(end - message) >= kHeaderSize) {
      const size_t length = be16(message + kMarkerSize);
      if (length > static_cast<size_t>(end - message) || length > expected.max_message_size) break;
      Seen seen{counts};
      if (length >= usual::kFirstAs && Isa::opens_as_usual(message)) [[likely]] {
        if (!is_clean_usual_update(message, length, seen, expected))
          return seen.take_back(run_up_to(message));
      } else if (!Isa::is_marker(message)) {
        break;
      } else if (message[kHeaderSize - 1] == type::keepalive && length == kHeaderSize) {
        ++keepalives;
      } else if (message[kHeaderSize - 1] != type::update ||
                 !is_clean_update(message, length, seen, expected)) {
        return seen.take_back(run_up_to(message));
      }
      ++messages;
      message += length;
    }
    return run_up_to(message);
  }

 private:
  /// A message's attribute types. Each is counted at once, since hardly any message has to be taken back.
  struct Seen {
    void add(unsigned code) {
      codes |= attribute_bit(code);
      ++counts[code];
    }
    CleanRun take_back(CleanRun run) {
      for (; codes != 0; codes &= codes - 1) --counts[std::countr_zero(codes)];
      return run;
    }

    AttributeCounts& counts;
    uint64_t codes = 0;
  };

  using Routes = RouteSkimmer<Isa>;
  static constexpr size_t kFirstAttribute = kMinUpdateSize;

  static bool is_clean_usual_update(const uint8_t* message, size_t length, Seen& seen,
                                    const Expectations& expected) {
    const size_t nlri = kFirstAttribute + be16(message + kFirstAttribute - 2);
    const size_t extended = usual::path_extension(message);
    const size_t path = usual::kPathValue + extended;
    const size_t path_size = be16(message + path - 2) & (0xff | (0 - extended));
    size_t next = path + path_size;
    if (nlri > length || next > nlri || message[usual::kOriginValue] > 2) return false;
    if (!is_clean_path(message + path, path_size, expected)) return false;
    seen.add(attr::origin);
    seen.add(attr::as_path);
    if (next + 7 <= nlri && (load<uint32_t>(message + next) & 0xffffff) == usual::kNextHopHeader) {
      if (!Routes::is_clean_ipv4_next_hop(be32(message + next + 3), expected)) return false;
      seen.add(attr::next_hop);
      next += 7;
    }
    return is_clean_from(message + next, message + nlri, message + length, seen, expected);
  }

  static bool is_clean_update(const uint8_t* message, size_t length, Seen& seen,
                              const Expectations& expected) {
    if (length < kMinUpdateSize) return false;
    const size_t withdrawn = be16(message + kHeaderSize);
    const size_t attributes = kFirstAttribute + withdrawn;
    if (attributes > length) return false;
    const size_t nlri = attributes + be16(message + attributes - 2);
    return nlri <= length &&
           Routes::are_clean_ipv4_prefixes({message + kHeaderSize + 2, withdrawn}, expected) &&
           is_clean_from(message + attributes, message + nlri, message + length, seen, expected);
  }

  /// The attributes from `next` on, and the NLRI.
  static bool is_clean_from(const uint8_t* next, const uint8_t* nlri, const uint8_t* end, Seen& seen,
                            const Expectations& expected) {
    while (next < nlri) {
      if (nlri - next < 3) return false;
      const uint32_t flags = next[0];
      const uint32_t code = next[1];
      uint32_t size = next[2];
      next += 3;
      if ((flags & flag::extended_length) != 0) [[unlikely]] {
        if (next == nlri) return false;
        size = size << 8 | *next++;
      }
      if (code >= 64 || size > static_cast<size_t>(nlri - next) ||
          kAttributeShapes.rejects(flags, code, size) || (seen.codes >> code & 1) != 0)
        return false;
      seen.add(code);
      if ((kValuesChecked >> code & 1) != 0 && !is_clean_value(code, next, size, expected)) return false;
      next += size;
    }
    const uint64_t codes = seen.codes;
    if ((codes & ~expected.allowed_attributes) != 0) return false;
    if (nlri == end) {
      return (codes & attribute_bit(attr::mp_reach)) == 0 ? (codes & expected.only_with_routes) == 0
                                                          : (expected.required_attributes & ~codes) == 0;
    }
    return ((expected.required_attributes | attribute_bit(attr::next_hop)) & ~codes) == 0 &&
           Routes::are_clean_ipv4_prefixes({nlri, end}, expected);
  }

  static bool is_clean_value(uint32_t code, const uint8_t* value, size_t size, const Expectations& expected) {
    if (code == attr::mp_reach) return Routes::is_clean_reach({value, size}, expected);
    if (code == attr::aggregator) {
      return expected.four_octet_as ? size == 8 && load<uint32_t>(value) != 0
                                    : size == 6 && load<uint16_t>(value) != 0;
    }
    if (code == attr::mp_unreach) return Routes::is_clean_unreach({value, size}, expected);
    if (code == attr::as_path) return is_clean_path(value, size, expected);
    return code == attr::origin ? value[0] <= 2 : Routes::is_clean_ipv4_next_hop(be32(value), expected);
  }

  /// A kernel takes a path of one AS_SEQUENCE, or an empty one.
  static bool is_clean_path(const uint8_t* path, size_t size, const Expectations& expected) {
    if (size < 4) return size == 0 && expected.first_as == 0;
    const size_t count = path[1];
    if (path[0] != 2 || count > expected.max_path_length) return false;
    if (expected.four_octet_as) [[likely]] {
      return size == 2 + 4 * count && !Isa::has_zero_as(path + 2, count) &&
             (expected.first_as == 0 || be32(path + 2) == expected.first_as);
    }
    if (size != 2 + 2 * count) return false;
    for (size_t at = 2; at < size; at += 2) {
      if (load<uint16_t>(path + at) == 0) return false;
    }
    return expected.first_as == 0 || be16(path + 2) == expected.first_as;
  }
};

}  // namespace bgpsieve
