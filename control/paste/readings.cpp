#include "control/paste/readings.hpp"

#include <fmt/format.h>

#include "control/report/excerpt.hpp"
#include "control/text/names.hpp"
#include "dataplane/bgp/attributes.hpp"
#include "dataplane/bgp/header.hpp"
#include "dataplane/bgp/nlri.hpp"

namespace bgpsieve::paste {
namespace {

bool is_message_type(uint8_t value) { return value >= type::open && value <= type::route_refresh; }

std::string lacking(size_t given, size_t asked) {
  return fmt::format("it has {} octets, but its first length field asks for {}", given, asked);
}

/// A receiver goes no further than a header whose Length it refuses, so that header claims what follows.
Claim claim_message(Bytes octets, const std::string& taken_for, const Context& context) {
  const size_t length = octets.size() >= kMarkerSize + 2 ? length_of(octets) : kHeaderSize;
  const Bytes own = at_most(octets, std::max(length, kHeaderSize));
  Claim claim{{{own.begin(), own.end()}, taken_for}, length};
  if (length < kHeaderSize) {
    claim.size = own.size() + find_marker(octets.subspan(own.size())).value_or(octets.size() - own.size());
    claim.message.lacks_type = own.size() < kHeaderSize;
    claim.message.octets.resize(kHeaderSize);
  } else if (octets.size() < kHeaderSize) {
    claim.shortfall =
        fmt::format("its {} octets are too few for a BGP header of {}", octets.size(), kHeaderSize);
  } else if (is_message_type(type_of(octets)) && header_state(octets, context) == HeaderState::bad_length) {
    claim.size = own.size();
  } else {
    claim.shortfall =
        fmt::format("it has {} octets of a message whose Length field says {}", octets.size(), length);
  }
  return claim;
}

class ExcerptReader {
 public:
  ExcerptReader(Bytes octets, Dump::Form form, const Caption& caption, const Context& context)
      : octets_(octets), caption_(caption), context_(context), stands_alone_(form >= Dump::bare) {}

  std::vector<Claim> claims() const {
    /// Among other text, a shorter dump must be named as data, or it could be any number.
    constexpr size_t kFewestUnnamedOctets = 8;
    std::vector<Claim> found;
    if (is_sure() || octets_.size() >= kFewestUnnamedOctets) {
      for (const std::optional<Claim>& claim :
           {damaged_marker(), without_marker(), update_body(), open_body()}) {
        if (claim) found.push_back(*claim);
      }
    }
    // The next entry of the log may as well be the message that was refused.
    const bool is_message = std::ranges::count(found, octets_.size(), &Claim::size) != 0;
    if (caption_.error && !(is_message && caption_.error_is_in_other_line)) return {data_of(*caption_.error)};
    const bool has_flags =
        octets_.size() >= 3 && (octets_[0] & flag::unused) == 0 && octets_[0] >= flag::transitive;
    if (context_.profile != Profile::rfc1163 &&
        (is_sure() ? has_flags || names_attribute(octets_)
                   : octets_.size() >= kFewestUnnamedOctets && starts_as_attribute(octets_)))
      found.push_back(attributes("path attributes, without their UPDATE"));
    return found;
  }

 private:
  bool is_sure() const { return stands_alone_ || caption_.names_octets(); }

  /// Its flags may be what is wrong with it.
  bool names_attribute(Bytes octets) const {
    return octets.size() >= 2 && octets[0] >= flag::transitive &&
           find_attribute_spec(octets[1], context_.profile) != nullptr;
  }
  bool starts_as_attribute(Bytes octets) const {
    return names_attribute(octets) && (octets[0] & flag::unused) == 0;
  }

  std::optional<Claim> damaged_marker() const {
    if (octets_.size() < kHeaderSize || length_of(octets_) != octets_.size() ||
        !(is_message_type(type_of(octets_)) || stands_alone_))
      return std::nullopt;
    return Claim{{{octets_.begin(), octets_.end()}, "a whole message with a damaged marker"}, octets_.size()};
  }

