"""BIRD, FRR, OpenBGPD and GoBGP in a lab, behind the same few questions.

A `versatile` daemon offers what it has of ADD-PATH, extended messages, IPv6 next hops and further families.
"""

import json
import re
import shutil
import socket
import subprocess
import time

from lab import ADDRESSES, AS_NUMBERS, other
from product import wait_for

#: Seconds for which a daemon may take no route, or give no answer. A loaded machine is slow, but does not stand still.
PATIENCE = 60


def table_prefix(index):
    return f"{11 + (index >> 16)}.{index >> 8 & 255}.{index & 255}.0/24"


class Daemon:
    def wait_until_established(self):
        wait_for(self.established, f"{type(self).__name__} to establish its session")

    def wait_for_routes(self, count, meanwhile=lambda: None):
        """Until it has at least so many, for as long as their number rises."""
        most, deadline = -1, 0
        while (now := self.route_count()) < count:
            if now > most:
                most, deadline = now, time.monotonic() + PATIENCE
            assert time.monotonic() < deadline, f"the table stands at {now} of {count} routes"
            meanwhile()
            time.sleep(0.1)

    def log(self):
        return self.log_file.read_text()


class Bird(Daemon):
    """It announces `routes` prefixes, each with a path of its own. `planted` adds one with AS 0 in its path.

    One in `poison_every` of the routes has a longer path, and every other one of those has AS 0 in it.
    """

    def __init__(self, lab, host, routes=0, key=None, version=4, passive=False, held_back=False, internal=False, versatile=False,
                 poison_every=0, bfd_ms=0):
        self.socket, self.log_file = lab.folder / f"bird-{host}.sock", lab.folder / f"bird-{host}.log"
        config = lab.folder / f"bird-{host}.conf"
        poison = {i: f"bgp_path.prepend({64500 * (i // poison_every % 2)});" for i in range(0, routes, poison_every)} if poison_every else {}
        table = "".join(f"route {table_prefix(i)} blackhole {{ bgp_path.prepend({100000 + i}); {poison.get(i, '')} }};\n" for i in range(routes))
        security = f'password "{key}"; ttl security on;' if key else ""
        next_hop = f"next hop address {ADDRESSES[4][host]};" if version == 6 else ""
        tables = "ipv4 table labelled_routes; vpn4 table vpn_routes; flow4 table flow_routes;" * versatile
        channels = "".join(f"{channel} {{ table {name}_routes; import all; export none; }};"
                           for channel, name in [("ipv4 mpls", "labelled"), ("vpn4 mpls", "vpn"), ("flow4", "flow")] * versatile)
        bfd = f'protocol bfd {{ debug {{ events }}; interface "*" {{ interval {bfd_ms} ms; multiplier 3; }}; }}' if bfd_ms else ""
        config.write_text(f"""
            log "{self.log_file}" all;
            router id {ADDRESSES[4][host]};
            {tables}
            protocol device {{}}
            {bfd}
            protocol static full {{ disabled {"yes" if held_back else "no"}; ipv4; {table} }}
            protocol static planted {{ disabled; ipv4; route 198.18.7.0/24 blackhole {{ bgp_path.prepend(0); }}; }}
            protocol bgp peer {{
                local {ADDRESSES[version][host]} as {AS_NUMBERS[host]};
                neighbor {ADDRESSES[version][other(host)]} as {AS_NUMBERS[host if internal else other(host)]};
                passive {"on" if passive else "off"}; debug {{ states }}; {security} bfd {"on" if bfd_ms else "off"};
                hold time 30; keepalive time 1; connect delay time 1; connect retry time 1; error wait time 1, 1;
                ipv4 {{ import all; export where source = RTS_STATIC; {next_hop} {"add paths rx; extended next hop on;" * versatile} }};
                ipv6 {{ import all; export none; }};
                {channels} {"enable extended messages on;" * versatile}
            }}""")
        lab.start(host, "bird", "-f", "-c", config, "-s", self.socket)
        wait_for(lambda: "BGP state" in self.status(), "BIRD to start", 60)

    def ask(self, command):
        return subprocess.run(["birdc", "-s", self.socket, *command.split()], capture_output=True, text=True).stdout

    def status(self):
        return self.ask("show protocols all peer")

    def established(self):
        return "Established" in self.status()

    def resets(self):
        return len(re.findall(r"peer: State changed to up.*?peer: State changed", self.log(), re.DOTALL))

    def route_count(self):
        return sum(map(int, re.findall(r"(\d+) imported", self.status())))

    def has_route(self, route):
        return "[peer" in self.ask(f"show route {route}")

    def unicast_routes(self):
        return set(re.findall(r"^(\S+/\d+) .*\[peer", self.ask("show route table master4 table master6"), re.MULTILINE))


