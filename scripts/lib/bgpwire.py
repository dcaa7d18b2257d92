"""BGP messages, the TCP frames that carry them, and pcap files. The demo and the tests share it."""

import ipaddress
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

FIN, SYN, RST, PSH, ACK = 0x01, 0x02, 0x04, 0x08, 0x10
OPEN, UPDATE, NOTIFICATION = 1, 2, 3
START_TIME = 1_700_000_000


def packed(address: str) -> bytes:
    return ipaddress.ip_address(address).packed


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


KEEPALIVE = message(4)


def capability(code: int, value: bytes = b"") -> bytes:
    return bytes([code, len(value)]) + value


def usual_open(asn: int, identifier: str, more: bytes = b"", hold_time: int = 90) -> bytes:
    """With IPv4 and IPv6 unicast, four-octet AS numbers, and the capabilities in `more`."""
    offered = bytes.fromhex("0104 00010001 0104 00020001") + capability(65, struct.pack("!I", asn)) + more
    fixed = struct.pack("!BHH4sB", 4, asn if asn < 65536 else 23456, hold_time, packed(identifier), len(offered) + 2)
    return message(OPEN, fixed + capability(2, offered))


def attribute(flags: int, code: int, value: bytes = b"") -> bytes:
    if len(value) > 255:
        return struct.pack("!BBH", flags | 0x10, code, len(value)) + value
    return bytes([flags, code, len(value)]) + value


def prefix(text: str) -> bytes:
    network = ipaddress.ip_network(text)
    return bytes([network.prefixlen]) + network.network_address.packed[:(network.prefixlen + 7) // 8]


def update(attributes: bytes = b"", nlri: bytes = b"", withdrawn: bytes = b"") -> bytes:
    return message(UPDATE, struct.pack("!H", len(withdrawn)) + withdrawn
                   + struct.pack("!H", len(attributes)) + attributes + nlri)


def announcement(route: str, more: bytes = b"", origin: int = 0, path: Sequence[int] = (65001, 64500),
                 next_hop: str = "192.0.2.1") -> bytes:
    as_path = struct.pack(f"!BB{len(path)}I", 2, len(path), *path)
    usual = attribute(0x40, 1, bytes([origin])) + attribute(0x40, 2, as_path)
    return update(usual + attribute(0x40, 3, packed(next_hop)) + more, prefix(route))


def split_messages(stream: bytes) -> list[bytes]:
    """The whole messages at the front of a stream."""
    messages: list[bytes] = []
    at = 0
    while 19 <= (length := int.from_bytes(stream[at + 16:at + 18], "big")) <= len(stream) - at:
        messages.append(stream[at:at + length])
        at += length
    return messages


def checksum(data: bytes) -> bytes:
    words = struct.unpack(f"!{(len(data) + 1) // 2}H", data + b"\0" * (len(data) % 2))
    return struct.pack("!H", -sum(words) % 0xFFFF)


def ip_packet(source: bytes, destination: bytes, tcp: bytes, ttl: int = 64) -> bytes:
    """Fills in the TCP checksum, whose field must be zero."""
    tcp = tcp[:16] + checksum(source + destination + struct.pack("!HH", 6, len(tcp)) + tcp) + tcp[18:]
    if len(source) == 16:
        return struct.pack("!IHBB", 6 << 28, len(tcp), 6, ttl) + source + destination + tcp
    start = struct.pack("!BBHHHBB", 0x45, 0xC0, 20 + len(tcp), 0, 0x4000, ttl, 6)
    return start + checksum(start + source + destination) + source + destination + tcp


@dataclass
class Conversation:
    """One TCP connection as Ethernet frames. Side 0 connects to side 1."""

    port: int = 40000
    addresses: tuple[str, str] = ("192.0.2.1", "192.0.2.2")
    bgp_port: int = 179
    next_seq: list[int] = field(default_factory=lambda: [1000, 5000])
    frames: list[bytes] = field(default_factory=list)

    def add(self, side: int, flags: int, payload: bytes = b"") -> None:
        ports = (self.port, self.bgp_port)
        ack = self.next_seq[1 - side] if flags & ACK else 0
        tcp = struct.pack("!HHIIBBHI", ports[side], ports[1 - side], self.next_seq[side] % 2**32,
                          ack % 2**32, 0x50, flags, 65535, 0)
        packet = ip_packet(packed(self.addresses[side]), packed(self.addresses[1 - side]), tcp + payload)
        macs = bytes([2, 0, 0, 0, 0, 2 - side, 2, 0, 0, 0, 0, 1 + side])
        ether_type = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
        self.frames.append((macs + ether_type + packet).ljust(60, b"\0"))
        self.next_seq[side] += len(payload) + bool(flags & (SYN | FIN))

    def connect(self) -> "Conversation":
        self.add(0, SYN)
        self.add(1, SYN | ACK)
        self.add(0, ACK)
        return self

    def send(self, side: int, data: bytes, segment_size: int = 1448) -> "Conversation":
        for at in range(0, len(data), segment_size):
            self.add(side, PSH | ACK, data[at:at + segment_size])
        self.add(1 - side, ACK)
        return self

    def establish(self, asn: int = 65001, more: bytes = b"") -> "Conversation":
        self.connect().send(0, usual_open(asn, "192.0.2.1", more))
        return self.send(1, usual_open(65002, "192.0.2.2") + KEEPALIVE).send(0, KEEPALIVE)


def pcap(frames: Iterable[bytes], link_type: int = 1, order: str = "<", snap: int = 262144,
         start: int = START_TIME) -> bytes:
    """The frames are 100 microseconds apart."""
    parts = [struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, link_type)]
    for index, frame in enumerate(frames):
        seconds, microseconds = divmod(100 * index, 10**6)
        kept = frame[:snap]
        parts += [struct.pack(order + "IIII", start + seconds, microseconds, len(kept), len(frame)), kept]
    return b"".join(parts)


def read_pcap(path: Path) -> list[bytes]:
    """The frames of a little-endian pcap file."""
    content = path.read_bytes()
    frames = []
    at = 24
    while at < len(content):
        size = struct.unpack_from("<I", content, at + 8)[0]
        frames.append(content[at + 16:at + 16 + size])
        at += 16 + size
    return frames
