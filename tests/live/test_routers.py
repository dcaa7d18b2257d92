"""What real routers make of the messages that scrub lets through or rewrites."""

import re

import pytest

from bgpwire import KEEPALIVE, NOTIFICATION, OPEN, attribute, capability, message, prefix, update
from daemons import Bird, Frr, GoBgp, OpenBgpd
from grid_daemons import DAEMONS
from product import CASES, SESSIONS, bgpsieve, parse_events, wait_for
from speaker import Speaker

MULTIPROTOCOL, EXTENDED_NEXT_HOP, EXTENDED_MESSAGE = 1, 5, 6
REPAIRED = ("treat-as-withdraw", "attribute-discard")
BYSTANDER = "203.0.113.0/24"
PATH_ID = bytes([0, 0, 0, 7])
IPV6_REACH = bytes.fromhex("000201 10 20010db8000000000000000000000001 00")
ROUTERS = {"bird": lambda *args, **options: Bird(*args, passive=True, **options), "frr": Frr, "openbgpd": OpenBgpd, "gobgp": GoBgp}
#: Each live session, and the conformance sessions whose cases fit on it.
LIVE_SESSIONS = {"ebgp": ["ebgp", "customer", "addpath-other-way", "extended-receiver", "v6-next-hop", "vpn"],
                 "ibgp": ["ibgp"], "as2": ["as2"], "addpath-v4": ["addpath-v4"]}
#: The capability that a router must offer to be sent a case.
NEEDS = {"extended-message": (EXTENDED_MESSAGE, ""), "ipv4-over-ipv6-next-hop": (EXTENDED_NEXT_HOP, "000100010002"),
         "labelled": (MULTIPROTOCOL, "00010004"), "labelled-withdraw-label-0": (MULTIPROTOCOL, "00010004"),
         "vpnv4": (MULTIPROTOCOL, "00010080"), "flowspec": (MULTIPROTOCOL, "00010085"), "evpn-multicast-tag": (MULTIPROTOCOL, "00190046")}
#: MP_REACH_NLRI for one route of each further family, by its multiprotocol capability.
FURTHER_ROUTES = {"00010004": "000104 04 c0000201 00 30 000641 0a0102",
                  "00010080": "000180 0c 0000000000000000 c0000201 00 70 000641 0000fde900000001 0a0102",
                  "00010085": "000185 00 00 0b 01180a0102 038106 048119",
                  "00190046": "001946 04 c0000201 00 0221 0000fde900000001 00000000000000000000 00000000 30 020000000001 00 000641"}


def harmless_cases(sessions):
    """The conformance cases that leave a session of these kinds established."""
    for case in CASES:
        wanted = case["expect"].get("rfc7606", {}).get("disposition", "session-reset")
        sent = bytes.fromhex(case["send"])
        if case["session"] in sessions and wanted != "session-reset" and sent[18] != NOTIFICATION:
            yield case["name"], sent, wanted


def announced_route(sent):
    fields = parse_events(bgpsieve("explain", "--json", sent.hex()).stdout)[0]["fields"]
    return next(field["value"] for field in fields if field["name"] == "Route")


def split_options(octets):
    """An OPEN's parameters, or a parameter's capabilities."""
    while octets:
        yield octets[0], octets[2:2 + octets[1]]
        octets = octets[2 + octets[1]:]


def capabilities_of(hello):
    return [found for _, parameter in split_options(hello[29:]) for found in split_options(parameter)]


class Feeder:
    """Host a's side of a conformance session. Over eBGP it also offers all that any case needs."""

    def __init__(self, lab, session):
        hello = bytes.fromhex(SESSIONS[session][1][1])
        more = sorted({(code, bytes.fromhex(value)) for code, value in NEEDS.values()}) if session == "ebgp" else []
        parameter = capability(2, b"".join(capability(*offer) for offer in capabilities_of(hello) + more))
        hello = message(OPEN, hello[19:22] + bytes(2) + hello[24:28] + bytes([len(parameter)]) + parameter)
        self.speaker = Speaker.connect(lab).greet(hello=hello)
        self.offered = capabilities_of(self.speaker.read_message())
        assert self.speaker.read_message() == KEEPALIVE
        path = {"as2": "0201fde9", "ibgp": ""}.get(session, "02010000fde9")
        self.path = attribute(0x40, 2, bytes.fromhex(path)) + (attribute(0x40, 5, bytes(4)) if session == "ibgp" else b"")
        self.path_id = PATH_ID if session == "addpath-v4" else b""
        self.marks = 0

    def router_offers(self, code, value):
        return any(offered == code and bytes.fromhex(value) in octets for offered, octets in self.offered)

    def reach(self, value, origin=0, more=b""):
        return update(attribute(0x80, 14, value) + attribute(0x40, 1, bytes([origin])) + self.path + more)

    def announcement(self, route, origin=0, more=b""):
        if ":" in route:
            return self.reach(IPV6_REACH + prefix(route), origin, more)
        return update(attribute(0x40, 1, bytes([origin])) + self.path + attribute(0x40, 3, bytes([192, 0, 2, 1])) + more, self.path_id + prefix(route))

    def feed(self, router, messages):
        """Returns the router's unicast routes once it has read the messages, and has not reset."""
        self.marks += 1
        mark = f"100.64.{self.marks}.0/24"
        self.speaker.send(b"".join(messages) + self.announcement(mark))

        def routes():
            found = router.unicast_routes()
            assert mark in found or router.resets() == 0, router.log()[-2000:]
            return mark in found and found
        return wait_for(routes, "the router to read on")