  std::optional<Claim> without_marker() const {
    if (octets_.size() < 3 || be16(octets_.data()) < kHeaderSize) return std::nullopt;
    const size_t size = be16(octets_.data()) - kMarkerSize;
    if (size == octets_.size()
            ? !is_message_type(octets_[2]) && !stands_alone_
            : !is_message_type(octets_[2]) || size < octets_.size() || size > kMaxMessageSize)
      return std::nullopt;
    return Claim{{message_with(octets_[2], octets_.subspan(3)), "a message without its marker"},
                 size,
                 Claim::by_length,
                 lacking(octets_.size(), size)};
  }

  std::optional<Claim> open_body() const {
    constexpr size_t kFixedSize = 10;
    constexpr uint8_t kVersion = 4;
    if (octets_.size() < kFixedSize || octets_[0] != kVersion ||
        octets_.size() != kFixedSize + octets_[kFixedSize - 1])
      return std::nullopt;
    return Claim{{message_with(type::open, octets_), "the body of an OPEN, without its header"},
                 octets_.size()};
  }

  std::optional<Claim> update_body() const {
    constexpr size_t kFirstAttribute = kMinUpdateSize - kHeaderSize;
    if (context_.profile == Profile::rfc1163) return std::nullopt;
    Claim claim{{message_with(type::update, octets_), "the body of an UPDATE, without its header"},
                octets_.size(),
                Claim::by_text};
    if (const std::optional<UpdateFields> fields = split_update(claim.message.octets))
      return caption_.size || are_plausible(*fields) ? std::optional(claim) : std::nullopt;
    if (octets_.size() <= kFirstAttribute || be16(octets_.data()) != 0 ||
        !names_attribute(octets_.subspan(kFirstAttribute)))
      return std::nullopt;
    claim.size = kFirstAttribute + be16(&octets_[2]);
    claim.shortfall = lacking(octets_.size(), claim.size);
    return claim;
  }

  /// Nothing in a body says where its routes end. Unless the log gives a size, all else must fit.
  bool are_plausible(const UpdateFields& fields) const {
    const auto are_routes = [](Bytes routes) {
      return is_well_formed({&kIpv4Unicast, routes}, false) || is_well_formed({&kIpv4Unicast, routes}, true);
    };
    if (!are_routes(fields.withdrawn)) return false;
    if (fields.attributes.empty())
      return fields.nlri.empty() || (stands_alone_ && may_be_more_routes(fields.nlri));
    const bool is_list = unread_attribute(fields.attributes).empty();
    return stands_alone_ ? is_list || names_attribute(fields.attributes)
                         : is_list && names_attribute(fields.attributes) && are_routes(fields.nlri);
  }

  /// From the first that overruns the list. Zeros are none.
  static Bytes unread_attribute(Bytes list) {
    AttributeWalk walk(list);
    for (Attribute attribute; walk.next(attribute);) {
      if (attribute.flags == 0 && attribute.code == 0)
        return {attribute.whole.data(), list.data() + list.size()};
    }
    return walk.rest();
  }

  Claim attributes(const std::string& taken_for) const {
    const Bytes rest = unread_attribute(octets_);
    Claim claim{
        {update_of(octets_), taken_for, Excerpt::attributes}, octets_.size() - rest.size(), Claim::by_text};
    if (rest.empty() || (rest[0] == 0 && claim.size != 0)) return claim;
    const size_t header = (rest[0] & flag::extended_length) != 0 ? 4 : 3;
    const size_t size = header + (rest.size() >= header ? number_in(rest.subspan(2, header - 2)) : 0);
    const std::string name = rest.size() >= 2 ? attribute_name(rest[1], context_.profile) : "an attribute";
    claim.size += size;
    claim.shortfall = rest.size() < header
                          ? "it ends in the header of " + name
                          : fmt::format("it ends in {}: {}", name, lacking(rest.size(), size));
    return claim;
  }