class Frr(Daemon):
    def __init__(self, lab, host, key=None, version=4, passive=True, internal=False, versatile=False):
        self.folder, self.log_file = lab.folder / f"frr-{host}", lab.folder / f"frr-{host}/bgpd.log"
        self.folder.mkdir()
        self.neighbor = neighbor = ADDRESSES[version][other(host)]
        security = [f"neighbor {neighbor} password {key}", f"neighbor {neighbor} ttl-security hops 1"] if key else []
        families = ["ipv6 unicast", *["ipv4 vpn", "ipv4 flowspec", "l2vpn evpn"] * versatile]
        (self.folder / "bgpd.conf").write_text("\n".join([
            f"router bgp {AS_NUMBERS[host]}", f"bgp router-id {ADDRESSES[4][host]}", "bgp log-neighbor-changes",
            "no bgp ebgp-requires-policy", "no bgp hard-administrative-reset",
            f"neighbor {neighbor} remote-as {AS_NUMBERS[host if internal else other(host)]}", f"neighbor {neighbor} timers 1 30",
            f"neighbor {neighbor} timers connect 1", *[f"neighbor {neighbor} passive"] * passive, *security,
            *[f"neighbor {neighbor} capability extended-nexthop"] * versatile,
            *(f"address-family {family}\nneighbor {neighbor} activate\nexit-address-family" for family in families), ""]))
        (self.folder / "zebra.conf").touch()
        lab.folder.chmod(0o711)
        shutil.chown(self.folder, "frr", "frr")
        for daemon, *options in (["zebra"], ["bgpd", "--no_kernel", "--log", f"file:{self.log_file}"]):
            lab.start(host, f"/usr/lib/frr/{daemon}", *options, "--vty_port", "0", "--vty_socket", self.folder,
                      "-z", self.folder / "zebra.api", "-f", self.folder / f"{daemon}.conf", "-i", self.folder / f"{daemon}.pid")
            lab.leftovers.append(f"/var/tmp/frr/{daemon}.{lab.processes[-1].pid}")
            wait_for((self.folder / f"{daemon}.vty").exists, f"{daemon} to start")
        wait_for(lambda: self.status().get("bgpState") in ("Active", "Connect", "Established"), "FRR to start")

    def ask(self, command):
        """Starting vtysh for each question would take a good part of a core from the daemons."""
        answer = bytearray()
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(PATIENCE)
            if vty.connect_ex(str(self.folder / "bgpd.vty")) != 0:
                return {}
            vty.sendall(f"{command} json\0".encode())
            while b"\0" not in answer and (part := vty.recv(65536)):
                answer += part
        text = answer.partition(b"\0")[0]
        return json.loads(text[text.index(b"{"):]) if b"{" in text else {}

    def status(self):
        return self.ask(f"show bgp neighbors {self.neighbor}").get(self.neighbor, {})

    def established(self):
        return self.status().get("bgpState") == "Established"

    def resets(self):
        return self.status()["connectionsDropped"]

    def route_count(self):
        return sum(family.get("acceptedPrefixCounter", 0) for family in self.status()["addressFamilyInfo"].values())

    def has_route(self, route):
        return bool(self.ask(f"show bgp {'ipv6' if ':' in route else 'ipv4'} unicast {route}").get("paths"))

    def unicast_routes(self):
        tables = (self.ask(f"show bgp ipv{version} unicast").get("routes", {}) for version in (4, 6))
        return {route for table in tables for route, paths in table.items() if not all(path.get("removed") for path in paths)}


