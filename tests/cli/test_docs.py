"""The manual names all that the product has, and nothing that it lacks."""

import json
import re

import pytest

from bgpwire import Conversation, pcap
from exchange import frames_of, relayed
from product import ROOT, bgpsieve, check, of_kind, parse_events

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


def test_the_rule_reference_is_current():
    assert page("rules.md") == bgpsieve("rules", "--markdown").stdout


def test_every_counter_is_described():
    summary = check(pcap(Conversation().establish().frames))[-1]
    names = {*summary, *(name for group in summary.values() if isinstance(group, dict) for name in group)} - {"messages"}
    assert len(names) > 60
    assert {name for name in names if f"`{name}`" not in page("events-and-metrics.md")} == set()


@pytest.mark.parametrize("section", ["", "[[link]]", "[[peer]]", "[[group]]", "[defaults]", "[[signature]]", "[limits]"])
def test_every_key_is_described(folder, section):
    (folder / "config").write_text(f"{section}\nno_such_key = 1\n")
    said = bgpsieve("run", "--check-config", "--config", folder / "config").stderr
    keys = re.findall(r"\w+", said.split("the keys there are")[1])
    text = page("configuration.md") + page("limits.md")
    assert keys and [key for key in keys if not re.search(rf"`\[*{key}\b", text)] == []


def test_the_sample_configuration_is_valid_and_the_rules_named_exist(folder):
    text = page("configuration.md")
    (folder / "config").write_text(re.search(r"```toml\n(.*?)```", text, re.S)[1])
    done = bgpsieve("run", "--check-config", "--config", folder / "config")
    assert done.returncode == 0, done.stderr
    named = set(re.findall(r"`((?:open|update|policy)\.[\w.]+)`", text))
    assert named and named <= {rule["rule"] for rule in parse_events(bgpsieve("rules", "--json").stdout)}


def test_every_field_of_an_incident_is_described():
    [incident] = of_kind(check(pcap(frames_of(relayed(1, 1))), "--incidents", "--as-if", "shield"), "incident")
    assert {name for name in (*incident, *incident["relays"][0]) if f"`{name}`" not in page("events-and-metrics.md")} == set()


def test_the_route_servers_configuration_applies_to_an_imported_member(folder):
    member = {"asnum": 65100, "name": "Net 0", "connection_list": [{"ixp_id": 1, "vlan_list": [{"vlan_id": 1, "ipv4": {"address": "192.0.2.10"}}]}]}
    export = {"version": "1.0", "ixp_list": [{"ixp_id": 1, "vlan": [{"id": 1, "name": "Peering"}]}], "member_list": [member]}
    text = page("route-server.md")
    flags = re.search(r"bgpsieve import (.*) ixf.json", text)[1].split()
    (folder / "members.toml").write_text(bgpsieve("import", *flags, "-", stdin=json.dumps(export).encode()).stdout)
    (folder / "config").write_text(re.search(r"```toml\n(.*?)```", text, re.S)[1])
    done = bgpsieve("run", "--check-config", "--config", folder / "config", "--address", "192.0.2.10")
    assert done.returncode == 0 and "Net 0" in done.stdout and "group 'members'" in done.stdout, done.stderr


@pytest.mark.parametrize("source", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(source):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", source.read_text()):
        target = source.parent / file if file else source
        assert target.exists()
        if anchor:
            assert anchor in [heading.lower().replace(".", "").replace(" ", "-") for heading in re.findall(r"^#+ (.*)", target.read_text(), re.M)]