def fillers_of_every_size():
    """Unknown attributes, so that the room in a rewrite takes every small size, and some large ones."""
    return [b""] + [attribute(0xC0, 99, bytes(size)) for size in (*range(60), *range(215, 245), 3000, 3001, 3002, 3003)]


def check_conformance_cases(router, feeder, sessions):
    cases = [case for case in harmless_cases(sessions) if case[0] not in NEEDS or feeder.router_offers(*NEEDS[case[0]])]
    repaired = {announced_route(sent): (name, wanted) for name, sent, wanted in cases if wanted in REPAIRED}
    doomed = {route for route, (_, wanted) in repaired.items() if wanted == "treat-as-withdraw"}
    assert doomed <= feeder.feed(router, map(feeder.announcement, doomed))
    routes = feeder.feed(router, (sent for _, sent, _ in cases))
    assert [name for route, (name, _) in repaired.items() if (route in routes) == (route in doomed)] == []
    return len(repaired)


def check_every_fill(router, feeder):
    fillers = {route: filler for index, filler in enumerate(fillers_of_every_size()) for route in (f"10.9.{index}.0/24", f"2001:db8:9{index:03}::/48")}
    before = feeder.feed(router, map(feeder.announcement, fillers))
    after = feeder.feed(router, (feeder.announcement(route, 3, filler) for route, filler in fillers.items()))
    assert before - after == set(fillers)
    return len(fillers)


def check_further_families(router, feeder):
    reaches = [bytes.fromhex(reach) for family, reach in FURTHER_ROUTES.items() if feeder.router_offers(MULTIPROTOCOL, family)]
    count = router.route_count()
    feeder.feed(router, map(feeder.reach, reaches))
    wait_for(lambda: router.route_count() == count + 1 + len(reaches), "a route in each further family")
    poisoned = [feeder.reach(reach, 3, filler) for reach in reaches for filler in fillers_of_every_size()]
    feeder.feed(router, poisoned)
    if not isinstance(router, OpenBgpd):  # Version 7.7 acts on no VPN withdrawal, whoever sends it.
        wait_for(lambda: router.route_count() == count + 2, "those routes to go")
    return len(poisoned)


@pytest.mark.parametrize("session", LIVE_SESSIONS)
@pytest.mark.parametrize("kind", ROUTERS)
def test_behind_scrub_the_routes_go_and_the_session_stays(lab, kind, session):
    inspector = lab.wire().inspect("--mode", "scrub", config='[[peer]]\naddress = "192.0.2.1"\n')
    router = ROUTERS[kind](lab, "b", internal=session == "ibgp", versatile=True)
    feeder = Feeder(lab, session)
    feeder.feed(router, [feeder.announcement(BYSTANDER)])
    repairs = check_conformance_cases(router, feeder, LIVE_SESSIONS[session]) + check_every_fill(router, feeder)
    if session == "ebgp":
        repairs += check_further_families(router, feeder)
    assert router.established() and router.has_route(BYSTANDER) and router.resets() == 0
    responses = inspector.counters()["responses"]
    assert (responses["scrubbed"], responses["no_rewrite"]) == (repairs, 0)


@pytest.mark.parametrize("name", ["origin-3", "attribute-overruns", "duplicate-origin"])
def test_wired_directly_frr_8_resets_and_frr_10_follows_rfc_7606(lab, name):
    frr = Frr(lab.wire(direct=True), "b")
    feeder = Feeder(lab, "ebgp")
    [(sent, wanted)] = [(sent, wanted) for case, sent, wanted in harmless_cases(["ebgp"]) if case == name]
    route = announced_route(sent)
    assert route in feeder.feed(frr, [feeder.announcement(route)])
    if int(DAEMONS["frr"].version().split(".")[0]) < 10:
        feeder.speaker.send(sent)
        assert feeder.speaker.notifications()[0][0] == 3
    else:
        assert (route in feeder.feed(frr, [sent]), frr.resets()) == (wanted == "attribute-discard", 0)


@pytest.mark.parametrize("kind", ROUTERS)
def test_an_allow_list_written_from_the_census_keeps_the_routes_and_stops_a_new_attribute(lab, kind):
    config = 'mode = "scrub"\n[[peer]]\naddress = "192.0.2.1"\n'
    inspector = lab.wire().inspect(config=config)
    router = ROUTERS[kind](lab, "b", versatile=True)
    feeder = Feeder(lab, "ebgp")
    community = attribute(0xC0, 8, bytes([0xFD, 0xE9, 0, 1]))
    feeder.feed(router, [feeder.announcement(BYSTANDER, 0, community)])
    assert [(row["peer"], row["code"], row["messages"]) for row in inspector.show("attributes") if row["peer"] == "192.0.2.1"] == [
        ("192.0.2.1", 1, 2), ("192.0.2.1", 2, 2), ("192.0.2.1", 3, 2), ("192.0.2.1", 8, 1)]
    line = re.search(r"allow_attributes = .*", inspector.ask("show", "attributes").stdout)[0]
    (lab.folder / "bgpsieve.toml").write_text(f"{config}{line}\n")
    assert inspector.ask("reload").returncode == 0

    unknown = {route: filler for index, filler in enumerate(fillers_of_every_size()[1:]) for route in (f"10.9.{index}.0/24", f"2001:db8:9{index:03}::/48")}
    routes = feeder.feed(router, (feeder.announcement(route, 0, community + filler) for route, filler in unknown.items()))
    assert set(unknown) <= routes and router.resets() == 0
    summary = inspector.stop()
    assert [(error["rule"], error["count"]) for error in summary["errors"]] == [("policy.unlisted_attribute", len(unknown))]
    assert summary["responses"]["scrubbed"] == len(unknown)