  Claim data_of(ErrorCode error) const {
    constexpr uint8_t kMalformedList = 1, kMalformedPath = 11;
    const std::string name = fmt::format("the Data of a logged NOTIFICATION {}/{} ({})", error.code,
                                         error.subcode, error_name(error, context_.profile));
    // RFC 4271 6.3 leaves the Data of these open.
    const bool may_be_other = error.subcode <= kMalformedList || error.subcode == kMalformedPath;
    if (context_.profile != Profile::rfc1163 && data_is_attribute(error) &&
        (!may_be_other || octets_[0] >= flag::transitive || unread_attribute(octets_).empty()))
      return attributes("the attribute in " + name);
    std::vector<uint8_t> body{error.code, error.subcode};
    body.insert(body.end(), octets_.begin(), octets_.end());
    return {{message_with(type::notification, body), name}, octets_.size(), Claim::by_text};
  }

  const Bytes octets_;
  const Caption& caption_;
  const Context& context_;
  const bool stands_alone_;
};

}  // namespace

std::optional<size_t> find_marker(Bytes octets) {
  const auto run = std::search_n(octets.begin(), octets.end(), kMarkerSize, 0xff);
  if (run == octets.end()) return std::nullopt;
  // It is the last sixteen of a run of ones, since no usual Length starts so.
  const auto end = std::find_if(run, octets.end(), [](uint8_t octet) { return octet != 0xff; });
  const bool starts_with_header =
      run == octets.begin() && (octets.size() < kHeaderSize || is_message_type(type_of(octets)));
  return starts_with_header ? 0 : static_cast<size_t>(end - octets.begin()) - kMarkerSize;
}

std::vector<Claim> claim_messages(Bytes octets, const std::string& taken_for, const Context& context) {
  std::vector<Claim> claims;
  while (!octets.empty() &&
         std::ranges::all_of(at_most(octets, kMarkerSize), [](uint8_t octet) { return octet == 0xff; })) {
    claims.push_back(claim_message(octets, taken_for, context));
    octets = octets.subspan(std::min(claims.back().size, octets.size()));
  }
  return claims;
}

std::vector<Claim> claim_excerpt(Bytes octets, Dump::Form form, const Caption& caption,
                                 const Context& context) {
  if (octets.empty() || octets.size() > kMaxExtendedMessageSize - kMinUpdateSize) return {};
  return ExcerptReader(octets, form, caption, context).claims();
}

std::string_view wrapper_of(const Dump& dump, size_t size) {
  constexpr size_t kMrtHeader = 12, kTcpHeader = 20, kBmpHeaders = 48, kMostBeforePayload = 128;
  constexpr uint8_t kBmpVersion = 3, kBgp4mp = 16, kBgp4mpEt = 17;
  const Bytes octets = dump.octets;
  if (dump.first_offset != 0 && dump.first_offset + size <= kMostBeforePayload)
    return "the end of a packet's headers";
  if (size < kTcpHeader) return {};
  if (size >= kBmpHeaders && octets[0] == kBmpVersion && be32(&octets[1]) == octets.size())
    return "BMP's headers";
  if ((be16(&octets[4]) == kBgp4mp || be16(&octets[4]) == kBgp4mpEt) &&
      be32(&octets[8]) + kMrtHeader == octets.size())
    return "an MRT record's header";
  const bool has_port = be16(octets.data()) == kBgpPort || be16(&octets[2]) == kBgpPort;
  return has_port && size == size_t{4} * (octets[12] >> 4) ? "a TCP header" : "";
}

bool may_be_more_routes(Bytes octets) {
  constexpr size_t kLongestRoute = 5;
  RouteWalk walk({&kIpv4Unicast, octets}, false);
  for (Route route; walk.next(route);) {
    if (route.bits < 8) return false;
  }
  return walk.rest().size() < std::min(kLongestRoute, octets.size());
}

}  // namespace bgpsieve::paste
