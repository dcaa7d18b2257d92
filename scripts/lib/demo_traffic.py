"""Writes the demo's two captures. One has three peers' sessions, a few thousand good routes, five faults, and one
route with an attribute that is valid but unknown. The other has an incident at a route server."""

import itertools
import sys
from pathlib import Path

from bgpwire import NOTIFICATION, Conversation, announcement, attribute, message, pcap

ROUTES_PER_PEER = 1000
COMMUNITY = attribute(0xC0, 8, bytes.fromhex("fbf0 0064"))
UNKNOWN = attribute(0xC0, 99, bytes(300))
MALFORMED_COMMUNITY = attribute(0xC0, 8, bytes(5))


def session(number: int, oddities: list[tuple[bytes, int]]) -> list[bytes]:
    """Each oddity is further attributes and an ORIGIN."""
    address, asn = f"192.0.2.{number}", 64500 + number
    link = Conversation(40000 + number, (address, "192.0.2.254")).establish(asn)

    def route(index: int, more: bytes = b"", origin: int = 0) -> bytes:
        return announcement(f"198.{18 + index // 256 % 2}.{index % 256}.0/24", more, origin, (asn, 64496), address)

    for start in range(0, ROUTES_PER_PEER, 25):
        link.send(0, b"".join(route(index, COMMUNITY) for index in range(start, start + 25)))
    for index, (more, origin) in enumerate(oddities):
        link.send(0, route(7 + index, more, origin))
    return link.frames


def incident() -> list[bytes]:
    """Five members relay one origin's fault. One then sends clean routes, and one's session is reset."""
    def routes(number: int, community: bytes) -> bytes:
        return b"".join(announcement(f"198.{18 + index // 256}.{index % 256}.0/24", community,
                                     path=(64500 + number, 64510, 64496), next_hop=f"192.0.2.{number}")
                        for index in range(300))

    links = [Conversation(40000 + number, (f"192.0.2.{number}", "192.0.2.254")).establish(64500 + number)
             .send(0, routes(number, MALFORMED_COMMUNITY)) for number in range(1, 6)]
    links[3].send(0, routes(4, COMMUNITY))
    links[4].send(1, message(NOTIFICATION, b"\3\5" + MALFORMED_COMMUNITY))
    return [frame for link in links for frame in link.frames]


def main(faults_path: str, incident_path: str) -> None:
    sessions = [
        session(1, [(b"", 3), (MALFORMED_COMMUNITY, 0), (UNKNOWN, 0)]),
        session(2, [(attribute(0xE0, 40, bytes(28)), 0), (attribute(0xC0, 28), 0)]),
        session(3, [(attribute(0x40, 1, b"\0"), 0)]),
    ]
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*sessions))
    Path(faults_path).write_bytes(pcap(frame for frame in in_turn if frame))
    Path(incident_path).write_bytes(pcap(incident()))


if __name__ == "__main__":
    main(*sys.argv[1:])
