// The hot path. A kernel answers only "is this clean?"; whatever it does not vouch for goes to the cold path.
#pragma once

#include <string_view>

#include "dataplane/bgp/context.hpp"
#include "dataplane/packet/decode.hpp"
#include "dataplane/packet/md5.hpp"
#include "dataplane/simd/needles.hpp"

namespace bgpsieve {

enum class PathIds : uint8_t { absent, present, unknown };

/// A Context, boiled down to what a kernel compares against.
struct Expectations {
  bool usable = false;  ///< Otherwise the context has too many unknowns, or needs rules that no kernel has.
  bool four_octet_as = true;
  bool has_ipv6_subnet = false;
  PathIds ipv4_path_ids = PathIds::unknown;
  PathIds ipv6_path_ids = PathIds::unknown;
  uint8_t max_path_length = 255;
  uint16_t max_message_size = kMaxMessageSize;
  FamilySet families = kAllFamilies;  ///< In a multiprotocol attribute.
  FamilySet path_ids_known = 0;
  FamilySet path_ids_present = 0;
  FamilySet ipv6_next_hop = 0;
  uint32_t first_as = 0;  ///< Zero: any.
  uint32_t ipv4_receiver = 0;
  uint32_t ipv4_sender = 0;
  uint32_t ipv4_subnet = 0;
  uint32_t ipv4_subnet_mask = 0;
  uint64_t allowed_attributes = 0;   ///< A bit for each type code below 64.
  uint64_t required_attributes = 0;  ///< Beside any announcement.
  uint64_t only_with_routes = 0;     ///< Not without one.
  Address receiver;
  Address sender;
  Prefix ipv6_subnet;

  /// A message with one of the `watched` attributes is left to the cold path.
  static Expectations from(const Context& context, const CodeSet& watched = {});
};

/// The messages at the front of a buffer that are whole and clean.
struct CleanRun {
  uint32_t size = 0;
  uint16_t updates = 0;
  uint16_t keepalives = 0;
};

/// For each type code below 64, the messages that carry it. Its owner empties it before a count can wrap.
struct alignas(64) AttributeCounts : std::array<uint16_t, 64> {};

struct Kernel {
  /// So that a run's counts fit their fields.
  static constexpr size_t kMaxInput = 1 << 20;

  std::string_view name;
  bool (*supported)();
  /// `input` starts at a message boundary and has at most kMaxInput octets. Nothing outside it is read.
  /// The run's attributes are added to `counts`.
  CleanRun (*skim)(Bytes input, const Expectations& expected, AttributeCounts& counts);
  /// The sum of the 16-bit words in host order, with carries not yet folded (RFC 1071).
  uint64_t (*sum_words)(Bytes input);
  /// A bit for each of up to 32 Ethernet frames that has to be decoded. The others cannot be BGP.
  uint32_t (*find_suspects)(std::span<const Bytes> frames, const PortSet& ports);
  /// Sets each job's digest.
  void (*md5)(std::span<Md5Job> jobs);
  /// As Needles::find_from() the start.
  size_t (*find_needle)(Bytes input, const Needles& needles);
};

extern const Kernel kAvx512Kernel;
extern const Kernel kAvx2Kernel;
extern const Kernel kScalarKernel;

/// Fastest first.
inline constexpr std::array kKernels{&kAvx512Kernel, &kAvx2Kernel, &kScalarKernel};

/// By name, or the fastest that this CPU runs for "auto". Throws if the CPU cannot run the one named.
const Kernel& choose_kernel(std::string_view name = "auto");

}  // namespace bgpsieve
