// What must hold for any input. The unit tests feed these seeded input, and the fuzzers their own.
// Each throws std::logic_error, naming the property that failed.
#pragma once

#include "dataplane/bgp/context.hpp"
#include "dataplane/packet/decode.hpp"
#include "tests/support/messages.hpp"

namespace bgpsieve::test {

void require(bool holds, const char* property);

/// All kernels give the same run, and the cold path finds each message in it clean. Returns the run's size.
size_t check_kernels(Bytes input, const Context& context);

/// If the message has a rewrite, it has the same length, is clean, and keeps or withdraws exactly the
/// message's routes, stand-ins aside. Returns what kind of rewrite there was, or `accept` for none.
Disposition check_rewrite(Bytes message, const Context& context);

/// Segments, cut and ordered by `script`, reassemble as in a model that keeps the first copy of each octet.
void check_reassembly(Bytes script);

/// decode() must find in the frame what decode_any() does.
void require_same_decoding(const Frame& frame, const PortSet& ports);

}  // namespace bgpsieve::test
