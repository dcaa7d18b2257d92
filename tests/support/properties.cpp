#include "tests/support/properties.hpp"

#include <map>
#include <set>
#include <stdexcept>

#include "dataplane/bgp/allow_list.hpp"
#include "dataplane/bgp/assess.hpp"
#include "dataplane/bgp/nlri.hpp"
#include "dataplane/guard/rewrite.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/simd/kernel.hpp"
#include "dataplane/tcp/stream.hpp"

namespace bgpsieve::test {
namespace {

/// It has a reserved address, or a distinguisher made from one.
bool is_in_no_table(const Family& family, const Route& route) {
  const auto starts = [](Bytes octets, const char* digits) {
    return copy_of(at_most(octets, hex(digits).size())) == hex(digits);
  };
  switch (family.format) {
    case RouteFormat::prefix:
    case RouteFormat::labelled:
      return starts(route.body, "00ff") || (route.bits == 0 && starts(route.path_id, "1800ffff")) ||
             (route.bits == 7 && route.body[0] == 0xfe);
    case RouteFormat::vpn: return starts(route.distinguisher, "0001 00ff");
    case RouteFormat::evpn:
    case RouteFormat::flowspec_vpn: return starts(route.body, "0001 00ff");
    case RouteFormat::flowspec:
      return route.body[0] == 1 && starts(route.body.subspan(family.ipv6() ? 3 : 2), "00ff");
    default: return false;
  }
}

/// Each route as its family, path identifier and prefix. Labels are no part of a route's identity.
struct Routes {
  std::set<Octets> announced;
  std::set<Octets> withdrawn;
  std::set<Octets> stand_ins;  ///< Those of `withdrawn` that no table holds.

  void add(const Octets& family, const RouteField& field, FamilySet add_path) {
    std::set<Octets>& routes = field.withdrawal ? withdrawn : announced;
    if (field.family == nullptr) {  // Opaque, so all that can be compared is the octets' values.
      for (const uint8_t octet : field.routes) routes.insert(family + Octets{octet});
      return;
    }
    RouteWalk walk(field, (add_path & bit_of(*field.family)) != 0);
    for (Route route; walk.next(route);) {
      const Octets identity = family + copy_of(route.path_id) + copy_of(route.distinguisher) +
                              u16(route.bits) + copy_of(route.body);
      routes.insert(identity);
      if (field.withdrawal && is_in_no_table(*field.family, route)) stand_ins.insert(identity);
    }
  }

  void add(Bytes message, const Context& context, const CodeSet& discarded = {}) {
    const FamilySet add_path = context.add_path;
    const UpdateFields fields = split_update(message).value();
    add(hex("000101"), {&kIpv4Unicast, fields.withdrawn, true}, add_path);
    add(hex("000101"), {&kIpv4Unicast, fields.nlri, false}, add_path);
    if (!context.modern()) return;
    for (const uint8_t code : {attr::mp_reach, attr::mp_unreach}) {
      if (discarded.has(code)) continue;
      if (const std::optional<Attribute> attribute = find_attribute(fields.attributes, code)) {
        const Multiprotocol parts = split_multiprotocol(*attribute).value();
        add(copy_of(parts.afi_safi), parts.field, add_path);
      }
    }
  }
};

void check_kept_attributes(Bytes before, Bytes after, const Assessment& assessment) {
  CodeSet discarded = assessment.discard;
  if (discarded.has(attr::aggregator)) discarded.add(attr::as4_aggregator);
  if (assessment.routeless_attributes) discarded.add(attr::next_hop);
  const Bytes old_list = split_update(before).value().attributes;
  const Bytes new_list = split_update(after).value().attributes;
  AttributeWalk walk(old_list);
  for (Attribute attribute; walk.next(attribute);) {
    const std::optional<Attribute> kept = find_attribute(new_list, attribute.code);
    const bool served_other_routes = discarded.has(attr::mp_reach) && !is_always_allowed(attribute.code);
    require(kept.has_value() != discarded.has(attribute.code) || (!kept && served_other_routes),
            "exactly the discarded attributes are gone");
    require(!kept || copy_of(kept->value) == copy_of(find_attribute(old_list, attribute.code)->value),
            "a kept attribute has its first value");
  }
}

void check_is_plain_withdrawal(Bytes message) {
  const UpdateFields fields = split_update(message).value();
  require(!fields.withdrawn.empty() || !fields.attributes.empty(), "a withdrawal is no End-of-RIB marker");
  AttributeWalk walk(fields.attributes);
  for (Attribute attribute; walk.next(attribute);) {
    if (attribute.code == 240 && find_attribute(fields.attributes, attr::mp_unreach)) continue;
    require(attribute.code == attr::mp_unreach,
            "a withdrawal has no attribute but MP_UNREACH_NLRI, and padding beside that");
    const RouteField field = split_multiprotocol(attribute).value().field;
    require(!field.routes.empty(), "MP_UNREACH_NLRI is no End-of-RIB marker");
    require(field.family != &kIpv4Unicast, "IPv4 unicast is withdrawn in its own field");
  }
}

class Recorder final : public StreamSink {
 public:
  void on_data(Bytes octets) override { stream.insert(stream.end(), octets.begin(), octets.end()); }
  void on_gap(uint64_t size) override { stream.insert(stream.end(), size, -1); }