class OpenBgpd(Daemon):
    """It only listens."""

    def __init__(self, lab, host, internal=False, versatile=False):
        self.socket, self.log_file = lab.folder / f"openbgpd-{host}.sock", lab.folder / f"openbgpd-{host}.log"
        config = lab.folder / f"openbgpd-{host}.conf"
        more = "announce IPv4 vpn\nannounce add-path recv yes" * versatile
        config.touch(0o600)
        config.write_text(f"""
            AS {AS_NUMBERS[host]}
            router-id {ADDRESSES[4][host]}
            fib-update no
            socket "{self.socket}"
            neighbor {ADDRESSES[4][other(host)]} {{
                remote-as {AS_NUMBERS[host if internal else other(host)]}
                passive
                enforce neighbor-as no
                announce IPv4 unicast
                announce IPv6 unicast
                {more}
            }}
            allow from any
            """)
        # It confines itself to /run/openbgpd. The mount is private to this command.
        lab.start(host, "sh", "-c", f"mount -t tmpfs none /run && mkdir /run/openbgpd && exec bgpd -dv -f {config} 2>{self.log_file}")
        wait_for(lambda: self.status().get("state") == "Active", "OpenBGPD to start")

    def ask(self, command):
        done = subprocess.run(["bgpctl", "-j", "-s", self.socket, *command.split()], capture_output=True, text=True)
        return json.loads(done.stdout) if done.returncode == 0 else {}

    def status(self):
        return self.ask("show neighbor").get("neighbors", [{}])[0]

    def established(self):
        return self.status().get("state") == "Established"

    def resets(self):
        return self.log().count("state change Established ->")

    def route_count(self):
        return len(self.ask("show rib").get("rib", []))

    def has_route(self, route):
        return route in self.unicast_routes()

    def unicast_routes(self):
        return {entry["prefix"] for family in ("inet", "inet6") for entry in self.ask(f"show rib {family}").get("rib", [])}


class GoBgp(Daemon):
    """It only listens."""

    ACTIVE, ESTABLISHED = 3, 6

    def __init__(self, lab, host, internal=False, versatile=False):
        self.api, self.log_file = f"unix://{lab.folder}/gobgp-{host}.sock", lab.folder / f"gobgp-{host}.log"
        self.neighbor = ADDRESSES[4][other(host)]
        config = lab.folder / f"gobgp-{host}.json"
        families = ["ipv4-unicast", "ipv6-unicast", *["ipv4-labelled-unicast", "l3vpn-ipv4-unicast", "ipv4-flowspec", "l2vpn-evpn"] * versatile]
        config.write_text(json.dumps({
            "global": {"config": {"as": AS_NUMBERS[host], "router-id": ADDRESSES[4][host]}},
            "neighbors": [{"config": {"neighbor-address": self.neighbor, "peer-as": AS_NUMBERS[host if internal else other(host)]},
                           "transport": {"config": {"passive-mode": True}},
                           "afi-safis": [{"config": {"afi-safi-name": family}, "add-paths": {"config": {"receive": versatile}}} for family in families]}]}))
        lab.start(host, "sh", "-c", f"exec gobgpd -t json -f {config} --api-hosts {self.api} --pprof-disable >{self.log_file}")
        wait_for(lambda: self.state() == self.ACTIVE, "GoBGP to start")

    def ask(self, command):
        done = subprocess.run(["gobgp", "--target", self.api, "-j", *command.split()], capture_output=True, text=True)
        return (json.loads(done.stdout) if done.returncode == 0 else None) or {}

    def state(self):
        return self.ask(f"neighbor {self.neighbor}").get("state", {}).get("session_state")

    def established(self):
        return self.state() == self.ESTABLISHED

    def resets(self):
        return self.log().count("Peer Down")

    def route_count(self):
        return sum(family["state"].get("accepted", 0) for family in self.ask(f"neighbor {self.neighbor}")["afi_safis"])

    def has_route(self, route):
        return route in self.unicast_routes()

    def unicast_routes(self):
        return {route for version in (4, 6) for route in self.ask(f"global rib -a ipv{version}")}
