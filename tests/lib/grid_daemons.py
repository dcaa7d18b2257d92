"""BIRD, FRR, OpenBGPD and GoBGP as the grid needs them: they take any number of sessions from two ranges, and pass no route on."""

import json
import os
import re
import shlex
import subprocess
import time
from typing import NamedTuple

from lab import ADDRESSES, AS_NUMBERS
from product import end_process, wait_for

ROUTER_ADDRESS, ROUTER_AS = ADDRESSES[4]["b"], AS_NUMBERS["b"]
LISTING_SECONDS = 60
#: So long that no session ends because the bench is slow. With 0, GoBGP closes a session without sending its NOTIFICATION.
HOLD_SECONDS = 3600
#: FRR keeps crash logs under /var/tmp, and OpenBGPD confines itself to /run/openbgpd. `ip netns exec` makes the mounts private.
CONFINEMENT = "ulimit -c 0; mount -t tmpfs none /var/tmp; mount -t tmpfs none /run; mkdir /run/openbgpd /run/frr"
#: Without zebra, FRR 10 knows of no IPv6 address of its own, and then needs this option to take a peer that offers IPv6. FRR 8 lacks it.
FRR_IPV6 = "$(/usr/lib/frr/bgpd --help | grep -o -e '--v6-with-v4-[a-z]*')"
#: FRR marks with R a route that it has removed but not yet freed.
LISTED_ROUTE = re.compile(r"^(?! *R).*?([\da-f.:]+/\d+)", re.MULTILINE)


class Group(NamedTuple):
    name: str
    network: str
    asn: int


EXTERNAL, INTERNAL = Group("outer", "10.1.0.0/16", AS_NUMBERS["a"]), Group("inner", "10.2.0.0/16", ROUTER_AS)
GROUPS = (EXTERNAL, INTERNAL)


def bird_config():
    return f"router id {ROUTER_ADDRESS}; protocol device {{}}" + "".join(f"""
        protocol bgp {{
            local {ROUTER_ADDRESS} as {ROUTER_AS};
            neighbor range {group.network} as {group.asn};
            dynamic name "{group.name}"; multihop; passive; hold time {HOLD_SECONDS};
            ipv4 {{ import all; export none; add paths rx; }};
            ipv6 {{ import all; export none; add paths rx; }};
        }}""" for group in GROUPS)


def frr_config():
    lines = ["route-map NONE deny 1", f"router bgp {ROUTER_AS}", f"bgp router-id {ROUTER_ADDRESS}",
             "no bgp ebgp-requires-policy", "bgp listen limit 5000", f"timers bgp {HOLD_SECONDS // 3} {HOLD_SECONDS}"]
    for name, network, asn in GROUPS:
        lines += [f"neighbor {name} peer-group", f"neighbor {name} remote-as {asn}", f"neighbor {name} disable-connected-check",
                  f"bgp listen range {network} peer-group {name}"]
        for version in (4, 6):
            lines += [f"address-family ipv{version} unicast", f"neighbor {name} activate", f"neighbor {name} route-map NONE out", "exit-address-family"]
    return "\n".join(lines) + "\n"


def openbgpd_config():
    neighbors = "".join(f"""
        neighbor {group.network} {{
            remote-as {group.asn}
            passive
            holdtime {HOLD_SECONDS}
            announce IPv4 unicast
            announce IPv6 unicast
            announce add-path recv yes
        }}""" for group in GROUPS)
    return f'AS {ROUTER_AS}\nrouter-id {ROUTER_ADDRESS}\nfib-update no\nsocket "control"{neighbors}\nallow from any\n'


def gobgp_config():
    families = [{"config": {"afi-safi-name": f"ipv{version}-unicast"}} for version in (4, 6)]
    return json.dumps({
        "global": {"config": {"as": ROUTER_AS, "router-id": ROUTER_ADDRESS}, "apply-policy": {"config": {"default-export-policy": "reject-route"}}},
        "dynamic-neighbors": [{"config": {"prefix": group.network, "peer-group": group.name}} for group in GROUPS],
        "peer-groups": [{"config": {"peer-group-name": group.name, "peer-as": group.asn}, "add-paths": {"config": {"receive": True}},
                         "timers": {"config": {"hold-time": HOLD_SECONDS}}, "afi-safis": families} for group in GROUPS]})


