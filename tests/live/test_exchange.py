"""Thirty members before a BIRD route server. Each question of its engineer takes one command."""

import json
import re
import socket
import subprocess

import pytest

from bgpwire import KEEPALIVE, NOTIFICATION, announcement, attribute, message, usual_open
from http_client import http_get
from product import bgpsieve, check, rules_of, wait_for
from speaker import Speaker

MEMBERS, RELAYS, PREFIXES, ORIGIN = 30, 5, 300, 64496
SERVER = "192.0.2.2"
#: BIRD does not know it, and sends it on to every member.
PREFIX_SID = attribute(0xE0, 40, bytes(28))


def address(number):
    return f"192.0.2.{10 + number}"


def export():
    def entry(number):
        connection = {"ixp_id": 1, "state": "active", "vlan_list": [{"vlan_id": 1, "ipv4": {"address": address(number)}}]}
        return {"asnum": 65100 + number, "name": f'Member "{number}"', "connection_list": [connection]}
    return {"version": "1.0", "ixp_list": [{"ixp_id": 1, "shortname": "Example", "vlan": [{"id": 1, "name": "Peering"}]}],
            "member_list": [entry(number) for number in range(MEMBERS + 1)]}


def announcements(number, indexes, more=b""):
    return b"".join(announcement(f"20.{index >> 8}.{index & 255}.0/24", more, path=(65100 + number, 64510, ORIGIN), next_hop=address(number))
                    for index in indexes)


class Exchange:
    def __init__(self, lab, settings):
        self.lab = lab.wire()
        (lab.folder / "export.json").write_text(json.dumps(export()))
        (lab.folder / "members.toml").write_text(bgpsieve("import", lab.folder / "export.json").stdout)
        self.inspector = lab.inspect("--metrics", "127.0.0.1:9179", config=self.config(settings))
        lab.run("a", "ip", "-batch", "-", input="".join(f"address add {address(number)}/24 dev a0\n" for number in range(MEMBERS)))
        sessions = "".join(f"protocol bgp m{number} from members {{ neighbor {address(number)} as {65100 + number}; }}\n" for number in range(MEMBERS))
        (lab.folder / "bird.conf").write_text(f"router id {SERVER}; protocol device {{}}\ntemplate bgp members {{ local {SERVER} as 64499; "
                                              f"rs client; passive; ipv4 {{ import all; export all; }}; }}\n{sessions}")
        lab.start("b", "bird", "-f", "-c", lab.folder / "bird.conf", "-s", lab.folder / "bird.sock")
        wait_for(lambda: self.bird("show protocols").count("Passive") == MEMBERS, "the route server")
        self.members = [self.connect(number) for number in range(MEMBERS)]
        wait_for(lambda: self.bird("show protocols").count("Established") == MEMBERS, "all sessions")

    @staticmethod
    def config(settings):
        return f'include = ["members.toml"]\nrouters = ["{SERVER}"]\n{settings}'

    def bird(self, command):
        return subprocess.run(["birdc", "-s", self.lab.folder / "bird.sock", *command.split()], capture_output=True, text=True).stdout

    def connect(self, number):
        tcp = self.lab.socket("a", socket.AF_INET)
        tcp.bind((address(number), 0))
        tcp.connect((SERVER, 179))
        tcp.sendall(usual_open(65100 + number, address(number), hold_time=0) + KEEPALIVE)
        return Speaker(tcp)

    def says(self, command, *parts):
        """Waits for one command's text to have all these patterns."""
        def answer():
            text = self.inspector.ask(*command.split()).stdout
            return text if all(re.search(part, text) for part in parts) else None
        try:
            return wait_for(answer, command)
        except AssertionError:
            pytest.fail(f"`{command}` lacks one of {parts}:\n" + self.inspector.ask(*command.split()).stdout)

    def metrics(self):
        return http_get(self.lab, 9179, "/metrics")[1]


def test_an_incident_from_its_start_to_its_end(lab):
    exchange = Exchange(lab, 'as_if = "shield"\n')
    for number in range(RELAYS):
        exchange.members[number].send(announcements(number, range(PREFIXES), PREFIX_SID))
    exchange.says("show incidents", r"update\.prefix_sid\.value +40 +AS64496 +1,500 +300 +5 ", "paths end  64510 64496", "1,500 passed",
                  r'relayed by 192\.0\.2\.10 \(Member "0"\)', r"20\.0\.0\.0/24", "would be   1,500 scrubbed", "on 29 sessions|on 30 sessions")

    exchange.members[7].send(message(NOTIFICATION, b"\3\x09"))
    exchange.members[0].send(announcements(0, range(PREFIXES)))
    exchange.members[1].tcp.close()
    exchange.says("show incidents AS64496", "900 routes still", r'fell .*\(Member "7"\): notification')
    exchange.says("show sessions", r'Member "7" +65107 +down +\S+ +1 +notification', r"192\.0\.2\.17 sent NOTIFICATION 3/9", r'Member "30" +65130 +unseen')
    top = exchange.says("top --interval 0.1", "peers: 28 up, 2 down, 1 unseen, 2 flaps", "AS64496", "as if shield: 1,500 messages repaired")
    assert SERVER not in top[top.index("MOST OFTEN"):]
    exchange.says("show attributes --lan", r"40 +\S+ +1,500 +5\b")
    metrics = exchange.metrics()
    assert 'bgpsieve_incident_affected_routes{rule="update.prefix_sid.value",attribute="40",origin_as="64496",disposition="attribute-discard"} 900' in metrics
    assert 'bgpsieve_peer_up{peer="192.0.2.17",peer_name="Member \\"7\\"",other="192.0.2.2"} 0' in metrics

    done = exchange.inspector.ask("report", f"AS{ORIGIN}", "--output", lab.folder)
    written = lab.folder / "incident-1-AS64496"
    assert done.returncode == 0 and len((written / "prefixes.txt").read_text().split()) == PREFIXES
    assert rules_of(check((written / "capture.pcapng").read_bytes())) == ["update.prefix_sid.value"]

    for number in range(2, RELAYS):
        exchange.members[number].send(announcements(number, range(PREFIXES)))
    exchange.says("show incidents", "0 routes; it is over")
    assert "bgpsieve_incident_affected_routes{" not in exchange.metrics()


def test_a_policy_that_is_lifted_names_who_must_refresh(lab):
    exchange = Exchange(lab, 'mode = "shield"\n[defaults]\nwithdraw_attributes = [98, 99]\n')
    for number, code in ((3, 99), (4, 99), (5, 98)):
        exchange.members[number].send(announcements(number, range(10), attribute(0xC0, code, b"x")))
    exchange.says("show incidents", "20 scrubbed", "10 scrubbed")
    assert exchange.inspector.ask("reload").stderr == ""
    (lab.folder / "bgpsieve.toml").write_text(exchange.config('mode = "shield"\n[defaults]\nwithdraw_attributes = [98]\n'))
    assert exchange.inspector.ask("reload").stderr.endswith('route refresh from 192.0.2.13 (Member "3"), 192.0.2.14 (Member "4")\n')
    exchange.members[3].send(announcements(3, range(10), attribute(0xC0, 99, b"x")))
    exchange.says("show incidents", r'route refresh from 192\.0\.2\.14 \(Member "4"\)\n')
    wait_for(lambda: "10 of 10 routes" in exchange.bird("show route count"), "the routes of the member that has refreshed")
