// Frame decoding under every link type, with the engine behind it.
#include "dataplane/packet/mirror.hpp"
#include "tests/support/properties.hpp"
#include "tests/support/rig.hpp"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace bgpsieve;
  static test::Rig rig(
      test::make_policy(),
      {.flows = 16, .stream_pages = 16, .message_buffers = 4, .extended_message_buffers = 2});
  const PortSet& ports = rig.policy.get().ports;
  // Each frame is a link type, a snapped length, a length, and so many octets.
  for (Cursor input({data, size}); input.more();) {
    const auto link = static_cast<LinkType>(input.u8() % (static_cast<int>(LinkType::juniper_ethernet) + 1));
    const uint32_t snapped = input.u8();
    const size_t length = input.u16();
    const test::Octets octets = test::copy_of(input.take(std::min(length, input.rest().size())));
    const Frame frame{octets, snapped, 0, link};
    test::require_same_decoding(frame, ports);
    Segment segment;
    const FrameKind kind = decode(frame, ports, segment);
    for (const Kernel* kernel : kKernels) {
      const bool passed = link == LinkType::ethernet && kernel->supported() &&
                          kernel->find_suspects({&frame.data, 1}, ports) == 0;
      test::require(!passed || (kind != FrameKind::segment && kind != FrameKind::fragment),
                    "the first look passes no BGP");
    }
    rig.inspect(frame);
    if (Frame inner = frame;
        kind == FrameKind::transit && decode_mirrored(inner, ports, segment) == FrameKind::segment)
      rig.inspect(inner);
  }
  rig.pipeline.finish();
  test::require(rig.count("buffers_in_use") == 0, "every buffer is returned");
  rig.found.clear();
  rig.sessions.clear();
  return 0;
}