  std::vector<int> stream;
};

}  // namespace

void require(bool holds, const char* property) {
  if (!holds) throw std::logic_error(std::string("broken: ") + property);
}

size_t check_kernels(Bytes input, const Context& context) {
  const Expectations expected = Expectations::from(context);
  AttributeCounts counts{};
  const CleanRun run = kScalarKernel.skim(input, expected, counts);
  for (const Kernel* kernel : kKernels) {
    if (!kernel->supported()) continue;
    AttributeCounts other_counts{};
    const CleanRun other = kernel->skim(input, expected, other_counts);
    require(other_counts == counts, "the kernels count the same attributes");
    require(other.size == run.size && other.updates == run.updates && other.keepalives == run.keepalives,
            "the kernels agree");
    require(fold(kernel->sum_words(input)) == fold(sum_words(input)), "the checksums agree");
  }
  size_t messages = 0;
  for (Bytes rest = input.first(run.size); !rest.empty(); rest = rest.subspan(length_of(rest)), ++messages) {
    const Assessment assessment = assess(rest.first(length_of(rest)), context);
    require(assessment.clean() && !assessment.meaningless_flags && !assessment.routeless_attributes &&
                !assessment.unknown_family,
            "the cold path has nothing to say of what a kernel found clean");
    const std::optional<UpdateFields> fields = split_update(rest.first(length_of(rest)));
    AttributeWalk walk(fields ? fields->attributes : Bytes{});
    for (Attribute attribute; walk.next(attribute);) --counts.at(attribute.code);
  }
  require(counts == AttributeCounts{}, "a run's attributes are counted, and no others");
  require(messages == size_t{run.updates} + run.keepalives, "a run's counts are true");
  return run.size;
}

Disposition check_rewrite(Bytes message, const Context& context) {
  const Assessment assessment = assess(message, context);
  Octets rewritten(message.size(), 0xee);
  const uint64_t broken_before = broken_invariants;
  const bool is_rewritten = rewrite_update(message, assessment, context, rewritten);
  require(broken_invariants == broken_before, "no rewrite fails its own check");
  if (!is_rewritten) return Disposition::accept;
  Routes before;
  Routes after;
  before.add(message, context, assessment.discard);
  const bool loses_path = assessment.discard.has(attr::bgpsec_path) &&
                          !find_attribute(split_update(message).value().attributes, attr::as_path);
  const bool withdraws = assessment.disposition() >= Disposition::treat_as_withdraw || loses_path ||
                         ((asks_for_repair(assessment) || context.shielded) && before.announced.empty() &&
                          repair_for(message, assessment, context) != Repair::keep_routes);
  require(!withdraws || is_marker(rewritten.data()), "a withdrawal starts with the marker");
  for (Bytes rest = rewritten; !rest.empty(); rest = rest.subspan(length_of(rest))) {
    require(rest.size() >= kHeaderSize && length_of(rest) <= rest.size(),
            "the rewrite is whole messages of the same total length");
    const Bytes part = rest.first(length_of(rest));
    const Assessment again = assess(part, context);
    require(withdraws ? again.clean()
                      : repair_for(part, again, context) == Repair::none &&
                            again.disposition() <= Disposition::ignore_route,
            "the rewrite is clean");
    if (withdraws && type_of(part) == type::keepalive) continue;
    after.add(part, context);
    withdraws ? check_is_plain_withdrawal(part) : check_kept_attributes(message, part, assessment);
  }
  if (withdraws) {
    before.withdrawn.merge(std::exchange(before.announced, {}));
    before.withdrawn.merge(after.stand_ins);
  }
  require(after.announced == before.announced && after.withdrawn == before.withdrawn,
          "the rewrite has exactly the original's routes, stand-ins aside");
  return withdraws ? Disposition::treat_as_withdraw : Disposition::attribute_discard;
}

void check_reassembly(Bytes script) {
  Cursor choices(script);
  const uint32_t first_seq = 0U - choices.u16();  // So that most streams wrap.
  BlockPool pages(sizeof(PageStore::Page), 64, Paging::on_demand);
  Counters counters;
  const StreamTools tools{pages, counters, Priority::peer, 0};
  Recorder recorder;
  Stream stream;
  stream.anchor(first_seq, true);
  std::vector<int> model;  // -1 where no octet has come.
  for (uint8_t copy = 0; choices.more(); ++copy) {
    const size_t near = recorder.stream.size();
    const uint8_t kind = choices.u8();
    const size_t offset =
        kind % 4 == 0 ? choices.u16() % 20000 : near + choices.u8() - std::min<size_t>(near, 128);
    const size_t size = 1 + (kind % 16 < 2 ? choices.u16() % 9000 : choices.u8());
    if (offset + size > 100000) break;
    Octets payload(size);
    model.resize(std::max(model.size(), offset + size), -1);
    for (size_t i = 0; i < size; ++i) {
      payload[i] = static_cast<uint8_t>((offset + i) * 7 + (kind >= 128 ? copy : 0));
      if (model[offset + i] < 0) model[offset + i] = payload[i];
    }
    stream.receive(stream.offset_of(first_seq + static_cast<uint32_t>(offset)), payload, 0, recorder, tools);
    require(recorder.stream.size() ==
                static_cast<size_t>(std::find(model.begin() + static_cast<ptrdiff_t>(near), model.end(), -1) -
                                    model.begin()),
            "all that is in order has been delivered");
  }
  stream.skip_to(stream.highest(), recorder, tools);
  require(recorder.stream == model, "the stream is the first copy of each octet, with its gaps");
  require(counters.get("gap") == static_cast<uint64_t>(std::count(model.begin(), model.end(), -1)),
          "each octet of a gap is counted");
  require(pages.in_use() == 0, "every page is returned");
}

void require_same_decoding(const Frame& frame, const PortSet& ports) {
  const auto fields_of = [](const Segment& one) {
    const auto place = [](Bytes part) { return std::pair(part.data(), part.size()); };
    const TcpOptions& options = one.options;
    return std::tuple(one.source, one.destination, one.seq, one.ack, one.window, one.flags, one.ttl,
                      one.labelled, one.reassembled, one.snapped, options.signing, options.sack_permitted,
                      options.window_scale, options.max_segment_size, options.timestamps, options.md5_digest,
                      place(one.link_header), place(one.ip_header), place(one.tcp), place(one.payload));
  };
  Segment quick, general;
  const FrameKind kind = decode(frame, ports, quick);
  require(kind == decode_any(frame, ports, general) &&
              (kind != FrameKind::segment || fields_of(quick) == fields_of(general)),
          "the short cut decodes as the long way does");
}

}  // namespace bgpsieve::test
