"""pcapng sections and MRT records."""

import struct

from bgpwire import START_TIME, packed


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack(order + "II", kind, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)


def pcapng_section(order, frames, link_types=(1, 101)):
    """Ethernet and raw IP interfaces in turn, with nanosecond times."""
    parts = [block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)), block(order, 0xBAD, b"other")]
    parts += [block(order, 1, struct.pack(order + "HHIHHB3xI", link_type, 0, 0, 9, 1, 9, 0)) for link_type in link_types]
    for index, frame in enumerate(frames):
        data = frame[14 * (index % 2):]
        parts.append(block(order, 6, struct.pack(order + "5I", index % 2, *divmod(START_TIME * 10**9 + 5000, 2**32), len(data), len(data)) + data))
    return b"".join(parts)


def mrt_record(kind, subtype, body):
    return struct.pack("!IHHI", START_TIME, kind, subtype, len(body)) + body


def mrt(kind, subtype, message=b"", peer="192.0.2.1"):
    numbers = struct.pack("!II" if subtype in (4, 7, 9, 11) else "!HH", 65001, 65002)
    body = (struct.pack("!I", 250) if kind == 17 else b"") + numbers + struct.pack("!HH", 0, 1) + packed(peer) + packed("192.0.2.9") + message
    return mrt_record(kind, subtype, body)
