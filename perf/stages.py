"""Which stage an instruction belongs to, by the source file that it comes from."""

import re

REST = "the rest"
#: Each is tried on "FILE FUNCTION", and the first that fits decides. Functions are named only where a file has two jobs, or no name, as in OpenSSL.
#: A file that none fits, such as a helper in dataplane/base/, counts for its caller.
PATTERNS = [
    ("MD5", r"dataplane/(\S*md5|tcp/signer|engine/signature_batch|packet/signing_batch)|^[^/]* .*(md5|MD5)"),
    ("header prediction", r"dataplane/\S*predict"),
    ("affected routes", r"dataplane/(engine/reports/affected_routes|bgp/update_routes|simd/.*needle)"),
    ("checksums", r"dataplane/(packet/checksum|simd/.* .*sum_(avx|scalar))"),
    ("screen and track", r"dataplane/packet/compose.* .*Envelope"),
    ("guard", r"dataplane/(guard/|journal/|packet/compose|tcp/page_store|engine/(second_look|flows/flow_journal|stages/(hold|release|exit|guard)))"),
    ("decode", r"dataplane/(packet/|simd/(transit|.* .*find_suspects))"),
    ("lookup", r"dataplane/engine/(flow_pipeline|file_engine|frame_queue|policy/policy\.cpp|flows/flow_(table|owners))"),
    ("framing", r"dataplane/(session/(framer|message_buffer)|tcp/stream\.cpp|engine/stages/message_stage)"),
    ("validation", r"dataplane/(simd|bgp|session|match)/"),
    ("reports", r"dataplane/engine/(reports/|stages/verdict_stage|flows/flow_(findings|status))|control/(report|text)/"),
    ("screen and track", r"dataplane/(tcp/\w*\.cpp|tcp/(connection|sender|symptoms)|engine/(quarantine/|stages/|[^/]* ))"),
    ("ports and mbufs", r"dataplane/dpdk/|perf/(nic|player)"),
    ("reading the file", r"control/(files/|commands/check)"),
]
STAGES = ["reading the file", "ports and mbufs", "decode", "lookup", "header prediction", "screen and track", "checksums", "framing", "validation",
          "guard", "MD5", "affected routes", "reports", REST]


def stage_of(frames: list[tuple[str, str]]) -> str:
    """`frames` are an instruction's function and file, and then those that it was inlined into."""
    return next((stage for function, file in frames for stage, pattern in PATTERNS if re.search(pattern, f"{file} {function}")), REST)