class Make(NamedTuple):
    """The commands run in the daemon's folder."""
    title: str
    config: str
    command: str
    listing_commands: list
    version_command: str

    def version(self):
        done = subprocess.run(self.version_command.split(), capture_output=True, text=True, timeout=LISTING_SECONDS)
        return re.search(r"\d+(\.\d+)+", done.stdout + done.stderr)[0]


DAEMONS = {
    "bird": Make("BIRD", bird_config(), "bird -f -c config -s control", ["birdc -s control show route"], "bird --version"),
    "frr": Make("FRR", frr_config(), f"/usr/lib/frr/bgpd --no_zebra {FRR_IPV6} --skip_runas --vty_port 0 -f /proc/self/cwd/config -i pid --vty_socket .",
                ["vtysh --vty_socket . -d bgpd -c 'show bgp ipv4 unicast' -c 'show bgp ipv6 unicast'"], "/usr/lib/frr/bgpd --version"),
    "openbgpd": Make("OpenBGPD", openbgpd_config(), "bgpd -d -f config", ["bgpctl -s control show rib"], "bgpd -V"),
    "gobgp": Make("GoBGP", gobgp_config(), "gobgpd -t json -f config --api-hosts unix://control --pprof-disable",
                  [f"gobgp --target unix:///proc/self/cwd/control global rib -a ipv{version}" for version in (4, 6)], "gobgpd --version"),
}


class GridDaemon:
    """A daemon on host b, in a PID namespace of its own so that its children end with it."""

    def __init__(self, lab, make):
        self.lab, self.make, self.folder = lab, make, lab.folder / "daemon"
        self.folder.mkdir()
        (self.folder / "config").touch(0o600)
        (self.folder / "config").write_text(make.config)
        self.process = None

    def start(self):
        (self.folder / "control").unlink(missing_ok=True)
        # The shell stays, since the first process of a PID namespace is deaf to abort().
        script = f"cd {shlex.quote(str(self.folder))}; exec >log 2>&1; {CONFINEMENT}; {self.make.command} & wait"
        self.process = self.lab.start("b", "unshare", "--pid", "--kill-child", "sh", "-ec", script)

        def ready():
            assert self.running(), f"{self.make.title} did not start: {self.log()}"
            return self.listens() and self.routes() is not None
        wait_for(ready, f"{self.make.title} to start", 60)

    def stop(self):
        end_process(self.process)
        wait_for(lambda: not self.listens(), f"{self.make.title} to end", 60)

    def running(self):
        return self.process.poll() is None

    def listens(self):
        return bool(self.lab.run("b", "ss", "-Hltn", "sport", "179").stdout)

    def log(self):
        return "".join(path.read_text("latin-1")[-1000:] for path in (self.lab.folder / "daemons.txt", self.folder / "log") if path.exists())

    def routes(self):
        """The unicast routes, or None if the daemon did not list them all."""
        listings = [self.ask(command) for command in self.make.listing_commands]
        return None if None in listings else set(LISTED_ROUTE.findall("\n".join(listings)))

    def ask(self, command):
        """The answer, or None. A client may wait for ever for a daemon that has exited."""
        environment = {**os.environ, "HOME": str(self.folder)}  # vtysh keeps a history.
        with (self.folder / "answer").open("w") as answer:
            client = subprocess.Popen(shlex.split(command), cwd=self.folder, env=environment, stdin=subprocess.DEVNULL, stdout=answer, stderr=answer)
        try:
            poll_until(lambda: client.poll() is not None or not self.running(), LISTING_SECONDS)
        finally:
            end_process(client)
        return (self.folder / "answer").read_text("latin-1") if client.returncode == 0 and self.running() else None


def poll_until(condition, seconds):
    """Whether the condition came true in time."""
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.005)
    return bool(met)
